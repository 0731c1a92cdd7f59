package sample

import (
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/model"
)

func TestBatchTensors(t *testing.T) {
	labels := []int32{2, -1}
	for name, test := range map[string]struct {
		split *Samples
		dims  []int
	}{
		"pixels": {&Samples{Shape: model.Shape{Channels: 1, Height: 1, Width: 2}, Labels: labels, Pixels: []byte{2, 0, 0, 8}, PixelScale: 0.5}, []int{2, 1, 1, 2}},
		"dense":  {&Samples{Shape: model.Vector(2), Labels: labels, Dense: []float32{1, 0, 0, 4}}, []int{2, 2}},
		"sparse": {&Samples{Shape: model.Vector(2), Labels: labels, Sparse: &Sparse{[]int64{0, 1, 2}, []int32{0, 1}, []float32{1, 4}}}, []int{2, 2}},
	} {
		inputs, oneHot, err := test.split.Batch([]int32{1, 0}, 3)
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal([]int(inputs.Shape()), test.dims) || !slices.Equal(inputs.Float32s(), []float32{0, 4, 1, 0}) {
			t.Errorf("%s: inputs %v of shape %v", name, inputs.Float32s(), inputs.Shape())
		}
		if !slices.Equal([]int(oneHot.Shape()), []int{2, 3}) || !slices.Equal(oneHot.Float32s(), []float32{0, 0, 0, 0, 0, 1}) {
			t.Errorf("%s: labels %v of shape %v", name, oneHot.Float32s(), oneHot.Shape())
		}
		_, _, err = test.split.Batch([]int32{2}, 3)
		wantMessage(t, err, "no sample 2")
		_, _, err = test.split.Batch([]int32{0}, 2)
		wantMessage(t, err, "label 2", "2 classes")
		_, _, err = test.split.Batch(nil, 3)
		wantMessage(t, err, "at least one sample")
	}
}
