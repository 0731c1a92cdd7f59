package train

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

func untuned(layers string) recipe.Settings {
	s := recipe.Defaults()
	s.Model, s.Device, s.Threads, s.Epochs, s.BatchSize = layers, "cpu", 1, 8, 16
	return s
}

func scaled(data *rundata.Data, factor float32) *rundata.Data {
	for _, split := range []*sample.Samples{data.Train, data.Test} {
		for i := range split.Sparse.Values {
			split.Sparse.Values[i] *= factor
		}
	}
	return data
}

func TestEveryOptimizerLearnsUntuned(t *testing.T) {
	methods := []optim.Method{{Kind: optim.TRish, Momentum: 0.9}}
	for _, kind := range optim.Kinds {
		methods = append(methods, optim.Method{Kind: kind})
	}
	for _, layers := range []string{"logistic", "dense20,relu"} {
		for _, method := range methods {
			s := untuned(layers)
			s.Optimizer, s.Auto = method, true
			if result := mustRun(t, blobs(400), s, Options{}); !(result.TrainLoss < 0.25) {
				t.Errorf("%s, %+v: %s ends at a loss of %g", layers, method, result.Settings.ParamFlags(), result.TrainLoss)
			}
		}
	}
}

func TestChoiceFollowsTheScaleOfTheFeatures(t *testing.T) {
	s := untuned("logistic")
	s.Bias = false
	want := mustRun(t, blobs(400), s, Options{})
	for _, factor := range []float32{1e-4, 0.01, 100, 1e4} {
		got := mustRun(t, scaled(blobs(400), factor), s, Options{})
		wantNear(t, "alpha times the scale", got.Settings.Alpha*float64(factor)/want.Settings.Alpha, 1, 0.05)
		wantNear(t, "the loss", float64(got.TrainLoss), float64(want.TrainLoss), 0.002)
	}
}

func TestBiasGivesWayToTinyFeatures(t *testing.T) {
	for _, c := range []struct {
		scale float32
		given []string
		bias  bool
	}{{0.01, nil, false}, {0.01, []string{"bias"}, true}, {1, nil, true}} {
		plan, err := recipe.New(recipe.Request{Settings: untuned(""), Given: c.given}, scaled(blobs(400), c.scale).Summary())
		if err != nil || plan.Bias != c.bias {
			t.Errorf("%+v: the bias is %t, error %v", c, plan.Bias, err)
		}
	}
}

func TestChosenFlagsGiveTheSameRun(t *testing.T) {
	s, first, second := untuned("dense20,relu"), t.TempDir(), t.TempDir()
	s.Optimizer.Momentum = 0.5
	chosen := mustRun(t, blobs(400), s, Options{Dir: first}).Settings
	s.Alpha, s.Gamma1, s.Gamma2, s.Optimizer.MaxRadius = chosen.Alpha, chosen.Gamma1, chosen.Gamma2, chosen.Optimizer.MaxRadius
	s.Schedule.Kind = chosen.Schedule.Kind
	mustRun(t, blobs(400), s, Options{Dir: second})
	wantSameOutput(t, second, first)
}

func TestChoiceNeverSeesTheTestSplit(t *testing.T) {
	spoilt := blobs(400)
	slices.Reverse(spoilt.Test.Labels)
	got, want := mustRun(t, spoilt, untuned("logistic"), Options{}), mustRun(t, blobs(400), untuned("logistic"), Options{})
	if got.Settings.ParamFlags() != want.Settings.ParamFlags() || got.TestLoss == want.TestLoss {
		t.Errorf("other test labels gave %s and the loss %g, beside %s and %g", got.Settings.ParamFlags(), got.TestLoss, want.Settings.ParamFlags(), want.TestLoss)
	}
}

func TestGivenParametersAreKept(t *testing.T) {
	for _, give := range []recipe.Settings{{Alpha: 0.3}, {Gamma1: 0.01}, {Gamma2: 500}, {Schedule: recipe.Schedule{Kind: recipe.Cosine, Warmup: 5, Eta: 0.5}}} {
		s := untuned("logistic")
		s.Alpha, s.Gamma1, s.Gamma2, s.Schedule = give.Alpha, give.Gamma1, give.Gamma2, give.Schedule
		got := mustRun(t, blobs(400), s, Options{}).Settings
		for _, flag := range strings.Split(give.ParamFlags(), " --") {
			if !strings.Contains(got.ParamFlags()+" ", flag+" ") {
				t.Errorf("given %s, the run took %s", give.ParamFlags(), got.ParamFlags())
			}
		}
		if bounded := got.Optimizer.MaxRadius != 0; bounded != (give.Gamma2 == 0) {
			t.Errorf("given %s, the greatest radius is %g", give.ParamFlags(), got.Optimizer.MaxRadius)
		}
	}
}

func TestPilotsKeepToTheirBudget(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for i := range 40 {
		s, e := untuned([]string{"logistic", "dense3,relu"}[i%2]), &spy{}
		s.Optimizer.Kind = optim.TRish
		steps := int(math.Exp(8 * random.Float64()))
		s.Steps, s.BatchSize = &steps, 1+random.IntN(40)
		options, spent := e.options(""), 0
		options.Start = func(Start) { spent = e.steps + (e.scored+s.BatchSize-1)/s.BatchSize }
		mustRun(t, blobs(3+random.IntN(300)), s, options)
		budget := steps
		if s.Model == "logistic" {
			budget = max(steps, 2000)
		}
		if spent == 0 || spent > budget || e.gradients != 1 {
			t.Errorf("%s, %d steps of %d: choosing took %d batches and %d gradients", s.Model, steps, s.BatchSize, spent, e.gradients)
		}
	}
}

func TestInterruptedChoiceResumes(t *testing.T) {
	s, dir, unbroken := untuned("logistic"), t.TempDir(), t.TempDir()
	mustRun(t, blobs(400), s, Options{Dir: unbroken})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	e := &spy{onStep: func(steps int) {
		if steps == 100 {
			cancel()
		}
	}}
	if result, err := Run(ctx, blobs(400), planOf(t, blobs(400), s), e.options(dir)); !errors.Is(err, context.Canceled) || result.Steps != 0 || e.steps != 100 {
		t.Fatalf("result %+v after %d steps, error %v", result, e.steps, err)
	}
	mustResume(t, dir, blobs(400), nil)
	wantSameOutput(t, dir, unbroken)
}

func TestFeaturesOfZeroStillTrain(t *testing.T) {
	s := untuned("logistic")
	s.Bias = false
	wantNear(t, "the loss", float64(mustRun(t, scaled(blobs(400), 0), s, Options{}).TrainLoss), math.Log(3), 1e-6)
}
