package cpu

import (
	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// stage runs one chain of operations.
type stage interface {
	// forward fills the output of the machine's current samples.
	forward()
	// backward turns the output's gradient into those of the input and the parameters,
	// and returns the latter's squared norm.
	backward() float64
	// copyParams takes the stage's parameters from one layout to the other.
	copyParams(t transfer)
}

// machine is what the stages of one engine share.
type machine struct {
	*simd.Kernels
	bufferPool
	workers *workers
	// capacity is the most samples in one pass.
	capacity int
	// weights and grads hold each layer in the layout that its kernels read. Channels are
	// padded to whole vectors; the padding is zero and stays so, since its gradient is zero.
	weights, grads []float32
	params         int
	lanewise       []simd.Lanewise // for each worker

	// firstTrained is where the parameters that a step moves begin. places finds their tensors by
	// their offsets in the network's layout.
	firstTrained int
	places       map[int]placed
	// buffers has the network's layout. A step moves the running statistics in nextBuffers,
	// which take their place if it is finite.
	buffers, nextBuffers []float32
	image                model.Shape
	augment              program.Augment

	// training says that the stage which is being built has a backward step.
	training bool

	// The current pass takes one part of a batch, with n samples of this split.
	split *sample.Samples
	part  program.Part
	n     int
	// stepping is false where samples are only scored.
	stepping bool
	noise    program.StepNoise
	// loads counts the times that the weights were replaced, so that stages which do not train know when to pack them anew.
	loads int
}

// accumulates says that backward adds to grads, as it does for all but the first part of a batch.
func (m *machine) accumulates() bool { return !m.part.First }

// backwardFloats is floats for a buffer that only the backward pass uses.
func (m *machine) backwardFloats(n int) []float32 {
	if !m.training {
		return nil
	}
	return m.floats(n)
}

// keptForBackward returns a buffer that lasts from the forward step to the backward one, if there is one.
func (m *machine) keptForBackward(n int) []float32 {
	if !m.training {
		return m.borrow(n)
	}
	return m.floats(n)
}

// reserve sets n parameters aside, before weights and grads are allocated.
func (m *machine) reserve(n int) model.Span {
	span := model.Span{Offset: m.params, Len: n}
	if m.params += simd.Pad(n); !m.training {
		m.firstTrained = m.params
	}
	return span
}

// reserveLayer sets aside a layer's weights as (input, output), in panels, and a padded bias if it has one.
func (m *machine) reserveLayer(layer model.Layer, inputs, outputs, panel int) (weight, bias model.Span) {
	weight, bias = m.reserve(inputs*outputs), m.reserve(simd.Pad(layer.Bias.Len+layer.FrozenBias.Len))
	if layer.Weight.Len > 0 {
		m.places[layer.Weight.Offset] = placed{weight, outputs, panel}
	}
	m.describe(layer.Bias, bias)
	return weight, bias
}

// describe records where a vector of the network lies.
func (m *machine) describe(outer, inner model.Span) {
	if outer.Len > 0 {
		m.places[outer.Offset] = placed{Span: inner}
	}
}

// runIfWorthwhile keeps work of few multiply-adds on one core.
func (m *machine) runIfWorthwhile(cost, tasks int, j job) {
	if cost < 2*minTaskCost {
		m.workers.runAlone(tasks, j)
	} else {
		m.workers.run(tasks, j)
	}
}

// divide is for work whose result does not depend on where it is cut. It makes enough
// tasks for the workers to finish together.
func (m *machine) divide(items, cost int) partition {
	if m.workers.count == 1 {
		return partition{items, items}
	}
	return divide(items, cost, 16*m.workers.count)
}

func (m *machine) sumSquares(worker int, x []float32) float64 {
	return m.SumSquares(x, &m.lanewise[worker])
}

func (m *machine) scale(x []float32, by float32) {
	if by != 1 {
		m.Mix(x, by, x, 0)
	}
}

// total adds the tasks' results in a fixed order.
func total(parts []float64) float64 {
	var sum float64
	for _, part := range parts {
		sum += part
	}
	return sum
}
