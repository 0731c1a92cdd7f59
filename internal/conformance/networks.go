package conformance

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/model/graph"
	"github.com/trish-gpu/trish-gpu/trish"
)

func image(channels, height, width int) model.Shape {
	return model.Shape{Channels: channels, Height: height, Width: width}
}

// networks is the table of shapes. Unless a row says otherwise, it has 5 classes and one
// full batch of 3. A row with more samples than its batch runs every kind of batch.
// A convolution after another layer also has its input's gradient checked, through that layer's.
var networks = slices.Concat(plainNetworks, modernNetworks)

type network struct {
	group, note string
	recipe
}

var plainNetworks = []network{
	{"dense", "binary", recipe{layers: "logistic", input: model.Vector(13), classes: 2, samples: 11, batch: 4}},
	{"dense", "binary, no bias", recipe{layers: "logistic", input: model.Vector(1), classes: 2, noBias: true}},
	{"dense", "bytes", recipe{layers: "logistic", input: image(3, 5, 7), storage: byteInput}},
	{"dense", "300 classes", recipe{layers: "logistic", input: model.Vector(17), classes: 300}},
	{"dense", "2 classes", recipe{layers: "dense1,dense33,relu", input: model.Vector(3), classes: 2}},
	{"dense", "no bias", recipe{layers: "dense70,relu,dense17,relu", input: model.Vector(33), noBias: true}},
	{"dense", "", recipe{layers: "relu,dense130,relu,relu,dense17", input: model.Vector(1031)}},
	{"dense", "huge scores", recipe{layers: "logistic", input: model.Vector(9), gain: 1e4, samples: 9, batch: 9}},
	{"dense", "binary, huge scores", recipe{layers: "logistic", input: model.Vector(9), classes: 2, gain: 1e4, samples: 9, batch: 9}},

	{"sparse", "binary, no bias", recipe{layers: "logistic", input: model.Vector(123), classes: 2, noBias: true, storage: sparseInput, samples: 21, batch: 8}},
	{"sparse", "binary", recipe{layers: "logistic", input: model.Vector(5000), classes: 2, storage: sparseInput}},
	{"sparse", "17 classes", recipe{layers: "logistic", input: model.Vector(70), classes: 17, storage: sparseInput, samples: 150, batch: 67}},
	{"sparse", "", recipe{layers: "dense33,relu", input: model.Vector(301), storage: sparseInput, samples: 11, batch: 4}},

	{"conv", "", recipe{layers: "conv3x1,relu,conv1x1", input: image(1, 5, 4)}},
	{"conv", "", recipe{layers: "conv33x1,conv70x1,relu", input: image(17, 3, 5)}},
	{"conv", "", recipe{layers: "conv3x3,conv1x3,conv3x3,relu", input: image(1, 7, 5)}},
	{"conv", "bytes", recipe{layers: "conv17x3,relu,conv33x3,relu", input: image(3, 6, 9), storage: byteInput}},
	{"conv", "", recipe{layers: "conv70x3,conv17x3", input: image(33, 5, 6)}},
	{"conv", "no bias", recipe{layers: "conv16x3,relu,conv32x3,relu,avgpool2", input: image(3, 8, 8), noBias: true}},
	{"conv", "", recipe{layers: "conv3x5,relu,conv3x5", input: image(1, 9, 6)}},
	{"conv", "", recipe{layers: "conv33x5,relu,conv17x5,relu", input: image(3, 7, 10)}},
	{"conv", "", recipe{layers: "conv17x5,conv70x5,relu,avgpool2", input: image(17, 6, 5)}},
	{"conv", "", recipe{layers: "conv3x7,conv1x7,relu", input: image(3, 8, 11)}},
	{"conv", "", recipe{layers: "conv17x7,relu,conv33x7", input: image(1, 5, 8)}},
	{"conv", "filters past the image", recipe{layers: "conv17x7,conv17x5,relu,conv3x9", input: image(3, 2, 3)}},
	{"conv", "one pixel", recipe{layers: "conv17x3,relu,conv33x5", input: image(3, 1, 1)}},
	{"conv", "one row", recipe{layers: "conv17x5,conv17x3,relu", input: image(1, 1, 37)}},
	{"conv", "one column", recipe{layers: "conv17x3,conv17x5,relu", input: image(1, 19, 1)}},

	{"pool", "", recipe{layers: "conv3x3,relu,avgpool2,conv17x3,relu,avgpool3", input: image(1, 15, 9)}},
	{"pool", "", recipe{layers: "conv17x3,relu,maxpool2,conv33x3,relu,maxpool2", input: image(3, 11, 7)}},
	{"pool", "", recipe{layers: "conv17x1,conv17x5,relu,maxpool2", input: image(1, 7, 9)}},
	{"pool", "", recipe{layers: "conv17x3,conv17x3,relu,maxpool3", input: image(1, 8, 10)}},
	{"pool", "before relu", recipe{layers: "conv17x3,maxpool2,relu,conv17x5,avgpool2,relu", input: image(3, 9, 11)}},
	{"pool", "no relu", recipe{layers: "conv17x5,avgpool2,conv17x3,maxpool2", input: image(1, 9, 8)}},
	{"pool", "pool after pool", recipe{layers: "conv3x3,maxpool2,avgpool2,maxpool1,avgpool1", input: image(3, 10, 13)}},
	{"pool", "whole image", recipe{layers: "conv70x1,relu,avgpool5", input: image(3, 5, 5)}},
	{"pool", "wide window", recipe{layers: "conv3x1,maxpool17", input: image(3, 18, 17)}},
	{"pool", "first, bytes", recipe{layers: "maxpool2,conv3x3", input: image(3, 7, 6), storage: byteInput}},
	{"pool", "first", recipe{layers: "avgpool3,relu", input: image(17, 7, 4)}},
	{"pool", "relu first", recipe{layers: "relu,maxpool2,conv3x3,relu", input: image(3, 5, 6)}},
	{"pool", "ties and zeros", recipe{layers: "conv7x3,relu,maxpool2", input: image(1, 5, 6), ties: true}},
	{"pool", "ties and zeros", recipe{layers: "conv17x3,relu,maxpool2", input: image(17, 8, 9), ties: true}},
	{"pool", "ties and zeros", recipe{layers: "conv17x5,relu,avgpool2", input: image(17, 6, 7), ties: true}},
	{"pool", "ties", recipe{layers: "conv7x1,maxpool3", input: image(3, 7, 6), ties: true}},

	{"dense", "", recipe{layers: "silu,dense33,silu,silu,dense17,relu,silu", input: model.Vector(19), samples: 11, batch: 4}},
	{"dense", "saturated", recipe{layers: "dense70,silu", input: model.Vector(9), gain: 100}},
	{"sparse", "", recipe{layers: "dense17,silu,relu", input: model.Vector(70), storage: sparseInput}},
	{"conv", "bytes", recipe{layers: "silu,conv17x3,silu,conv3x5,silu", input: image(3, 6, 5), storage: byteInput}},
	{"pool", "", recipe{layers: "conv17x3,silu,maxpool2,conv3x3,maxpool2,silu,avgpool2,silu", input: image(1, 9, 8)}},

	{"batch", "of 1", recipe{layers: "conv3x3,relu,maxpool2,dense17,relu", input: image(1, 6, 5), samples: 4, batch: 1}},
	{"batch", "of 5, bytes", recipe{layers: "conv17x3,relu,conv17x5,relu,avgpool2,dense33,relu", input: image(3, 4, 6), storage: byteInput, samples: 13, batch: 5}},
	{"batch", "of 37", recipe{layers: "conv16x1,conv16x3,relu,maxpool2", input: image(1, 4, 3), samples: 80, batch: 37}},
	{"batch", "of 131", recipe{layers: "dense17,relu", input: model.Vector(19), samples: 300, batch: 131}},

	{"quantity", "", recipe{layers: "dense33,relu", input: model.Vector(19), quantity: true, samples: 45, batch: 20}},
	{"quantity", "sparse, no bias", recipe{layers: "logistic", input: model.Vector(70), quantity: true, noBias: true, storage: sparseInput, samples: 11, batch: 4}},
	{"quantity", "bytes", recipe{layers: "conv3x3,relu,maxpool2", input: image(3, 6, 5), quantity: true, storage: byteInput}},

	{"paper", "MNIST", recipe{layers: "cnn", input: image(1, 28, 28), classes: 10, storage: byteInput, samples: 2, batch: 2}},
	{"paper", "CIFAR-10", recipe{layers: "cnn", input: image(3, 32, 32), classes: 10, storage: byteInput, samples: 2, batch: 2}},
}

