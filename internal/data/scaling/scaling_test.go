package scaling

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/model"
)

func learn(way string, rows int, values []float64) model.Column {
	column := model.Column{Role: model.NumberColumn}
	NewRule(way, rows, 1).Learn(&column, slices.Clone(values))
	return column
}

func normal(n int) []float64 {
	random, values := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

func TestRoundingIsNoSignal(t *testing.T) {
	for _, way := range []string{"", Standard, Robust, Bins} {
		if got := learn(way, 3, []float64{0.3, 0.30000000000000004, 0.3}); got.Deviation != 0 {
			t.Errorf("%q scales a constant by %v", way, 1/got.Deviation)
		}
		if got := learn(way, 3, []float64{1.7e12, 1.7e12 + 1, 1.7e12 + 2}); !(got.Deviation > 0.5) {
			t.Errorf("%q gives time stamps the deviation %v", way, got.Deviation)
		}
	}
	// Rounding between the quartiles must not become the scale either.
	if got := learn(Bins, 7, []float64{0, 0.3, 0.3, 0.3, 0.30000000000000004, 0.30000000000000004, 1}); got.Deviation != 0.5 {
		t.Errorf("the scale is %v", got.Deviation)
	}
}

func TestOneWildValueLeavesTheScale(t *testing.T) {
	for _, rows := range []int{12, 1000} {
		values := normal(rows)
		if got, want := learn(Robust, rows, values), learn(Standard, rows, values); !reflect.DeepEqual(got, want) {
			t.Errorf("ordinary values get %+v, want %+v", got, want)
		}
		values[3] = 999999
		for _, way := range []string{Robust, Bins} {
			if got := learn(way, rows, values); !(got.Deviation < 3 && math.Abs(got.Mean) < 1 && got.Clip > 0) {
				t.Errorf("%s on %d rows gives %+v", way, rows, got)
			}
		}
	}
}

func TestBinsAreValidBoundedAndCentred(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		value := rapid.OneOf(rapid.Just(0.0), rapid.Float64Range(-1e30, 1e30), rapid.Float64Range(-1, 1))
		values := rapid.SliceOfN(value, 2, 200).Draw(t, "values")
		column := learn(Bins, len(values)+rapid.IntRange(0, 2000).Draw(t, "gaps"), values)
		if column.Deviation == 0 {
			t.Skip("constant")
		}
		encoding := model.Encoding{Kind: model.TableInput, Columns: []model.Column{column}}
		if err := encoding.Validate(model.Vector(column.Inputs())); err != nil {
			t.Fatal(err)
		}
		inputs, sums := make([]float32, column.Inputs()), make([]float64, len(column.RampMeans))
		for _, v := range values {
			if column.Encode(v, inputs); !(math.Abs(float64(inputs[0])) <= column.Clip) {
				t.Fatalf("%v becomes %v", v, inputs[0])
			}
			for i := range sums {
				sums[i] += float64(inputs[1+i]) / float64(len(values))
			}
		}
		if slices.ContainsFunc(sums, func(mean float64) bool { return !(math.Abs(mean) < 1e-6) }) {
			t.Fatalf("the ramps have the means %v", sums)
		}
	})
}

func TestMostlyZerosStillGetKnotsAmongTheRest(t *testing.T) {
	values := make([]float64, 2000)
	for i := range 100 {
		values[i] = float64(1 + i)
	}
	if got := learn(Bins, 2000, values); len(got.Knots) < 10 || got.MarksMissing {
		t.Errorf("the column is %+v", got)
	}
}
