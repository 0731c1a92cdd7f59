package plan

import (
	"cmp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/program"
)

// Product is the size of one pass of a layer with weights.
type Product struct {
	Layer                string
	Pass                 Pass
	Rows, Columns, Depth int
	// pixels is 4 where a 2×2 pool is fused in and a column stands for a window, and otherwise 1.
	pixels int
	// finishedAnyway says that a later launch adds the slices, however few they are.
	finishedAnyway bool
}

// Choice is a way to compute a product. With several slices, each block sums over one part of the depth.
type Choice struct {
	Tile
	Slices int
}

// A Chooser picks among the ways to compute a product, which come with the likely fastest first.
type Chooser func(Product, []Choice) Choice

// Fastest is the usual Chooser.
func Fastest(_ Product, choices []Choice) Choice { return choices[0] }

// Variants is the number of choosers that Variant gives. Together they take every tile, split and whole.
const Variants = 6

// Variant returns a chooser that takes the same kind of kernel whatever the product's size.
func (p *Plan) Variant(n int) Chooser {
	return func(g Product, choices []Choice) Choice {
		tiles := p.format.Tiles[g.Pass]
		choice := Choice{tiles[n/2%len(tiles)], 1}
		if n%2 == 1 {
			choice.Slices = slices.MaxFunc(choices, func(a, b Choice) int { return a.Slices - b.Slices }).Slices
		}
		return choice
	}
}

const (
	sliceStep      = 32 // a multiple of each core's STEP
	maxSlices      = 256
	maxSliceValues = 1 << 22
)

func (g Product) results() int { return g.Rows * g.Columns * g.pixels }

func (g Product) tiles(t Tile) int {
	return program.CeilDiv(g.Rows, t.Rows) * program.CeilDiv(g.Columns*g.pixels, t.Columns)
}

// slice is the depth of each of so many slices. The last may be shorter.
func (g Product) slice(count int) int { return roundUp(program.CeilDiv(g.Depth, count), sliceStep) }

func (g Product) mostSlices() int {
	return max(1, min(maxSlices, program.CeilDiv(g.Depth, sliceStep), maxSliceValues/g.results()))
}

func (p *Plan) choices(g Product) []Choice {
	var choices []Choice
	for count := 1; count <= g.mostSlices(); count++ {
		if program.CeilDiv(g.Depth, g.slice(count)) == count { // Any other would have an empty slice.
			for _, tile := range p.format.Tiles[g.Pass] {
				choices = append(choices, Choice{tile, count})
			}
		}
	}
	slices.SortStableFunc(choices, func(a, b Choice) int { return cmp.Compare(p.microseconds(g, a), p.microseconds(g, b)) })
	return choices
}

// microseconds is a rough guess at a product's time, with rates between an A100's and an H100's.
// `make gpu-trial` tests it.
func (p *Plan) microseconds(g Product, c Choice) float64 {
	const (
		fetchRate    = 50e3 // bytes that a multiprocessor reads in a microsecond
		memoryRate   = 2e6  // bytes that all of them do
		launchTime   = 3
		waitingWarps = 2 // how many of a multiprocessor's warps wait at any time
	)
	area, depth := float64(c.Rows*c.Columns), float64(min(g.Depth, g.slice(c.Slices)))
	block := area*depth/p.format.rate + (float64((c.Rows+c.Columns)*p.format.valueBytes)*depth+4*area)/fetchRate
	blocks := float64(program.CeilDiv(g.tiles(c.Tile)*c.Slices, p.card.Multiprocessors))
	time := block * (blocks + waitingWarps/float64(c.Threads/warpSize))
	if c.Slices > 1 {
		time += float64(2*4*c.Slices*g.results()) / memoryRate
	}
	if c.Slices > 1 && !g.finishedAnyway {
		time += launchTime
	}
	return time
}
