package optim

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/trish"
)

// recorded is a run that scripts/torch_fixtures.py took in PyTorch.
type recorded struct {
	Method Method
	End    []float64
}

func readRuns(t *testing.T, name string) (runs []recorded) {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text, &runs); err != nil || len(runs) == 0 {
		t.Fatalf("%s has %d runs and the error %v", name, len(runs), err)
	}
	return runs
}

func TestPlainMatchesPyTorch(t *testing.T) {
	gradients := [][]float64{{3, -4, 12}, {0.1, 0.2, -0.05}, {1, 1.5, -0.5}, {-6, 2, 0}, {0, -0.01, 0.02}}
	seen := map[Kind]bool{Spectral: true} // It has a test of its own.
	for _, run := range readRuns(t, "torch.json") {
		seen[run.Method.Kind] = true
		plain, x := Plain{Method: run.Method}, []float64{1, -2, 0.5}
		for k, g := range gradients {
			before := slices.Clone(x)
			stats, err := plain.Step(x, g, trish.Params{Alpha: 0.1 / float64(k+1), Gamma1: 2, Gamma2: 0.25})
			moved := math.Hypot(math.Hypot(x[0]-before[0], x[1]-before[1]), x[2]-before[2])
			if err != nil || !(math.Abs(stats.Length-moved) < 1e-14) {
				t.Errorf("%+v: step %d has length %g and moved %g; error %v", run.Method, k+1, stats.Length, moved, err)
			}
		}
		tolerance := 1e-14
		if run.Method.Kind == Clipped {
			tolerance = 1e-7 // PyTorch adds 1e-6 to the norm that it clips by.
		}
		if !slices.EqualFunc(x, run.End, func(a, b float64) bool { return math.Abs(a-b) < tolerance }) {
			t.Errorf("%+v ends at %v, and in PyTorch at %v", run.Method, x, run.End)
		}
	}
	if len(seen) != len(Kinds) {
		t.Errorf("the fixture covers only %v", seen)
	}
}

func TestZeroAndBrokenGradients(t *testing.T) {
	params := trish.Params{Alpha: 1, Gamma1: 2, Gamma2: 1}
	for _, kind := range Kinds {
		plain, x := Plain{Method: Method{Kind: kind}, Trained: []Tensor{{Rows: 1, Columns: 2, Role: Matrix}}}, []float64{1, 2}
		if stats, err := plain.Step(x, []float64{0, 0}, params); err != nil || stats.Length != 0 {
			t.Errorf("%s on a zero gradient: %v, %v", kind, stats, err)
		}
		if _, err := plain.Step(x, []float64{1, math.NaN()}, params); !errors.Is(err, trish.ErrNotFinite) {
			t.Errorf("%s on NaN: %v", kind, err)
		}
		if !slices.Equal(x, []float64{1, 2}) || plain.Steps != 1 || plain.SquaredNorms != 0 {
			t.Errorf("%s left x = %v and %+v", kind, x, plain)
		}
	}
}

func TestOnlyTRishHasCase3(t *testing.T) {
	want := map[Kind]trish.Case{TRish: trish.Large, Spectral: trish.Large, Clipped: trish.Middle}
	for _, kind := range Kinds {
		if _, got := (Method{Kind: kind}).Scale(trish.Params{Gamma1: 2, Gamma2: 1}, 100, 1e4); got != want[kind] {
			t.Errorf("%s: case %d, want %d", kind, got, want[kind])
		}
	}
}

func TestValidate(t *testing.T) {
	for want, method := range map[string]Method{
		"choose from trish, sgd": {Kind: "SGD"},
		"below 1, not 1":         {Kind: SGD, Momentum: 1},
		"not NaN":                {Kind: SGD, Momentum: math.NaN()},
		"nesterov needs":         {Kind: TRish, Nesterov: true},
		"its own momentum":       {Kind: Adam, Momentum: 0.5},
		"takes no nesterov":      {Kind: Spectral, Momentum: 0.5, Nesterov: true},
		"not -1":                 {Kind: Adam, WeightDecay: -1},
		"not +Inf":               {Kind: Adam, WeightDecay: math.Inf(1)},
	} {
		if err := method.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: error %v, want %q", method, err, want)
		}
	}
}

func TestCheckScheduleReadsOnlyWhatTheMethodUses(t *testing.T) {
	for _, kind := range Kinds {
		for given, params := range []trish.Params{{}, {Alpha: 1}, {Alpha: 1, Gamma1: 2}, {Alpha: 1, Gamma1: 2, Gamma2: 1}} {
			needed := 1 + map[Kind]int{Clipped: 1, TRish: 2, Spectral: 2}[kind]
			if err := (Method{Kind: kind}).CheckSchedule(trish.Schedule{Params: params}); (err == nil) != (given >= needed) {
				t.Errorf("%s with %+v: %v", kind, params, err)
			}
		}
	}
}

func TestMaxRadiusBoundsCase3Alone(t *testing.T) {
	p := trish.Params{Gamma1: 4, Gamma2: 0.5}
	for norm, want := range map[float64]float64{0.125: 0.5, 1: 1, 3: 1.5, 4: 2, 1e30: 2} {
		if scale, _ := (Method{Kind: TRish, MaxRadius: 2}).Scale(p, norm, 0); !(math.Abs(scale*norm-want) < 1e-12) {
			t.Errorf("at the norm %g the radius is %g, want %g", norm, scale*norm, want)
		}
	}
}
