package task

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/model"
)

// The labels are log-normal about what the outputs say, so a plain inverse would fall short of their mean.
func TestCalibrationGivesTheMeanAndNineTenths(t *testing.T) {
	rng, q := rand.New(rand.NewPCG(1, 1)), &model.Quantity{Knee: 1e-3, Mean: 10, Deviation: 1, Most: 1e9, Baseline: 20}
	draw := func(use func(outputs []float32, samples *sample.Samples, row int)) {
		for range 20000 {
			output := rng.NormFloat64() / 4
			target := output + 0.7*rng.NormFloat64()
			use([]float32{float32(output)}, &sample.Samples{Labels: []int32{0}, Targets: []float32{float32(target)}, Values: []float64{q.Label(target)}}, 0)
		}
	}
	var held HeldOut
	draw(held.Add)
	file := &model.File{Encoding: model.Encoding{Quantity: q}}
	Of(file).Calibrate(file, held)
	tally := Of(file).NewTally(0)
	draw(tally.Add)
	if shift, e := file.Encoding.Quantity.Shift, tally.Errors(); !(math.Abs(shift-0.7*0.7/2) < 0.03 && math.Abs(float64(e.Coverage)-0.9) < 0.01) || q.Shift != 0 {
		t.Errorf("the shift is %g, and the intervals hold %g", shift, e.Coverage)
	}
}

func TestErrorsAreScikitLearns(t *testing.T) {
	q := &model.Quantity{Knee: 1e6, Deviation: 1e-6, Least: -10, Most: 10, Baseline: 2, Low: -0.6, High: 0.6}
	tally := Of(&model.File{Encoding: model.Encoding{Quantity: q}}).NewTally(0).(*QuantityTally)
	samples := &sample.Samples{Values: []float64{3, -0.5, 2, 7}, Targets: []float32{3, -0.5, 2, 7}}
	for row, output := range []float32{2.5, 0, 2, 8} {
		tally.Add([]float32{output}, samples, row)
	}
	e := tally.Errors()
	for name, pair := range map[string][2]float64{
		"RMSE": {float64(e.RMSE), math.Sqrt(0.375)}, "MAE": {float64(e.MAE), 0.5}, "R²": {float64(e.R2), 0.9486081370449679},
		"baseline": {float64(e.BaselineMAE), 2.125}, "coverage": {float64(e.Coverage), 0.75}, "worst": {float64(tally.Worst()[0]), 3},
	} {
		if !(math.Abs(pair[0]-pair[1]) < 1e-6) {
			t.Errorf("%s is %g, want %g", name, pair[0], pair[1])
		}
	}
}
