package plan

import (
	"fmt"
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
	args := []any{
		sums, left, right, in.Channels, s.Out.Channels, in.Height, in.Width, s.Out.Height, s.Out.Width, size, stride, s.Padding, lanes,
		g.Rows, g.Columns, g.Depth, g.slice(choice.Slices),
	}
	l := p.launch(s.name, fmt.Sprintf("%s_%dx%d", g.Pass, choice.Rows, choice.Columns), g.tiles(choice.Tile), slices.Concat(args, epilogue, others)...)
	l.Grid[1], l.Threads = choice.Slices, choice.Threads
	return l
}

func (p *Plan) choose(g Product) Choice { return p.Choose(g, p.choices(g)) }

// finish returns the launch that adds a product's slices, and ends with its epilogue.
func (p *Plan) finish(g Product, count int, epilogue []any) Launch {
	blocks := blocksFor(g.Rows * g.Columns / p.format.pack())
	if g.Pass == WeightGradient {
		blocks = quadWarps(g)
	}
	return p.launch(g.Layer, "finish_"+string(g.Pass), blocks, append([]any{p.slices, count, g.Rows, g.Columns}, epilogue...)...)
}

// quadWarps is the number of warps that have a thread for each quad of a result.
func quadWarps(g Product) int { return program.CeilDiv(g.results()/4, warpSize) }

func (p *Plan) multiplied(s *stage) Pointer { return p.Multiplied.plus(s.matrix, p.format.valueBytes) }

// leftovers is what a forward product leaves to the stage after it.
type leftovers struct {
	// slices counts those that the loss must add.
	slices int
	// segments counts the moments of each channel. It is 0 if the product took none.
	segments int
}

// forwardProduct takes the moments of its output if measure is set, unless its sum is split.
func (p *Plan) forwardProduct(s *stage, f forwardPass, measure bool) ([]Launch, leftovers) {
	g := s.product(Forward, f.lanes)
	epilogue := []any{s.output, f.ifTraining(s.routes), s.bias(p.Weights), s.relu, s.pool != nil, s.pool != nil && s.pool.Kind == model.MaxPool, s.reluLast}
	var first Launch
	left, sparse := leftovers{slices: 1}, s.in == p.input && f.split.Sparse != nil
	if sparse {
		first = p.launch(s.name, "sparse_forward", blocksFor(f.lanes*s.columns/p.format.pack()),
			p.slices, p.multiplied(s), f.Starts, f.Columns, f.Values, p.Part, s.Out.Channels, f.lanes)
	} else {
		choice, moments := p.choose(g), null
		if left.slices = choice.Slices; measure && choice.Slices == 1 {
			moments, left.segments = p.moments, program.CeilDiv(g.Columns*g.pixels, choice.Columns)
		}
		first = p.multiply(s, g, choice, f.lanes, p.multiplied(s), s.in.output, epilogue, moments, p.Part)
	}
	if s.isLast() || left.slices == 1 && !sparse {
		return []Launch{first}, left
	}
	return []Launch{first, p.finish(g, left.slices, epilogue)}, left
}

// inputGradientEpilogue returns the arguments with which a kernel writes the gradient of the stage's input.
func (p *Plan) inputGradientEpilogue(s *stage) []any {
	if !s.Input().NeedsGradient {
		return []any{null, false, null, null, float32(1), 0, 0, 0}
	}
	in, gate, share := s.in, null, float32(1)
	switch {
	case in.pool != nil && in.pool.Kind == model.AvgPool:
		share = 0.25
	case in.pool == nil && in.relu:
		gate = in.output
	}
	return []any{in.gradient, s.Inputs[0].Adds, gate, in.routes, share, in.Out.Height, in.Out.Width, p.Lanes}
}

func (p *Plan) inputGradient(s *stage) []Launch {
	g, epilogue := s.product(InputGradient, p.Lanes), p.inputGradientEpilogue(s)
	_, size, _, stride := s.window()
	// GradientPatches in kernels/operands.cuh explains these two.
	reciprocal, phaseGap := int((1<<31-1)/int64(stride)+1), max(s.Out.Height, s.Out.Width)+size
	choice := p.choose(g)
	first := p.multiply(s, g, choice, p.Lanes, p.multiplied(s), s.gradient, epilogue, reciprocal, phaseGap)
	if choice.Slices == 1 {
		return []Launch{first}
	}
	return []Launch{first, p.finish(g, choice.Slices, epilogue)}
}

// weightGradient also returns how many partial sums of squares its launches leave.
func (p *Plan) weightGradient(s *stage, partials Pointer) ([]Launch, int) {
	g := s.product(WeightGradient, p.Lanes)
	epilogue := []any{p.Gradient.plus(s.matrix, 4), partials, p.Weights.plus(s.matrix, 4), p.decay(), p.Part}
	if data := p.Data[0]; s.in == p.input && data.split.Sparse != nil {
		l := p.launch(s.name, "sparse_gradient", blocksFor(g.results()/4),
			append(epilogue, s.gradient, data.Starts, data.Columns, data.Values, s.depth(), g.Rows, s.Out.Channels, p.Lanes)...)
		return []Launch{l}, l.warps()
	}
	choice := p.choose(g)
	first := p.multiply(s, g, choice, p.Lanes, s.in.output, s.gradient, epilogue, p.ones)
	if choice.Slices == 1 {
		return []Launch{first}, first.warps()
	}
	return []Launch{first, p.finish(g, choice.Slices, epilogue)}, quadWarps(g)
}

// onesNeeded is how far a weight gradient reads into the biases' input, where it moves as it does in the image.
func (s *stage) onesNeeded(lanes int) int {
	in, _, _, stride := s.window()
	return (((s.Out.Height-1)*in.Width+s.Out.Width-1)*stride + 1) * lanes
}

func (l Launch) warps() int { return l.Grid[0] * l.Threads / warpSize }

// mostPartials bounds the second result of weightGradient.
func (p *Plan) mostPartials(g Product) int {
	most := roundUp(quadWarps(g), Block/warpSize)
	for _, tile := range p.format.Tiles[g.Pass] {
		most = max(most, g.tiles(tile)*tile.Threads/warpSize)
	}
	return most
}
