package conformance

import (
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Runs of several steps use networks with no ReLU or max pool, since no margin outlasts a step.
var (
	smoothCNN    = recipe{layers: "conv3x3,avgpool2,dense7", input: image(2, 5, 4), classes: 3, samples: 11, batch: 4}
	sparseBinary = recipe{layers: "logistic", input: model.Vector(41), classes: 2, noBias: true, storage: sparseInput, samples: 12, batch: 4}
	sparseLayers = recipe{layers: "dense5", input: model.Vector(41), classes: 3, storage: sparseInput, samples: 12, batch: 4}
	// smoothModern has all that a state holds, and all that depends on its counts.
	smoothModern = recipe{
		layers: "whiten,conv3x3,bn,gelu,res(conv5x1s2,dropout0.2),globalavg", input: image(1, 5, 6), classes: 3, samples: 11, batch: 4,
		smoothing: 0.1, augment: program.Augment{Flip: true, Shift: 1, Cutout: 2},
	}
)

var (
	plainTRish = optim.Method{Kind: optim.TRish}
	spectral   = optim.Method{Kind: optim.Spectral, Momentum: optim.SpectralMomentum}
)

var methods = []optim.Method{
	{Kind: optim.TRish},
	{Kind: optim.TRish, WeightDecay: 0.1},
	{Kind: optim.TRish, Momentum: 0.8},
	{Kind: optim.TRish, Momentum: 0.8, Nesterov: true, WeightDecay: 0.1},
	// The twin's case 3 has the radius 1.5, so the first of these bounds acts and the second does not.
	{Kind: optim.Spectral, MaxRadius: 1.25},
	{Kind: optim.TRish, MaxRadius: 2},
	{Kind: optim.SGD},
	{Kind: optim.SGD, Momentum: 0.9, WeightDecay: 0.1},
	{Kind: optim.SGD, Momentum: 0.9, Nesterov: true},
	{Kind: optim.Clipped},
	{Kind: optim.Clipped, Momentum: 0.5},
	{Kind: optim.Normalized},
	{Kind: optim.Normalized, WeightDecay: 0.1},
	{Kind: optim.AdaGradNorm},
	{Kind: optim.AdaGradNorm, Momentum: 0.5, WeightDecay: 0.1},
	{Kind: optim.Adam},
	{Kind: optim.Adam, WeightDecay: 0.1},
	{Kind: optim.AdamW, WeightDecay: 0.5},
	spectral,
	{Kind: optim.Spectral, WeightDecay: 0.1},
}

// modernMethods has one of each update.
var modernMethods = []optim.Method{
	{Kind: optim.TRish, WeightDecay: 0.1},
	{Kind: optim.SGD, Momentum: 0.9, Nesterov: true, WeightDecay: 0.1},
	{Kind: optim.AdamW, WeightDecay: 0.5},
	{Kind: optim.Spectral, Momentum: 0.9, WeightDecay: 0.1},
}

func methodName(m optim.Method) string {
	name := string(m.Kind)
	if m.Nesterov {
		name += ", Nesterov"
	} else if m.Momentum > 0 {
		name += ", momentum"
	}
	if m.WeightDecay > 0 {
		name += ", weight decay"
	}
	if m.MaxRadius > 0 {
		name += ", bounded radius"
	}
	return name
}

func optimizerCases() []Case {
	var cases []Case
	for which := trish.Small; which <= trish.Large; which++ {
		cases = append(cases, Case{"rule", fmt.Sprintf("case %d", which), networkCheck(recipe{
			layers: "conv4x5,relu,avgpool2,dense9,relu", input: image(1, 6, 6), classes: 3, samples: 4, batch: 4,
		}, which)})
	}
	for _, method := range methods {
		cases = append(cases, Case{"optimizer", methodName(method), func(p *probe) {
			checkOptimizer(p, smoothCNN, method)
		}}, Case{"optimizer", methodName(method) + " (sparse)", func(p *probe) {
			checkOptimizer(p, sparseBinary, method)
			checkOptimizer(p, sparseLayers, method)
		}})
	}
	frozen := smoothModern
	frozen.freeze = true
	for _, method := range modernMethods {
		cases = append(cases,
			Case{"optimizer", methodName(method) + " (batch norm and noise)", func(p *probe) { checkOptimizer(p, smoothModern, method) }},
			Case{"frozen", methodName(method), func(p *probe) { checkOptimizer(p, frozen, method) }})
	}
	return cases
}

// planRun takes a twin through every kind of batch and all three cases. In bf16 its gradients are
// those of an engine that takes the same steps, which leaves the update alone to be judged.
func planRun(s subject, f *fixture, method optim.Method) *twin {
	t, rounds := newTwin(f, method), s.Precision() == engine.BF16
	for k, batch := range append(f.batches(), engine.First(f.batch)) {
		result := s.reference(f, t.point, batch)
		if rounds {
			loss, gradient := s.gradient(batch)
			result.Loss, result.Gradient = loss, widen(gradient)
		}
		if t.step(s.probe, batch, result, trish.Small+trish.Case(k%3), 0.3/float64(1+k%2)); rounds {
			s.take(t.moves[k])
		}
	}
	return t
}

func checkOptimizer(p *probe, r recipe, method optim.Method) {
	f := p.fixtureOf(r)
	s := p.openAt(f, method)
	t := planRun(s, f, method)
	s.set(f.start())
	s.follow(t)
	checkSameBits(s, f, method, t.moves)
}

// checkSameBits repeats a run on the engine that has just taken it, and then breaks it in the
// middle, with reads that must change nothing, to finish it both there and on a new engine.
func checkSameBits(s subject, f *fixture, method optim.Method, moves []move) {
	want := s.state()
	s.set(f.start())
	stats := s.take(moves...)
	s.sameState("a repeated run", s.state(), want)

	half := len(moves) / 2
	s.set(f.start())
	s.take(moves[:half]...)
	middle := s.state()
	s.gradient(f.reversed())
	s.scores(1, f.samples)
	_, err := s.Evaluate(0, engine.First(f.samples))
	s.must("Evaluate", err)
	s.take(moves[half:]...)
	s.sameState("a run with reads in its middle", s.state(), want)

	resumed := s.open(f.config(method))
	resumed.set(middle)
	if !slices.Equal(resumed.take(moves[half:]...), stats[half:]) {
		s.failf("a resumed run: the statistics differ")
	}
	s.sameState("a resumed run", resumed.state(), want)
}
