package plan

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// multiply returns the launch of a product's tiles. Unless it leaves slices, it ends with the epilogue.
// The other arguments follow that.
func (p *Plan) multiply(s *stage, g Product, choice Choice, lanes int, left, right Pointer, epilogue []any, others ...any) Launch {
	sums := null
	if choice.Slices > 1 || g.finishedAnyway {
		sums = p.slices
	}
	in, size, _, stride := s.window()
	out := s.computed()
	args := []any{sums, left, right, in.Channels, out.Channels, in.Height, in.Width, out.Height, out.Width, size, stride, s.Padding, lanes, g.Rows, g.Columns}
	l := p.launch(s.name, fmt.Sprintf("%s_%dx%d", g.Pass, choice.Rows, choice.Columns), g.tiles(choice.Tile), slices.Concat(args, epilogue, others)...)
	l.Grid[1], l.Threads, l.Shared = choice.Slices, choice.Threads, choice.Shared
	return l
}

func (p *Plan) choose(g Product) Choice { return p.Choose(g, p.choices(g)) }

// finish returns the launch that adds the slices of a forward product or an input gradient, and ends with its epilogue.
func (p *Plan) finish(g Product, count int, epilogue []any) Launch {
	blocks := blocksFor(g.Rows * g.Columns / p.format.pack())
	return p.launch(g.Layer, "finish_"+string(g.Pass), blocks, append([]any{p.slices, count, g.Rows, g.Columns}, epilogue...)...)
}

// quadWarps is the number of warps that have a thread for each quad of a result.
func quadWarps(g Product) int { return program.CeilDiv(g.results()/4, warpSize) }

func (p *Plan) multiplied(s *stage) Pointer { return p.Multiplied.plus(s.matrix, p.format.valueBytes) }

// leftovers is what a forward product leaves to the stage after it.
type leftovers struct {
	// slices counts those that the loss or a batch norm must add.
	slices int
	// segment is the number of values behind each of the moments. It is 0 if the product took none.
	segment int
}

// forwardProduct is told of a batch norm that takes the statistics of its output.
func (p *Plan) forwardProduct(s *stage, f forwardPass, norm *stage) ([]Launch, leftovers) {
	g := s.product(Forward, f.lanes)
	epilogue := []any{s.output, f.ifTraining(s.routes), s.bias(p.Weights), s.relu, s.pool != nil, s.pool != nil && s.pool.Kind == model.MaxPool, s.reluLast}
	var first Launch
	left, sparse := leftovers{slices: 1}, s.in == p.input && f.split.Sparse != nil
	if sparse {
		first = p.launch(s.name, "sparse_forward", blocksFor(f.lanes*s.columns/p.format.pack()),
			p.slices, p.multiplied(s), f.Starts, f.Columns, f.Values, p.Part, s.Out.Channels, f.lanes)
	} else {
		choice, moments := p.choose(g), null
		if left.slices = choice.Slices; norm != nil && choice.Slices == 1 && p.wantsMoments(norm, choice.Columns/g.pixels) {
			moments, left.segment = p.moments, choice.Columns/g.pixels
		}
		first = p.multiply(s, g, choice, f.lanes, p.multiplied(s), s.in.output, epilogue, moments, p.Part)
	}
	switch bare := len(s.chain) == 1 && s.biases.Len == 0; {
	case !s.isLast() && left.slices == 1 && !sparse:
		return []Launch{first}, leftovers{segment: left.segment}
	case s.isLast() || bare && norm != nil:
		return []Launch{first}, left
	}
	return []Launch{first, p.finish(g, left.slices, epilogue)}, leftovers{}
}

// inputGradientEpilogue returns the arguments with which a kernel writes the gradient of the stage's input.
func (p *Plan) inputGradientEpilogue(s *stage) []any {
	if !s.Input().NeedsGradient {
		return []any{null, false, null, null, float32(1), 0, 0}
	}
	in, gate, share := s.in, null, float32(1)
	switch {
	case in.pool != nil && in.pool.Kind == model.AvgPool:
		share = 0.25
	case in.pool == nil && in.relu:
		gate = in.output
	}
	return []any{in.gradient, s.Inputs[0].Adds, gate, in.routes, share, in.computed().Width, p.Lanes}
}

func (p *Plan) inputGradient(s *stage) []Launch {
	g, epilogue := s.product(InputGradient, p.Lanes), p.inputGradientEpilogue(s)
	choice := p.choose(g)
	first := p.multiply(s, g, choice, p.Lanes, p.multiplied(s), s.gradient, epilogue)
	if choice.Slices == 1 {
		return []Launch{first}
	}
	return []Launch{first, p.finish(g, choice.Slices, epilogue)}
}

// weightGradient also returns the slices that its launch leaves, and how many partial sums of squares
// there are once those are added.
func (p *Plan) weightGradient(s *stage, partials Pointer) (Launch, weightSlices, int) {
	g := s.product(WeightGradient, p.Lanes)
	gradient, weights := p.Gradient.plus(s.matrix, 4), p.Weights.plus(s.matrix, 4)
	epilogue := []any{gradient, partials, weights, p.decay(), p.Part}
	if data := p.Data[0]; s.in == p.input && data.split.Sparse != nil {
		l := p.launch(s.name, "sparse_gradient", blocksFor(g.results()/4),
			append(epilogue, s.gradient, data.Starts, data.Columns, data.Values, s.depth(), g.Rows, s.Out.Channels, p.Lanes)...)
		return l, weightSlices{}, l.warps()
	}
	choice := p.choose(g)
	l := p.multiply(s, g, choice, p.Lanes, s.in.output, s.gradient, epilogue, p.ones)
	if choice.Slices == 1 {
		return l, weightSlices{}, l.warps()
	}
	return l, weightSlices{g, choice.Slices, p.slices, gradient, partials, weights}, quadWarps(g)
}

// weightSlices is a weight gradient whose slices are still to be added, or the zero value.
type weightSlices struct {
	product                             Product
	count                               int
	slices, gradient, partials, weights Pointer
}

// sharers is the number of warps that share a quad's slices. Each takes four or more.
func (w weightSlices) sharers() int { return min(Block/warpSize, 1<<bits.Len(uint(w.count/8))) }

func (w weightSlices) blocks() int { return blocksFor(quadWarps(w.product) * w.sharers() * warpSize) }

func (w weightSlices) args() []any {
	return []any{w.slices, w.count, w.product.results(), w.sharers(), w.gradient, w.partials, w.weights}
}

// finishWeights returns a launch of their own for slices that no pointwise gradient follows.
func (p *Plan) finishWeights(w weightSlices) []Launch {
	if w.count == 0 {
		return nil
	}
	return []Launch{p.launch(w.product.Layer, "finish_weight_gradient", w.blocks(), append(w.args(), p.decay(), p.Part)...)}
}

// onesNeeded is how far a weight gradient reads into the biases' input, where it moves as it does in the image.
func (s *stage) onesNeeded(lanes int) int {
	in, _, _, stride := s.window()
	return (((s.Out.Height-1)*in.Width+s.Out.Width-1)*stride + 1) * lanes
}

func (l Launch) warps() int { return l.Grid[0] * l.Threads / warpSize }

// mostPartials bounds the last result of weightGradient.
func (p *Plan) mostPartials(g Product) int {
	most := roundUp(quadWarps(g), Block/warpSize)
	for _, tile := range p.tiles(g.Pass) {
		most = max(most, g.tiles(tile)*tile.Threads/warpSize)
	}
	return most
}
