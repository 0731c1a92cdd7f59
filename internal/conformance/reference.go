package conformance

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model/graph"
	"github.com/trish-gpu/trish-gpu/trish"
)

// fixtureOf builds a fixture for a case.
func (p *probe) fixtureOf(r recipe) *fixture {
	f, err := r.build()
	p.must("fixture", err)
	return f
}

// reference runs Gorgonia on a batch. It has no frozen layers, class weights, quantities or groups, which are left to the plain loops.
func (p *probe) reference(f *fixture, at point, samples []int32) outcome {
	cfg := f.config(plainTRish)
	if f.freeze || f.net.Spec.Quantity || f.classWeights != nil || f.program.NormalizesBatches() && cfg.GroupSize(len(samples)) < len(samples) {
		return f.plainGradient(at, samples)
	}
	g, err := graph.New(f.net, len(samples))
	p.must("Gorgonia", err)
	copy(g.Weights(), at.weights)
	copy(g.Buffers(), at.buffers)
	g.LabelSmoothing, g.Seed, g.Steps = cfg.LabelSmoothing, cfg.Seed, at.steps
	inputs := augmented(cfg, cfg.Noise(at.steps, at.samples), program.Part{Samples: samples})
	result, err := g.Run(slices.Concat(inputs...), f.split(samples).Labels)
	p.must("Gorgonia", err)
	p.must("Gorgonia", g.Close())
	return outcome{result, g.Buffers()}
}

// slope is the loss's derivative along a direction that lies within one tensor.
type slope struct {
	direction []float64
	value     float64
}

// slopes takes a central difference for each tensor, along random signs.
// The error of a gradient shows in full in its product with such a direction.
func (f *fixture) slopes(samples []int32) []slope {
	const h = 1e-7 // far inside the margin
	rng, p, cfg := rand.New(rand.NewPCG(1, 1)), f.pass(pointOf(f.start())), f.config(plainTRish)
	var slopes []slope
	for _, t := range f.net.Tensors() {
		direction := make([]float64, t.Len)
		for i := range direction {
			direction[i] = float64(2*rng.IntN(2) - 1)
		}
		shift := func(by float64) {
			for i, w := range t.Of(f.weights) {
				p.weights[t.Offset+i] = float64(w) + by*direction[i]
			}
		}
		shift(h)
		above := p.train(cfg, samples, false)
		shift(-h)
		below := p.train(cfg, samples, false)
		shift(0)
		slopes = append(slopes, slope{direction, (above.Loss - below.Loss) / (2 * h)})
	}
	return slopes
}

// twin follows an engine's run in float64, and chooses the parameters of its steps.
type twin struct {
	optim.Plain
	point
	start engine.State
	moves []move
	stats []engine.StepStats
}

func newTwin(f *fixture, method optim.Method) *twin {
	return &twin{Plain: optim.Plain{Method: method, Trained: f.program.Trained}, point: pointOf(f.start()), start: f.start()}
}

// step takes a step with gammas that put the gradient well inside the given case, and an α
// that makes its length about the given one.
func (t *twin) step(p *probe, samples []int32, batch outcome, which trish.Case, length float64) {
	decay, _ := t.Method.Decay()
	squares := 0.0
	for i := t.Trained[0].Offset; i < len(t.weights); i++ {
		d := batch.Gradient[i] + decay*t.weights[i]
		squares += d * d
	}
	norm := cmp.Or(math.Sqrt(squares), 1)
	gamma1 := map[trish.Case]float64{trish.Small: 0.6, trish.Middle: 2, trish.Large: 6}[which] / norm
	params := trish.Params{Alpha: length, Gamma1: gamma1, Gamma2: gamma1 / 4}
	switch t.Method.Kind {
	case optim.SGD:
		params.Alpha /= norm
	case optim.Adam, optim.AdamW:
		params.Alpha /= math.Sqrt(float64(len(t.weights) - t.Trained[0].Offset))
	case optim.Spectral:
		params.Alpha /= 4
	default:
	}
	stats, err := t.Step(t.weights, batch.Gradient, params)
	p.must("reference step", err)
	t.buffers, t.steps, t.samples = batch.buffers, t.Steps, t.samples+int64(len(samples))
	t.moves = append(t.moves, move{samples, params})
	t.stats = append(t.stats, engine.StepStats{Loss: batch.Loss, Norm: stats.Norm, Length: stats.Length, Case: stats.Case})
}

// follow takes the twin's steps on the engine, with one Drain, and compares all that results.
func (s subject) follow(t *twin) engine.State {
	growth := 1.0
	if s.Precision() == engine.BF16 && t.Method.Direction() == optim.AlongSpectral {
		// Tensor cores may orthogonalise in bf16, and the iteration enlarges what lies outside the gradient's rank.
		defer func(before float64) { s.tolerance = before }(s.tolerance)
		s.tolerance, growth = ToleranceOf(engine.BF16), 4
	}
	s.stats(s.take(t.moves...), t.stats)
	state := s.state()
	s.moved(state.Weights, t.start.Weights, t.weights, growth)
	s.movedBuffers(state.Buffers, t.start.Buffers, t.buffers)
	if frozen := t.Trained[0].Offset; !slices.Equal(state.Weights[:frozen], t.start.Weights[:frozen]) {
		s.failf("a frozen weight has moved")
	}
	if len(state.Slots) != len(t.Slots) {
		s.fatalf("State has %d optimizer vectors, want %d", len(state.Slots), len(t.Slots))
	}
	for i, slot := range t.Slots {
		s.vector("optimizer's vector", state.Slots[i], slot, 0)
	}
	if state.Steps != t.steps || state.Samples != t.samples {
		s.failf("State counts %d steps and %d samples, want %d and %d", state.Steps, state.Samples, t.steps, t.samples)
	}
	s.number("the sum of squared norms", state.SquaredNorms, t.SquaredNorms)
	return state
}
