//go:build gpu

package gpu

import (
	"math"
	"os"
	"testing"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

func namedConfig(t *testing.T, name, layers string, noBias bool, kind optim.Kind, batch int) engine.Config {
	set, err := dataset.LoadNamed(t.Context(), name, dataset.NamedOptions{Offline: true})
	must(t, err)
	net, err := model.New(model.Spec{Layers: layers, Input: set.Train.Shape, Classes: len(set.Classes), NoBias: noBias})
	must(t, err)
	return engine.Config{Net: net, Method: optim.Method{Kind: kind}, Splits: []*sample.Samples{set.Train, set.Test}, BatchSize: batch}
}

func TestSmallCNNLearnsWithoutWaitingForTheDevice(t *testing.T) {
	if testing.Short() {
		t.Skip("training is left out by -short")
	}
	const loggingPoints, stepsBetween = 8, 47 // two epochs
	cfg, tr := namedConfig(t, "mnist-sample", "conv8x5,relu,maxpool2,conv16x3,relu,avgpool2", false, optim.TRish, 32), newTrace(t)
	cfg.Precision = engine.AutoPrecision
	sampler, err := sample.NewSampler(sample.Shuffle, cfg.Splits[0].Len(), 1)
	must(t, err)
	e := start(t, cfg, 0)
	defer e.Close()
	for range loggingPoints {
		tr.take(t)
		for range stepsBetween {
			e.Step(sampler.Next(cfg.BatchSize), trish.Params{Alpha: 0.2, Gamma1: 2, Gamma2: 0.1})
		}
		if onStandIn {
			checkQueuedOnly(t, tr.take(t), stepsBetween)
		}
		_, err := e.Drain()
		must(t, err)
		if seen := tr.take(t); onStandIn && seen["sync"] != 1 {
			t.Errorf("in Drain the driver saw %v", seen)
		}
	}
	score, err := e.Evaluate(1, engine.First(cfg.Splits[1].Len()))
	must(t, err)
	if t.Logf("test accuracy %.3f", score.Accuracy); !(score.Accuracy >= 0.85) {
		t.Error("that is below 0.85")
	}
}

// The reference values are one epoch in file order, computed outside this program in float64.
func TestLogisticRegressionInFileOrder(t *testing.T) {
	if os.Getenv("TRISH_DATA_DIR") == "" {
		t.Skip("set TRISH_DATA_DIR to a folder with a1a and w1a")
	}
	for _, want := range []struct {
		name                              string
		kind                              optim.Kind
		params                            trish.Params
		loss, accuracy, meanNorm, weights float64
		cases                             [3]int
	}{
		{"a1a", optim.TRish, trish.Params{Alpha: 0.1, Gamma1: 22.90, Gamma2: 2.863}, 0.390679205, 0.816901, 0.262356675, 1.512820562, [3]int{0, 23, 3}},
		{"a1a", optim.SGD, trish.Params{Alpha: 0.4471}, 0.395167335, 0.810441, 0.251074647, 1.498775494, [3]int{}},
		{"w1a", optim.TRish, trish.Params{Alpha: 0.1, Gamma1: 360.8, Gamma2: 5.638}, 0.217802897, 0.970701, 0.189217025, 3.375977095, [3]int{0, 26, 13}},
		{"w1a", optim.SGD, trish.Params{Alpha: 0.6541}, 0.225521741, 0.970701, 0.184674253, 2.864751417, [3]int{}},
	} {
		t.Run(want.name+"/"+string(want.kind), func(t *testing.T) {
			cfg := namedConfig(t, want.name, "logistic", true, want.kind, 64)
			e, rows := start(t, cfg, 0), cfg.Splits[0].Len()
			defer e.Close()
			for first := 0; first < rows; first += cfg.BatchSize {
				e.Step(span(first, min(cfg.BatchSize, rows-first), rows), want.params)
			}
			stats, err := e.Drain()
			must(t, err)
			meanNorm, cases := 0.0, [3]int{}
			for _, step := range stats {
				if meanNorm += step.Norm / float64(len(stats)); step.Case != 0 {
					cases[step.Case-1]++
				}
			}
			if cases != want.cases {
				t.Errorf("the cases are %v, want %v", cases, want.cases)
			}
			train, err := e.Evaluate(0, engine.First(rows))
			must(t, err)
			test, err := e.Evaluate(1, engine.First(cfg.Splits[1].Len()))
			must(t, err)
			state, err := e.State()
			must(t, err)
			check := func(what string, got, want float64) {
				if t.Logf("%s %.9f, off by %.1e", what, got, got-want); !(math.Abs(got-want) <= 1e-5) {
					t.Errorf("%s should be %.9f", what, want)
				}
			}
			check("training loss", train.Loss, want.loss)
			check("test accuracy", test.Accuracy, want.accuracy)
			check("mean norm", meanNorm, want.meanNorm)
			check("norm of the weights", trish.Norm(state.Weights), want.weights)
		})
	}
}
