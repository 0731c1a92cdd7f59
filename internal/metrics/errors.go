package metrics

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"
)

// Estimate is what a model made of one sample whose label is a quantity.
type Estimate struct{ True, Value, Low, High float64 }

// Errors score the estimates of a quantity.
type Errors struct {
	RMSE Number `json:"rmse"`
	MAE  Number `json:"mae"`
	R2   Number `json:"r2"`
	// The baselines are those of always answering the mean of the training labels.
	BaselineRMSE Number `json:"baseline_rmse"`
	BaselineMAE  Number `json:"baseline_mae"`
	BaselineR2   Number `json:"baseline_r2"`
	// Coverage is the share of the labels that lie within their 90% intervals.
	Coverage Number `json:"interval_coverage"`
}

// TestErrors is Errors under the keys of the test rows.
type TestErrors struct {
	RMSE         Number `json:"test_rmse"`
	MAE          Number `json:"test_mae"`
	R2           Number `json:"test_r2"`
	BaselineRMSE Number `json:"baseline_rmse"`
	BaselineMAE  Number `json:"baseline_mae"`
	BaselineR2   Number `json:"baseline_r2"`
	Coverage     Number `json:"interval_coverage"`
}

// ErrorsOf scores estimates beside a constant answer. It returns nil if there are none.
func ErrorsOf(estimates []Estimate, baseline float64) *Errors {
	if len(estimates) == 0 {
		return nil
	}
	labels, n := make([]float64, len(estimates)), float64(len(estimates))
	var e Errors
	for i, x := range estimates {
		if labels[i] = x.True; x.Low <= x.True && x.True <= x.High {
			e.Coverage++
		}
	}
	e.Coverage /= Number(n)
	variance := stat.PopVariance(labels, nil)
	measure := func(answer func(Estimate) float64) (rmse, mae, r2 Number) {
		var squares, sizes float64
		for _, x := range estimates {
			miss := answer(x) - x.True
			squares, sizes = squares+miss*miss, sizes+math.Abs(miss)
		}
		return Number(math.Sqrt(squares / n)), Number(sizes / n), Number(1 - squares/n/variance)
	}
	e.RMSE, e.MAE, e.R2 = measure(func(x Estimate) float64 { return x.Value })
	e.BaselineRMSE, e.BaselineMAE, e.BaselineR2 = measure(func(Estimate) float64 { return baseline })
	return &e
}

// Warnings returns a line for each sign that the model is of little use. e may be nil.
func (e *Errors) Warnings() (lines []string) {
	// Less than this is what chance alone gives a model that has learnt nothing.
	const leastGain = 0.02
	if e != nil && e.RMSE > (1-leastGain)*e.BaselineRMSE && e.MAE > (1-leastGain)*e.BaselineMAE {
		lines = append(lines, fmt.Sprintf("Warning: the RMSE, %.4g, is hardly better than always answering the mean, which gives %.4g.", e.RMSE, e.BaselineRMSE))
	}
	return lines
}