func (r recipe) withDefaults() recipe {
	if r.samples, r.batch = cmp.Or(r.samples, 3), cmp.Or(r.batch, 3); !r.quantity {
		r.classes = cmp.Or(r.classes, 5)
	}
	return r
}

// largeNetwork is the number of parameters from which a case keeps to one gradient and one step.
const largeNetwork = 1 << 20

func networkCases() []Case {
	var cases []Case
	for i, row := range networks {
		r := row.withDefaults()
		name := fmt.Sprintf("%s on %v", r.layers, r.input)
		if row.note != "" {
			name += " (" + row.note + ")"
		}
		cases = append(cases, Case{row.group, name, networkCheck(r, trish.Small+trish.Case(i%3))})
	}
	return cases
}

// expected is a fixture with the reference values of its first batch.
type expected struct {
	*fixture
	result outcome
	scores []float64
	slopes []slope
}

// networkCheck checks one network's scores, loss and gradient, and one step in the given case.
// The reference values cost more than the engine's, so it keeps them for the next engine.
func networkCheck(r recipe, which trish.Case) func(*probe) {
	var kept atomic.Pointer[expected]
	return func(p *probe) {
		if kept.Load() == nil {
			f := p.fixtureOf(r)
			start, batch := pointOf(f.start()), engine.First(f.batch)
			e := &expected{fixture: f, result: p.reference(f, start, batch)}
			if e.scores = e.result.Scores; f.noisy() || f.program.NormalizesBatches() {
				e.scores = f.plainScores(start, batch)
			}
			if f.net.Params < largeNetwork && !f.ties && !f.freeze { // The loss has no derivative at a tie.
				e.slopes = f.slopes(batch)
			}
			kept.Store(e)
		}
		checkNetwork(p, kept.Load(), which)
	}
}

