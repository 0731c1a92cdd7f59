package conformance

import (
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/model/graph"
)

// In bf16, a whole network's gradient differs from float64's by several percent, which would hide a wrong
// index. So this file checks each kernel alone: it gives the plain operations the operands that the engine
// stored, and holds each result to Tolerance once the rounding of that one result is allowed for.

// kernelNetworks cross the edges of tiles, steps and packs, with each thing that can be fused into a product.
// Those shaped like the modern networks come first, for a sanitizer that has time for few.
var kernelNetworks = []recipe{
	{layers: "whiten,gelu,conv35x3,maxpool2,bn,gelu,conv9x3,bn,gelu,globalmax", input: image(3, 6, 7), storage: byteInput, samples: 11, batch: 11,
		smoothing: 0.2, augment: program.Augment{Flip: true, Shift: 2, Cutout: 2}},
	{layers: "conv9x5s2,bn,relu,maxpool3s2,res(conv9x3,bn,relu,conv9x3,bn),relu,res(conv35x3s2,bn,relu,conv35x1,bn),relu,globalavg",
		input: image(3, 11, 9), standardized: true, samples: 9, batch: 9},
	// In these a tile has part of a row of pixels, and so leaves out taps. The first has several blocks to a batch norm's channel.
	{layers: "bn,gelu,conv2x3,bn,gelu", input: image(1, 9, 8), samples: 115, batch: 115},
	{layers: "conv3x1,conv5x3s2,conv3x3,avgpool2", input: image(1, 5, 6), samples: 67, batch: 67},
	{layers: "conv5x3,relu,maxpool2,conv37x3,avgpool2,relu,dense9,relu", input: image(5, 7, 5), samples: 11, batch: 11},
	{layers: "conv3x5,relu,avgpool2,conv7x3,maxpool2,relu,conv3x1", input: image(2, 4, 9), storage: byteInput},
	{layers: "conv131x1,relu,conv3x3", input: image(35, 2, 3), noBias: true, samples: 19, batch: 19},
	{layers: "dense133,dense67,relu", input: model.Vector(130), samples: 137, batch: 137},
	{layers: "dense37,bn,relu,dropout0.3,res(dense67,gelu,dense37),res(dense9,bn)", input: model.Vector(19), samples: 137, batch: 137},
}

func kernelCases() []Case {
	var cases []Case
	for _, r := range kernelNetworks {
		cases = append(cases, kernelCase(r.withDefaults()))
	}
	return cases
}

// KernelCase checks each kernel of an engine.Inspector on one network, in each of the engine's variants.
func KernelCase(spec model.Spec, batch int) Case {
	return kernelCase(recipe{layers: spec.Layers, input: spec.Input, classes: spec.Classes, noBias: spec.NoBias, samples: batch, batch: batch})
}

func kernelCase(r recipe) Case {
	return Case{"kernel", fmt.Sprintf("%s on %v", r.layers, r.input), func(p *probe) {
		f, err := r.draw()
		p.must("fixture", err)
		s, batch := p.openAt(f, plainTRish), engine.First(f.batch)
		inspector, ok := s.Trainer.(engine.Inspector)
		if !ok {
			// Such an engine has no choice of kernels, and is checked as a whole.
			s.vector("scores", s.scores(0, f.batch), f.plainScores(pointOf(f.start()), batch), 0)
			return
		}
		for variant := range inspector.Variants() {
			s.inspect(f, pointOf(f.start()), batch, variant)
		}
	}}
}

// inspect checks each kernel of one pass from the point that the engine is at, and returns what the engine arrived at.
func (s subject) inspect(f *fixture, at point, samples []int32, variant int) outcome {
	inspector, ok := s.Trainer.(engine.Inspector)
	if !ok {
		s.fatalf("an engine in %s must show what it stores", s.Precision())
	}
	trace, err := inspector.Inspect(samples, variant)
	s.must("Inspect", err)
	in := inspection{s, f.pass(roundMatrices(f.program, at, s.Precision())), trace, fmt.Sprintf("variant %d: ", variant), map[*program.Value]values{}}
	in.pass.keepValue, in.pass.keepGradient = in.value, in.gradient
	result := in.pass.train(f.config(plainTRish), samples, true)
	s.loss(in.prefix+"loss", trace.Loss, result.Loss)
	s.tensors(in.prefix+"gradient", trace.Gradient, result.Gradient)
	result.Loss, result.Gradient = trace.Loss, widen(trace.Gradient)
	for _, op := range f.program.Ops {
		copy(spanOf(op.FrozenWeight, result.buffers), spanOf(op.FrozenWeight, at.buffers))
	}
	return result
}

// roundMatrices returns a point with the matrices as an engine multiplies by them.
func roundMatrices(p *program.Program, at point, precision engine.Precision) point {
	at.weights, at.buffers = slices.Clone(at.weights), slices.Clone(at.buffers)
	for _, op := range p.Ops {
		if op.Product {
			round(values{spanOf(op.Weight, at.weights), spanOf(op.FrozenWeight, at.buffers)}, precision)
		}
	}
	return at
}

