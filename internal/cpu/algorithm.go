package cpu

import (
	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// algorithm is a way to convolve.
type algorithm string

const (
	byShape          algorithm = ""
	directly         algorithm = "direct"
	byUnfolding      algorithm = "unfolded"
	winogradStreamed algorithm = "Winograd"
	winogradBatched  algorithm = "batched Winograd"
)

// method is an algorithm with the tiles that Winograd's needs.
type method struct {
	algorithm
	scheme       *simd.Scheme
	down, across int
}

// transformCost is what taking one value into or out of Winograd's domain costs, in multiply-adds.
const transformCost = 2 * copyCost

// manyFilters, once transformed, outgrow the caches, and would come from memory for every chunk of tiles.
const manyFilters = 1 << 15

// chooseMethod compares estimates of the work. It looks at shapes alone, never at timings, so that
// a seed gives the same bits on every run.
func (p *plan) chooseMethod(op *program.Op, inDepth int) method {
	keepsSize := op.Stride == 1 && op.Out.Height == op.In.Height
	fewChannels := op.Input().Number == 0 && op.In.Channels < simd.Lanes
	plain := method{algorithm: byUnfolding}
	// A row of the output fills a tile of the matrix kernel, and the filter stays near at hand from row to row.
	smallStrided := op.Stride > 1 && op.Out.Width >= 8 && op.Size*op.Size*inDepth*op.Out.Channels < manyFilters
	if p.forced == directly || p.forced != byUnfolding && (fewChannels || smallStrided) {
		plain.algorithm = directly
	}
	if !keepsSize || p.forced == directly || p.forced == byUnfolding {
		return plain
	}
	in, out := simd.Pad(inDepth), simd.Pad(op.Out.Channels)
	best, cost := p.cheapestTiles(op, op.In.Channels*out+transformCost*(in+out))
	// On one pixel, only the filter's centre counts.
	taps := min(op.Size, 2*op.In.Height-1) * min(op.Size, 2*op.In.Width-1)
	if plain.algorithm == directly {
		taps = op.Size * op.Size
	}
	switch {
	case best.scheme == nil:
		return plain
	case p.forced != byShape:
		best.algorithm = p.forced
	case op.In.Height*op.In.Width*taps*inDepth*out <= cost:
		return plain
	case maxShards*in*out > p.m.capacity*best.down*best.across*(in+out), in*out >= manyFilters:
		// The shards' filters would take more memory traffic than the batch's tiles.
		best.algorithm = winogradBatched
	default:
		best.algorithm = winogradStreamed
	}
	return best
}

// cheapestTiles returns no scheme for a filter that has none.
func (p *plan) cheapestTiles(op *program.Op, pointCost int) (best method, cost int) {
	height, width := op.Out.Height, op.Out.Width
	if next := op.Output.Consumers; len(next) == 1 && tiling(model.AvgPool, model.MaxPool)(next[0]) {
		// Nobody reads the rows and columns that the pool leaves over.
		height, width = height-height%next[0].Size, width-width%next[0].Size
	}
	for i := range simd.Schemes {
		s := &simd.Schemes[i]
		if s.Filter != op.Size {
			continue
		}
		tiles := method{scheme: s, down: program.CeilDiv(height, s.Tile), across: program.CeilDiv(width, s.Tile)}
		if c := tiles.down * tiles.across * s.Side() * s.Side() * pointCost; best.scheme == nil || c < cost {
			best, cost = tiles, c
		}
	}
	return best, cost
}

func (how method) newStage(c *conv, t tail, out *tensor) stage {
	switch how.algorithm {
	case directly:
		return newDirect(c, t, out)
	case byUnfolding:
		return newUnfolded(c, t, out)
	case winogradBatched:
		return newBatchedWinograd(newWinograd(c, how, t, out))
	default:
		return newStreamedWinograd(newWinograd(c, how, t, out))
	}
}
