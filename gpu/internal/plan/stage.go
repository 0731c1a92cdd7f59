package plan

import (
	"cmp"
	"math/bits"

	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// family says which kernels run a chain of operations.
type family int

const (
	products family = iota + 1
	pools
	pointwise
)

// The backward step of the ReLUs and the pool that are fused behind a product or a pool falls to the chain's consumer.
var rules = []program.Rule[family]{
	{Kernel: products, Pattern: []program.Term{program.Is(model.Conv), fusedReLU, program.Where(isFusedPool), fusedReLU}},
	{Kernel: products, Pattern: []program.Term{program.Where(func(op *program.Op) bool { return op.Product }), fusedReLU}},
	{Kernel: pools, Pattern: []program.Term{program.Is(model.AvgPool, model.MaxPool, model.GlobalAvg, model.GlobalMax), fusedReLU}},
	{Kernel: pointwise, Pattern: []program.Term{
		program.Is(model.BatchNorm).Optional(), program.Is(model.Add).Optional(), program.Where(isElementwise).Optional(), program.Is(model.Dropout).Optional(),
	}},
}

var fusedReLU = program.Where(func(op *program.Op) bool { return op.Kind == model.ReLU && feedsOne(op) }).Optional()

func isElementwise(op *program.Op) bool { return op.Elementwise }

func isFusedPool(op *program.Op) bool {
	return (op.Kind == model.AvgPool || op.Kind == model.MaxPool) && op.Size == 2 && op.Stride == 2 && op.Padding == 0 && feedsOne(op)
}

// feedsOne reports whether an output is the first input of one operation, and no other's input.
func feedsOne(op *program.Op) bool {
	return len(op.Output.Consumers) == 1 && op.Output.Consumers[0].Input() == op.Output
}

// stage is a chain with its buffers. Its Op is the chain's first. The input is a stage with no chain.
type stage struct {
	*program.Op
	family family
	chain  program.Chain
	name   string
	// in gives the chain's input, and other the second input of its addition, if it has one.
	in, other *stage
	// pool is the 2×2 pool that is fused into a convolution, or nil.
	pool *program.Op
	// relu follows a product or a pool, and reluLast the fused pool.
	relu, reluLast bool
	// weights and biases are the first operation's, in the network's parameters or in its buffers.
	weights, biases model.Span
	// The parameter matrix of kernels/common.cuh begins at matrix in the flat buffers, and has so many columns.
	matrix, columns int
	// output holds the chain's output, and gradient that of differentiated. routes is described in
	// kernels/epilogues.cuh, and winners in kernels/pool.cu. Each is null where it is not needed.
	output, gradient, routes, winners Pointer
}

func newStage(group program.Group[family], producers map[*program.Value]*stage) *stage {
	chain := group.Chain
	s := &stage{Op: chain[0], family: group.Kernel, chain: chain, name: chain.Name(), in: producers[chain.Input()]}
	s.weights, s.biases = cmp.Or(s.Weight, s.FrozenWeight), cmp.Or(s.Bias, s.FrozenBias)
	s.relu = s.family != pointwise && len(chain) > 1 && chain[1].Kind == model.ReLU
	if s.pool = chain[1:].Find(model.AvgPool, model.MaxPool); s.pool != nil {
		s.reluLast = chain.Output() != s.pool.Output
	}
	if add := chain.Find(model.Add); add != nil {
		s.other = producers[add.Inputs[1].Value]
	}
	return s
}

// differentiated returns the value whose gradient the stage's backward step starts from.
func (s *stage) differentiated() *program.Value {
	if s.family == pointwise {
		return s.chain.Output()
	}
	return s.Output
}

// depth is the number of weights behind one output, and rows adds the biases.
func (s *stage) depth() int { return s.weights.Len / s.Out.Channels }
func (s *stage) rows() int  { return s.depth() + min(s.biases.Len, 1) }

// window returns the geometry of a product or a pool. A dense layer counts as a 1×1 convolution.
func (s *stage) window() (in model.Shape, height, width, stride int) {
	switch s.Kind {
	case model.Dense:
		return model.Vector(s.In.Size()), 1, 1, 1
	case model.GlobalAvg, model.GlobalMax:
		return s.In, s.In.Height, s.In.Width, max(s.In.Height, s.In.Width)
	}
	return s.In, s.Size, s.Size, s.Stride
}

func pixels(s model.Shape) int { return s.Height * s.Width }

// computed is the shape of the first operation's output, without the row and the column that a fused pool drops.
// No kernel knows of those.
func (s *stage) computed() model.Shape {
	if s.pool != nil {
		return model.Shape{Channels: s.Out.Channels, Height: 2 * s.pool.Out.Height, Width: 2 * s.pool.Out.Width}
	}
	return s.Out
}

// product sizes one pass of the stage.
func (s *stage) product(pass Pass, lanes int) Product {
	in, size, _, stride := s.window()
	g := Product{Layer: s.name, Pass: pass, pixels: 1, phases: 1}
	switch pass {
	case Forward:
		g.Rows, g.Columns, g.Depth, g.finishedAnyway = s.Out.Channels, pixels(s.chain.Output().Shape)*lanes, s.depth(), s.isLast()
		if s.pool != nil {
			g.pixels = 4
		}
	case InputGradient:
		taps, tapDepth := program.CeilDiv(size, stride), roundUp(s.columns, sliceStep)
		g.Rows, g.Columns, g.Depth = in.Channels, pixels(in)*lanes, taps*taps*tapDepth
		g.phases, g.meanDepth = min(stride, in.Height)*min(stride, in.Width), size*size*tapDepth/stride/stride
		g.phaseColumns = program.CeilDiv(in.Height, stride) * program.CeilDiv(in.Width, stride) * lanes
		return g
	case WeightGradient:
		g.Rows, g.Columns, g.Depth = s.rows(), s.columns, pixels(s.computed())*lanes
	}
	g.phaseColumns, g.meanDepth = g.Columns, g.Depth
	return g
}

// winnerBytes is the size of a place in a pool's window.
func (s *stage) winnerBytes() int {
	in, height, width, _ := s.window()
	return max(1, program.CeilDiv(bits.Len(uint(min(height, in.Height)*min(width, in.Width)-1)), 8))
}

func (s *stage) takesMaximum() bool { return s.Kind == model.MaxPool || s.Kind == model.GlobalMax }

func (s *stage) isLast() bool { return len(s.Output.Consumers) == 0 }

// bias finds the stage's biases in a flat buffer of floats, or gives null.
func (s *stage) bias(flat Pointer) Pointer {
	if s.biases.Len == 0 {
		return null
	}
	return flat.plus(s.matrix+s.depth()*s.columns, 4)
}