func round(x values, precision engine.Precision) values {
	for _, sample := range x {
		for i, value := range sample {
			sample[i] = float64(precision.Round(float32(value)))
		}
	}
	return x
}

// inspection is a pass that goes on from each value and gradient that the engine stored.
// So batch norm's statistics are those of its input as stored.
type inspection struct {
	subject
	pass   *pass
	trace  engine.Trace
	prefix string
	// slack is how far each entry of a value's gradient may be off before its last rounding.
	slack map[*program.Value]values
}

func (in inspection) value(v *program.Value, computed values) values {
	stored, precision := in.trace.Values[v.Number], in.Precision()
	switch {
	case v == in.pass.Input() && stored == nil:
		return round(computed, precision)
	case v == in.pass.Input():
		return in.adopt("the input", stored, computed, precision, nil)
	case v == in.pass.Scores():
		precision = engine.Float32
	}
	return in.adopt("the output of "+in.pass.producer(v).Name, stored, computed, precision, nil)
}

func (in inspection) gradient(v *program.Value, consumer *program.Op, computed values) values {
	if in.slack[v] == nil {
		in.slack[v] = newValues(len(computed), v.Shape)
	}
	if consumer != nil {
		in.doubt(v, consumer)
	}
	if consumer == nil || consumer == v.Consumers[0] {
		return in.adopt("the gradient at "+in.pass.producer(v).Name, in.trace.Gradients[v.Number], computed, in.Precision(), in.slack[v])
	}
	// The engine may round this sum before the next consumer adds to it.
	for s, sample := range computed {
		for i, sum := range sample {
			in.slack[v][s][i] += roundingError(in.Precision(), sum)
		}
	}
	return computed
}

// doubt frees the entries of v's gradient that depend on a kink which may fall either way: one whose
// input is very near it, and is not stored. The doubt goes back as far as the next stored gradient.
func (in inspection) doubt(v *program.Value, op *program.Op) {
	hidden := in.trace.Values[v.Number] == nil && (op.Reads != program.ReadsOutput || in.trace.Values[op.Output.Number] == nil)
	inherits := in.trace.Gradients[op.Output.Number] == nil && !op.Product
	for s, slack := range in.slack[v] {
		var places []int
		if hidden {
			places = nearKinks(op, in.pass.values[v.Number][s])
		}
		for i, later := range in.slack[op.Output][s] {
			switch {
			case !inherits || !math.IsInf(later, 1):
			case op.Size == 0 && op.In == op.Out:
				places = append(places, i)
			default:
				places = append(places, window(op, i)...)
			}
		}
		for _, i := range places {
			slack[i] = math.Inf(1)
		}
	}
}

// adopt compares what the engine stored with what follows from its operands, and returns the former.
// Where it stored nothing, adopt returns the latter. slack may be nil.
func (in inspection) adopt(what string, stored [][]float32, want values, precision engine.Precision, slack values) values {
	if stored == nil {
		return want
	}
	got, excess, norm := make(values, len(want)), 0.0, 0.0
	for sample := range want {
		got[sample] = widen(stored[sample])
		for i, w := range want[sample] {
			beyond := math.Abs(got[sample][i]-w) - roundingError(precision, w)
			if slack != nil {
				beyond -= slack[sample][i]
			}
			beyond = math.Max(0, beyond)
			excess, norm = excess+beyond*beyond, norm+w*w
		}
	}
	in.within(in.prefix+what, math.Sqrt(excess), math.Sqrt(norm))
	return got
}

// roundingError is half the distance between the values of bf16 around x. That of float32 is within Tolerance.
func roundingError(precision engine.Precision, x float64) float64 {
	if precision != engine.BF16 || x == 0 {
		return 0
	}
	const significantBits = 8
	_, exponent := math.Frexp(x)
	return math.Ldexp(0.5, exponent-significantBits)
}

// expect returns what a batch must give from the point that the engine is at, where exact gives float64's result.
// In bf16 that is the engine's own, once each of its kernels has been checked. A batch in parts can only
// be checked so where each part gives the same as a batch of its own.
func (s subject) expect(f *fixture, at point, samples []int32, exact func() outcome) outcome {
	size := f.batch
	if f.program.NormalizesBatches() {
		size = f.config(plainTRish).GroupSize(len(samples))
	}
	if s.Precision() != engine.BF16 || size > f.batch || f.noisy() && size < len(samples) {
		return exact()
	}
	sum := graph.Result{Gradient: make([]float64, f.net.Params)}
	for part := range slices.Chunk(samples, size) {
		result, share := s.inspect(f, at, part, 0), float64(len(part))/float64(len(samples))
		sum.Loss, at.buffers = sum.Loss+share*result.Loss, result.buffers
		addScaled(sum.Gradient, share, result.Gradient)
	}
	return outcome{sum, at.buffers}
}
