package model

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"testing"
)

// version3 is the content of testdata/version3.safetensors, which every later release must read.
func version3(t testing.TB) *File {
	return &File{
		Net:       mustNew(t, Spec{Layers: "logistic", Input: Vector(4), Classes: 2}),
		Weights:   []float32{0.5, -1, 2, 0.25, -1},
		Classes:   []string{"no", "yes"},
		Threshold: 0.25,
		Encoding: Encoding{Kind: TableInput, Columns: []Column{{
			Name: "age", Role: NumberColumn, Mean: 40, Deviation: 10,
			Clip: 3, Knots: []float64{20, 40, 80}, RampMeans: []float32{0.75, 0.25}, MarksMissing: true,
		}}},
	}
}

func TestVersion3(t *testing.T) {
	const path = "testdata/version3.safetensors"
	got, err := Load(path)
	if err != nil || !reflect.DeepEqual(got, version3(t)) {
		t.Fatalf("read %+v, error %v", got, err)
	}
	checkRoundTrip(t, got)
	for value, want := range map[float64][]float32{
		0: {-2.4, -0.75, -0.25, 0}, 40: {0, 0.25, -0.25, 0}, 62.5: {1.8, 0.25, 0.3125, 0}, 1e300: {3, 0.25, 0.75, 0}, math.NaN(): {0, 0, 0, 1},
	} {
		inputs := []float32{9, 9, 9, 9}
		if got.Encoding.Columns[0].Encode(value, inputs); !slices.Equal(inputs, want) {
			t.Errorf("%v gives the inputs %v, want %v", value, inputs, want)
		}
	}
}

func TestBadNumberColumns(t *testing.T) {
	for want, spoil := range map[string]func(*Column){
		"clip must be a positive number, not -1":   func(c *Column) { c.Clip = -1 },
		"clip must be a positive number, not NaN":  func(c *Column) { c.Clip = math.NaN() },
		"clip must be a positive number, not +Inf": func(c *Column) { c.Clip = math.Inf(1) },
		"2 knots for 2 ramps":                      func(c *Column) { c.Knots = c.Knots[1:] },
		"0 knots for 2 ramps":                      func(c *Column) { c.Knots = nil },
		"1 knots for 0 ramps":                      func(c *Column) { c.Knots, c.RampMeans = c.Knots[:1], nil },
		"ramp 2, from 40 to 40":                    func(c *Column) { c.Knots[2] = 40 },
		"ramp 1, from 50 to 40":                    func(c *Column) { c.Knots[0] = 50 },
		"ramp 1, from -Inf":                        func(c *Column) { c.Knots[0] = math.Inf(-1) },
		"ramp 2, from 40 to NaN":                   func(c *Column) { c.Knots[2] = math.NaN() },
		"with the mean 1.5":                        func(c *Column) { c.RampMeans[0] = 1.5 },
		"with the mean NaN":                        func(c *Column) { c.RampMeans[1] = float32(math.NaN()) },
		"make 3 inputs":                            func(c *Column) { c.MarksMissing = false },
	} {
		f := version3(t)
		spoil(&f.Encoding.Columns[0])
		wantError(t, f.Validate(), want)
	}
}

func TestBadThresholds(t *testing.T) {
	f := version3(t)
	good := withoutChecksums(encode(t, f))
	for _, text := range []string{"1", "-0.5", "NaN", "half", ""} {
		_, err := Read(bytes.NewReader(edit(good, `"threshold":"0.25"`, `"threshold":"`+text+`"`)))
		wantError(t, err, `"threshold" is damaged`)
	}
	for _, f.Threshold = range []float64{1, -0.5, math.NaN()} {
		wantError(t, f.Validate(), "a threshold lies between 0 and 1")
	}
	f = version2(t)
	f.Threshold = 0.5
	wantError(t, f.Validate(), "needs two classes, and this is 0.5 for 3")
}
