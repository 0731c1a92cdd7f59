package autotune

import (
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
)

func TestLengthAgreesWithTheSampler(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(3, 60).Draw(t, "samples")
		s := recipe.Defaults()
		s.BatchSize = rapid.IntRange(1, 70).Draw(t, "batch")
		s.Sampling = rapid.SampledFrom([]string{"shuffle", "replace", "sequential"}).Draw(t, "sampling")
		s.Epochs = rapid.IntRange(1, 30).Draw(t, "epochs")
		s.Steps = rapid.Ptr(rapid.IntRange(0, 200), true).Draw(t, "steps")
		s.Schedule = recipe.Schedule{Kind: recipe.Diminishing, Offset: 20}
		s.Growth = rapid.SampledFrom([]recipe.Growth{{Kind: recipe.NoGrowth}, {Kind: recipe.InverseSquare}, {Kind: recipe.Geometric, Ratio: 1.1, Max: 90}}).Draw(t, "growth")
		if s.BatchSize > 2 {
			s.Model = rapid.SampledFrom([]string{"", "dense2,bn"}).Draw(t, "model")
		}
		s, plan, err := Resolve(rowsOf(n), s)
		if err != nil {
			t.Fatal(err)
		}
		sampler, _ := sample.NewSampler(sample.Sampling(s.Sampling), n, 0)
		steps, samples := 0, int64(0)
		for s.Steps != nil && steps < *s.Steps || sampler.Position().Epoch < s.Epochs {
			steps++
			batch := len(sampler.Next(s.FitBatch(s.BatchSizes()(steps), n-sampler.Position().Offset)))
			if samples += int64(batch); batch == 1 && s.Model == "dense2,bn" {
				t.Fatalf("step %d gives batch norm a lone sample", steps)
			}
		}
		if plan.Steps != steps || plan.Samples != samples {
			t.Fatalf("planned %d steps and %d samples, and the sampler gives %d and %d", plan.Steps, plan.Samples, steps, samples)
		}
		if again, _, err := Resolve(rowsOf(n), s); err != nil || !reflect.DeepEqual(again, s) {
			t.Fatalf("resolved again: %+v, error %v, want %+v", again, err, s)
		}
	})
}

func TestLengthOfThePapersRuns(t *testing.T) {
	for _, run := range []struct {
		name           string
		samples, steps int
	}{{"mnist", 60000, 938}, {"cifar10", 50000, 1955}, {"a1a", 1605, 26}, {"w1a", 2477, 39}} {
		s, err := Preset(run.name)
		if steps, _ := s.Length(run.samples); err != nil || steps != run.steps {
			t.Errorf("%s takes %d steps, want %d; error %v", run.name, steps, run.steps, err)
		}
	}
	s := recipe.Defaults()
	s.Epochs, s.BatchSize = recipe.MaxSteps, 16
	_, _, err := Resolve(rowsOf(50), s)
	if err == nil || !strings.Contains(err.Error(), "more than the limit") {
		t.Errorf("the error is %v", err)
	}
}

func TestGivenParametersOverrideThePresets(t *testing.T) {
	data := rowsOf(50)
	data.Source.Dataset = "mnist"
	for want, change := range map[string]func(*recipe.Settings){
		"--alpha 1 --gamma1 1.717 --gamma2 0.0268":                  func(*recipe.Settings) {},
		"--alpha 0.5 --gamma1 1.717 --gamma2 0.0268":                func(s *recipe.Settings) { s.Alpha = 0.5 },
		"--alpha 0.1 --gamma1 1.717 --gamma2 0.0268 --momentum 0.9": func(s *recipe.Settings) { s.Optimizer.Momentum = 0.9 },
		"--alpha 1 --gamma1 1.717 --eta 0.5":                        func(s *recipe.Settings) { s.Schedule.Eta = 0.5 },
		"--alpha 0.0609":                                            func(s *recipe.Settings) { s.Optimizer.Kind = optim.SGD },
		"--alpha 1 --gamma1 1.717":                                  func(s *recipe.Settings) { s.Optimizer.Kind = optim.Clipped },
		"--alpha 0.001":                                             func(s *recipe.Settings) { s.Optimizer.Kind = optim.Adam },
		"--gamma1 3":                                                func(s *recipe.Settings) { s.Auto, s.Gamma1 = true, 3 },
	} {
		s := recipe.Defaults()
		s.Model = "mlp"
		change(&s)
		if s, _, err := Resolve(data, s); err != nil || s.ParamFlags() != want {
			t.Errorf("got %q and error %v, want %q", s.ParamFlags(), err, want)
		}
	}
}

func TestSuitableModel(t *testing.T) {
	modelFor := func(split *sample.Samples) string {
		set := &dataset.Set{Train: split}
		if split.Sparse != nil {
			set.Encoding.Kind = model.SparseInput
		}
		return suitableModel(&rundata.Data{Set: set})
	}
	rows := func(n int) []int32 { return make([]int32, n) }
	for want, split := range map[string]*sample.Samples{
		"logistic": {Shape: model.Vector(50000), Labels: rows(20000), Sparse: &sample.Sparse{}},
		"mlp":      {Shape: model.Vector(11), Labels: rows(1279)},
		"cnn":      {Shape: model.Shape{Channels: 1, Height: 28, Width: 28}},
		"conv16x3,relu,maxpool2,conv32x3,relu,maxpool2,conv64x3,relu,maxpool2,dense128,relu": {Shape: model.Shape{Channels: 3, Height: 64, Width: 48}},
	} {
		if got := modelFor(split); got != want {
			t.Errorf("for shape %v: %s, want %s", split.Shape, got, want)
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(1, 1024)
		shape := model.Shape{Channels: 3, Height: side.Draw(t, "height"), Width: side.Draw(t, "width")}
		net, err := model.New(model.Spec{Layers: modelFor(&sample.Samples{Shape: shape}), Input: shape, Classes: 10})
		if err != nil || net.Params > 5e6 {
			t.Fatalf("the model for %v is invalid or huge: %+v, %v", shape, net, err)
		}
	})
}

// rowsOf has as much of n training rows as Resolve reads.
func rowsOf(n int) *rundata.Data {
	split := &sample.Samples{Shape: model.Vector(12), Labels: make([]int32, n)}
	return &rundata.Data{Set: &dataset.Set{Train: split, Classes: []string{"a", "b", "c"}}}
}