func checkNetwork(p *probe, e *expected, which trish.Case) {
	f := e.fixture
	method, start, batch := cmp.Or(f.method, plainTRish), pointOf(f.start()), engine.First(f.batch)
	s := p.openAt(f, method)
	if f.group != 0 {
		// A group alone has other roundings than it has as a part of a batch.
		s.tolerance = ToleranceOf(s.Precision())
	}

	want := s.expect(f, start, batch, func() outcome { return e.result })
	s.acrossLayers(func() { s.vector("scores", s.scores(0, f.batch), e.scores, 0) })
	gradient := s.checkGradient("", batch, want.Result)
	if e.slopes != nil && s.Precision() != engine.BF16 {
		s.checkSlopes(gradient, e.slopes, want.Gradient)
	}
	for _, other := range f.checkedBatches()[1:] {
		want := s.expect(f, start, other, func() outcome { return f.plainGradient(start, other) })
		s.acrossLayers(func() { s.checkGradient(fmt.Sprintf("batch of %d: ", len(other)), other, want.Result) })
		if f.program.NormalizesBatches() {
			s.take(move{other, usualParams})
			s.movedBuffers(s.state().Buffers, f.buffers, want.buffers)
			s.set(f.start())
		}
	}
	if f.samples > f.batch {
		s.checkEvaluation(f, start, 1)
		s.checkEvaluation(f, start, f.samples-1)
	}
	if f.net.Params < largeNetwork || f.net.Buffers > 0 {
		// An engine that only scores may fold and fuse in other ways.
		scorer := p.open(f.config(optim.Method{}))
		p.must("SetWeights", scorer.SetWeights(f.weights, f.buffers))
		scorer.checkEvaluation(f, start, f.samples)
	}

	t := newTwin(f, method)
	t.step(p, batch, want, which, max(1, float64(f.gain)))
	after := s.follow(t)
	if f.net.Params < largeNetwork {
		// An engine that keeps rearranged copies of its weights must have renewed them.
		_, stepped := s.gradient(batch)
		s.checkEvaluation(f, pointOf(after), f.samples)
		s.set(after)
		_, reloaded := s.gradient(batch)
		s.tensors("after a step, gradient", stepped, widen(reloaded))
	}
}

// checkedBatches lists the batches whose gradients are checked at the start.
func (f *fixture) checkedBatches() [][]int32 {
	if f.samples > f.batch {
		return f.batches()
	}
	return [][]int32{engine.First(f.batch)}
}

func (s subject) checkGradient(prefix string, samples []int32, want graph.Result) []float32 {
	loss, gradient := s.gradient(samples)
	s.loss(prefix+"loss", loss, want.Loss)
	s.tensors(prefix+"gradient", gradient, want.Gradient)
	return gradient
}

func (s subject) checkSlopes(gradient []float32, slopes []slope, exact []float64) {
	for i, t := range s.net.Tensors() {
		product := 0.0
		for j, g := range t.Of(gradient) {
			product += float64(g) * slopes[i].direction[j]
		}
		// A random direction can enlarge an error by a few standard deviations.
		scale := 3*trish.Norm(exact[t.Offset:][:t.Len]) + 1e-2*trish.Norm(exact)
		s.within("finite difference of "+t.Name, math.Abs(product-slopes[i].value), scale)
	}
}

// checkEvaluation scores the first n samples of the second split.
func (s subject) checkEvaluation(f *fixture, at point, n int) {
	s.checkScores(f, at, 1, engine.First(n))
}

func (s subject) checkScores(f *fixture, at point, split int, samples []int32) {
	rows := slices.Clone(samples)
	for i := 0; i < len(rows) && split == 1; i++ {
		rows[i] = int32(len(f.rows)-1) - rows[i]
	}
	wantScores := f.plainScores(at, rows)
	scores, err := s.Scores(split, samples)
	s.must("Scores", err)
	s.acrossLayers(func() { s.vector(fmt.Sprintf("scores of %d samples", len(samples)), scores, wantScores, 0) })
	if s.Precision() == engine.BF16 {
		wantScores = widen(scores) // Rounding may have changed which is the greatest.
	}
	want := meanScore(f.program.Loss, slices.Collect(slices.Chunk(wantScores, f.net.Outputs())), f.split(rows), engine.First(len(rows)))
	got, err := s.Evaluate(split, samples)
	s.must("Evaluate", err)
	s.loss(fmt.Sprintf("loss of %d samples", len(samples)), got.Loss, want.Loss)
	s.number(fmt.Sprintf("accuracy of %d samples", len(samples)), got.Accuracy, want.Accuracy)
}
