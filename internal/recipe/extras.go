package recipe

import (
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

const (
	// Further runs may take cheapWork operations, which is some seconds of one core. Past cheapRows they gain too little.
	cheapWork, cheapRows = 5e11, 50_000
	// CalibrationFolds divide the training rows of a network that is cheap to train again.
	CalibrationFolds = 5
)

// withExtras decides on calibration and the last fit. A preset, and a rule whose parameters are all given, are run just as they are,
// except that a quantity needs held-out rows for its intervals.
func (r Request) withExtras(p Plan, data Summary) Plan {
	// A network beside the run's has learnt from all its rows, and the two come calibrated.
	if r.Single || p.TotalSteps == 0 || p.Beside != "" {
		p.Calibrate, p.Refit = false, false
		return p
	}
	isOurs, rows := r.preset() == nil && !p.HasParams(), data.Train.Len()
	isCheap := rows <= cheapRows && p.work(data) <= cheapWork
	if !r.Has("calibrate") && !p.IsEnsemble() {
		p.Calibrate = p.Calibrate || isOurs || p.Net.Spec.Quantity
	}
	if !r.Has("refit") {
		p.Refit = p.Refit || isOurs && isCheap && data.HeldOut
	}
	// Weights that came from a file cannot be had again without the rows that they have learnt.
	if p.Calibrate && !p.Validates() && (!isCheap || p.Init != "") {
		p.SetAside = min(rows/10, max(100, min(rows/50, 500)))
	}
	return p
}

// work estimates the operations of a run.
func (p Plan) work(data Summary) float64 {
	// A sparse product waits for memory, and a step has a cost of its own.
	const sparseCost, stepCost = 10, 1e6
	density := min(sparseCost*sample.Density(data.Train), 1)
	return float64(1+p.Folds) * (p.program.Flops(density)*float64(p.TotalSamples) + stepCost*float64(p.TotalSteps))
}

// CalibrationRuns returns how many of the CalibrationFolds are trained: enough for a thousand held-out rows, where that is cheap.
func (p Plan) CalibrationRuns(data Summary) int {
	const enough = 1000
	return max(min(CalibrationFolds, program.CeilDiv(enough*CalibrationFolds, data.Train.Len()), int(cheapWork/p.work(data))), 1)
}
