package recipe

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
)

func TestLengthAgreesWithTheSampler(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(3, 60).Draw(t, "samples")
		s := Defaults()
		s.BatchSize = rapid.IntRange(1, 70).Draw(t, "batch")
		s.Sampling = rapid.SampledFrom([]string{"shuffle", "replace", "sequential"}).Draw(t, "sampling")
		s.Epochs = rapid.IntRange(1, 30).Draw(t, "epochs")
		s.Steps = rapid.Ptr(rapid.IntRange(0, 200), true).Draw(t, "steps")
		s.Schedule = Schedule{Kind: Diminishing, Offset: 20}
		s.Growth = rapid.SampledFrom([]Growth{{Kind: NoGrowth}, {Kind: InverseSquare}, {Kind: Geometric, Ratio: 1.1, Max: 90}}).Draw(t, "growth")
		if s.Model = "logistic"; s.BatchSize >= 8 && n >= 8 {
			s.Model = rapid.SampledFrom([]string{"mlp", "dense2,bn"}).Draw(t, "model")
		}
		plan, err := New(Request{Settings: s}, rowsOf(n))
		if err != nil {
			t.Fatal(err)
		}
		s = plan.Settings
		sampler, _ := sample.NewSampler(sample.Sampling(s.Sampling), n, 0)
		steps, samples := 0, int64(0)
		for s.Steps != nil && steps < *s.Steps || sampler.Position().Epoch < s.Epochs {
			steps++
			batch := len(sampler.Next(s.FitBatch(s.BatchSizes()(steps), n-sampler.Position().Offset)))
			if samples += int64(batch); batch == 1 && s.Model == "dense2,bn" {
				t.Fatalf("step %d gives batch norm a lone sample", steps)
			}
		}
		if plan.TotalSteps != steps || plan.TotalSamples != samples {
			t.Fatalf("planned %d steps and %d samples, and the sampler gives %d and %d", plan.TotalSteps, plan.TotalSamples, steps, samples)
		}
		if again, err := NewPlan(s, rowsOf(n)); err != nil || !reflect.DeepEqual(again.Settings, s) {
			t.Fatalf("planned again: %+v, error %v, want %+v", again, err, s)
		}
	})
}

func TestLengthOfThePapersRuns(t *testing.T) {
	for name, want := range map[string]int{"mnist": 938, "cifar10": 1955, "a1a": 26, "w1a": 39} {
		if plan := planOn(t, name); plan.TotalSteps != want {
			t.Errorf("%s takes %d steps, want %d", name, plan.TotalSteps, want)
		}
	}
	s := Defaults()
	s.Epochs, s.BatchSize = MaxSteps, 16
	if _, err := New(Request{Settings: s}, rowsOf(50)); err == nil || !strings.Contains(err.Error(), "more than the limit") {
		t.Errorf("the error is %v", err)
	}
}

func TestBalancedWeights(t *testing.T) {
	if got := balancedWeights([]int32{0, 0, 0, 2}, 4); !slices.Equal(got, []float32{2.0 / 3, 1, 2, 1}) {
		t.Errorf("the weights are %v", got)
	}
}
