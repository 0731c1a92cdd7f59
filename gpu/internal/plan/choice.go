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
	// A stride cuts an input gradient's columns into so many phases, of which the widest has phaseColumns.
	// Depth is the deepest one's, and meanDepth that of all. Any other product is one phase.
	phases, phaseColumns, meanDepth int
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

// Variants returns the number of choosers that Variant gives. Together they take every tile, split and whole.
func (p *Plan) Variants() int { return 2 * max(len(p.tiles(Forward)), len(p.tiles(WeightGradient))) }

// Variant returns a chooser that takes the same kind of kernel whatever the product's size.
func (p *Plan) Variant(n int) Chooser {
	return func(g Product, choices []Choice) Choice {
		tiles := p.tiles(g.Pass)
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
	return program.CeilDiv(g.Rows, t.Rows) * program.CeilDiv(g.phaseColumns*g.pixels, t.Columns) * g.phases
}

// slice is the depth of each of so many slices. The last may be shorter.
func (g Product) slice(count int) int { return roundUp(program.CeilDiv(g.Depth, count), sliceStep) }

func (g Product) mostSlices() int {
	return max(1, min(maxSlices, program.CeilDiv(g.Depth, sliceStep), maxSliceValues/g.results()))
}

func (p *Plan) choices(g Product) []Choice {
	var choices []Choice
	tiles := p.tiles(g.Pass)
	for count := 1; count <= g.mostSlices(); count++ {
		if program.CeilDiv(g.Depth, g.slice(count)) == count { // Any other would have an empty slice.
			for _, tile := range tiles {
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
		fetchRate      = 50e3 // bytes that a multiprocessor reads in a microsecond
		memoryRate     = 2e6  // bytes that all of them do
		launchTime     = 3
		reservedShared = 1 << 10 // bytes of each block that the driver keeps
		waitingWarps   = 2       // how many of a multiprocessor's warps wait at any time
	)
	area, depth := float64(c.Rows*c.Columns), float64(min(g.Depth, g.slice(c.Slices)))
	block := func(depth float64) float64 {
		return area*depth/p.format.rate + (float64((c.Rows+c.Columns)*p.format.valueBytes)*depth+4*area)/fetchRate
	}
	// The busiest multiprocessor has so many blocks, and one of them is of the deepest phase.
	blocks := program.CeilDiv(g.tiles(c.Tile)*c.Slices, p.card.Multiprocessors)
	together := min(blocks, c.Blocks, (p.card.Shared+reservedShared)/(c.Shared+reservedShared))
	time := block(depth) + float64(blocks-1)*block(depth*float64(g.meanDepth)/float64(g.Depth))
	time *= 1 + waitingWarps/float64(together*c.Threads/warpSize)
	if c.Slices > 1 {
		time += float64(2*4*c.Slices*g.results()) / memoryRate
	}
	if c.Slices > 1 && !g.finishedAnyway {
		time += launchTime
	}
	return time
}
