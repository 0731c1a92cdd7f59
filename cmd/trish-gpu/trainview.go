package main

import (
	"fmt"
	"math"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/train"
)

// maxEvaluationLines thins out the lines of a run with a great many short epochs. metrics.csv has them all.
const maxEvaluationLines = 200

// trainView tells the user how a run is going.
type trainView struct {
	*console
	start       train.Start
	lastPrinted int
	// verbose adds the losses on the way, and the optimizer's statistics.
	verbose bool
}

func (v *trainView) observer() train.Observer {
	return train.Observer{Listener: v.listener(), Start: v.started, Progress: v.stepped, Evaluated: v.evaluated}
}

func (v *trainView) started(start train.Start) {
	memory.Settle()
	v.start, v.lastPrinted = start, start.Step
	data, s := start.Data, start.Plan
	// Those who give the whole rule, or take the paper's, are studying the optimizer.
	v.verbose = v.verbose || s.Optimizer.MaxRadius == 0 && !s.Calibrate && !s.IsEnsemble()
	others := ""
	if data.Valid != nil {
		others = fmt.Sprintf(", %d validation", data.Valid.Len())
	}
	if data.HasTest() {
		others += fmt.Sprintf(" and %d test", data.Test.Len())
	}
	labels := fmt.Sprintf("%d classes", len(data.Classes))
	if data.Encoding.Quantity != nil {
		labels = "a quantity"
	}
	v.linef("Data       %s: %d training%s samples, %s", data.Name, data.Train.Len(), others, labels)
	if s.IsEnsemble() {
		v.linef("Model      the mean of %d networks %s", 1+s.Folds, s.Model)
	} else {
		v.linef("Model      %s: %d parameters", start.Net.Name(), start.Net.Params)
	}
	if s.Beside != "" {
		v.linef("Beside it  %s, which the final scores include", s.Beside)
	}
	batches := fmt.Sprint(s.BatchSize)
	if s.Growth.Kind != recipe.NoGrowth {
		batches += fmt.Sprintf(" that grow up to %d", s.Growth.Max)
	}
	steps := fmt.Sprint(start.TotalSteps)
	if s.Patience > 0 {
		steps = "at most " + steps
	}
	if start.Step > 0 {
		steps += fmt.Sprintf(", resumed after %d", start.Step)
	}
	v.linef("Steps      %s, with batches of %s, in %s on %s", steps, batches, start.Precision, start.Device)
	v.linef("Flags      %s", s.RecipeFlags())
	for _, note := range start.Notes {
		v.linef("%s", note)
	}
	if v.verbose && data.HasTest() && s.EvalSamples == 0 && s.EvalEvery != recipe.EvalOnlyAtEnd && start.CurveSamples < data.Test.Len() {
		v.linef("Evaluations before the last read %d of the test samples.", start.CurveSamples)
	}
}

func (v *trainView) stepped(p train.Progress) {
	left := time.Duration(min(math.Ceil(p.SecondsLeft), math.MaxInt32)) * time.Second
	v.progress(float64(p.Step)/float64(p.Steps), "step %d/%d  loss %#.3g  %.0f samples/s  %v left", p.Step, p.Steps, p.Loss, p.SamplesPerSecond, left)
}

func (v *trainView) evaluated(m run.Metric) {
	if !v.verbose || m.Step != v.start.TotalSteps && m.Step-v.lastPrinted < v.start.TotalSteps/maxEvaluationLines {
		return
	}
	v.lastPrinted = m.Step
	line := fmt.Sprintf("epoch %s  step %d  train loss %s", formatEpochs(m.Epoch), m.Step, formatLoss(m.Train.Loss))
	if m.Validation != nil {
		line += "  validation loss " + formatLoss(m.Validation.Loss)
	}
	if v.start.Data.HasTest() {
		line += "  test loss " + formatLoss(m.Test.Loss)
	}
	if !math.IsNaN(m.Test.Accuracy) {
		line += fmt.Sprintf("  test accuracy %.2f%%", 100*m.Test.Accuracy)
	}
	v.linef("%s", line)
}
