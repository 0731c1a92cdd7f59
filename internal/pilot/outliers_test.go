package pilot

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
)

func TestOnlyASpikeLeavesTheMean(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		norms := rapid.SliceOfN(rapid.Float64Range(0.1, 1.9), 2, 60).Draw(t, "norms")
		if got := TypicalNorms(norms); !slices.Equal(got, norms) {
			t.Fatalf("ordinary norms became %v", got)
		}
		spiked := slices.Insert(slices.Clone(norms), rapid.IntRange(0, len(norms)).Draw(t, "place"), 1e4)
		if got := TypicalNorms(spiked); !slices.Equal(got, norms) {
			t.Fatalf("with a spike they became %v", got)
		}
	})
}

// overlapping has two classes in 400 rows of 4 values.
func overlapping() *rundata.Data {
	random, split := rand.New(rand.NewPCG(1, 2)), &sample.Samples{Shape: model.Vector(4)}
	for i := range 400 {
		split.Labels = append(split.Labels, int32(i%2))
		for range 4 {
			split.Dense = append(split.Dense, float32(random.NormFloat64())+float32(i%2)-0.5)
		}
	}
	return &rundata.Data{Set: &dataset.Set{Train: split, Test: split, Classes: []string{"a", "b"}}}
}

func chosen(t *testing.T, data *rundata.Data, s recipe.Settings) recipe.Plan {
	t.Helper()
	plan, err := recipe.New(recipe.Request{Settings: s}, data.Summary())
	if err != nil {
		t.Fatal(err)
	}
	e, err := device.Request{Name: device.CPU}.Open(plan.Engine(data.Train))
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	if err := e.SetWeights(plan.Net.Init(1, 0), nil); err != nil {
		t.Fatal(err)
	}
	if plan, err = Complete(t.Context(), e, plan, data.Train, t.Logf); err != nil {
		t.Fatal(err)
	}
	return plan
}

func TestAnOutlierLeavesTheParametersAlone(t *testing.T) {
	s := recipe.Defaults()
	s.Model = "logistic"
	data := overlapping()
	want := chosen(t, data, s)
	if outliers := FindOutliers(data.Train); len(outliers.Rows) > 0 || outliers.Ratio != 1 {
		t.Fatalf("ordinary data has %+v", outliers)
	}
	for _, row := range []int{0, 123, 399} {
		data := overlapping()
		data.Train.Dense[4*row] = 999999
		got := chosen(t, data, s)
		if !(math.Abs(math.Log(got.Gamma1/want.Gamma1)) < 0.2 && math.Abs(math.Log10(got.Alpha/want.Alpha)) <= 0.6 && got.Optimizer.MaxRadius > 0) {
			t.Errorf("with an outlier in row %d: %s, and without: %s", row, got.ParamFlags(), want.ParamFlags())
		}
	}
}

func TestAdamOnAUsersDataGetsAChosenAlpha(t *testing.T) {
	for _, kind := range []optim.Kind{optim.Adam, optim.AdamW} {
		s := recipe.Defaults()
		s.Model, s.Optimizer.Kind = "dense8,relu", kind
		if plan := chosen(t, overlapping(), s); !(plan.Alpha > 0.001) || plan.Schedule.Kind != recipe.Linear {
			t.Errorf("%s got %s", kind, plan.ParamFlags())
		}
	}
}
