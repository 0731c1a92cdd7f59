package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/train"
)

// summary describes a finished run.
func (v *trainView) summary(r *train.Result) string {
	var text strings.Builder
	row := func(name, format string, args ...any) {
		fmt.Fprintf(&text, "%-14s %s\n", name, fmt.Sprintf(format, args...))
	}
	on := func(evaluated, of int) string {
		if evaluated == of {
			return ""
		}
		return fmt.Sprintf(" (on %d of %d samples)", evaluated, of)
	}
	if r.TestEvaluated > 0 {
		row("Test accuracy", "%.2f%%%s", 100*r.TestAccuracy, on(r.TestEvaluated, v.start.Data.Test.Len()))
		text.WriteString(scoreRows(r.Scores))
		row("Test loss", "%s", formatLoss(float64(r.TestLoss)))
	} else {
		row("Test accuracy", "none, since --holdout 0 left no test rows")
	}
	if h := r.Validation; h != nil {
		row("Validation", "%.2f%%, loss %s", 100*h.Accuracy, formatLoss(float64(h.Loss)))
	}
	if h := r.CrossValidation; h != nil {
		row(fmt.Sprintf("%d folds", len(h.FoldAccuracies)), "%.2f%% (from %.2f%% to %.2f%%), loss %s",
			100*h.Accuracy, 100*slices.Min(h.FoldAccuracies), 100*slices.Max(h.FoldAccuracies), formatLoss(float64(h.Loss)))
	}
	if r.TestEvaluated == 0 {
		text.WriteString(scoreRows(shownScores(r)))
	}
	row("Training loss", "%s%s", formatLoss(float64(r.TrainLoss)), on(r.TrainEvaluated, v.start.Data.Train.Len()))
	row("Steps", "%d in %v, %.0f samples/s", r.Steps, formatSeconds(float64(r.Seconds)), r.SamplesPerSecond)
	if r.BestStep != nil {
		row("Kept", "the weights of step %d, which did best in validation", *r.BestStep)
	}
	if r.Steps > 0 {
		row("Mean gradient", "%.4g in norm", r.MeanGradNorm)
	}
	if r.Cases != [3]int{} {
		share := func(c int) float64 { return 100 * float64(r.Cases[c]) / float64(r.Steps) }
		row("Cases", "1: %.1f%% (small gradient)  2: %.1f%% (normalised)  3: %.1f%% (large)", share(0), share(1), share(2))
	}
	row("Model", "%s", run.ModelPath(r.Dir))
	return text.String() + classTable(shownScores(r))
}

// shownScores are those of the test rows, or in a run that has none, of the rows that it was validated on.
func shownScores(r *train.Result) *metrics.Scores {
	if heldOut := cmp.Or(r.Validation, r.CrossValidation); r.Scores == nil && heldOut != nil {
		return heldOut.Scores
	}
	return r.Scores
}

func (v *trainView) warn(r *train.Result) { warnOfScores(v.console, shownScores(r)) }
