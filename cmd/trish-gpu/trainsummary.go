package main

import (
	"fmt"
	"slices"
	"strings"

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
	scores, errors := r.Shown()
	switch {
	case r.TestEvaluated == 0:
		row("Test accuracy", "none, since --holdout 0 left no test rows")
	case errors != nil:
		text.WriteString(errorRows("Test ", errors))
	default:
		row("Test accuracy", "%.2f%%%s", 100*r.TestAccuracy, on(r.TestEvaluated, v.start.Data.Test.Len()))
		text.WriteString(scoreRows(r.Scores))
		row("Test loss", "%s", formatLoss(float64(r.TestLoss)))
	}
	if h := r.Unseen; h != nil {
		row("Without copies", "%s, on the %d test samples that the training rows lack", h.Headline(), h.Evaluated)
	}
	if h := r.Later; h != nil {
		row("Later rows", "%s, on the latest %d %s", h.Headline(), h.Evaluated, h.By)
	}
	if h := r.Validation; h != nil {
		row("Validation", "%s", describeHeldOut(h))
	}
	if h := r.CrossValidation; h != nil {
		row(fmt.Sprintf("%d folds", r.Settings.Folds), "%s", describeHeldOut(h))
	}
	if r.TestEvaluated == 0 {
		text.WriteString(scoreRows(scores) + errorRows("", errors))
	}
	if v.verbose {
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
	}
	row("Model", "%s", run.ModelPath(r.Dir))
	if r.Refitted {
		row("", "trained again on every row; the scores are from before that")
	}
	return text.String() + classTable(scores)
}

func describeHeldOut(h *run.HeldOut) string {
	if h.Errors != nil {
		return fmt.Sprintf("RMSE %s, MAE %s, R² %.4f", formatError(h.RMSE), formatError(h.MAE), h.R2)
	}
	spread := ""
	if folds := h.FoldAccuracies; len(folds) > 0 {
		spread = fmt.Sprintf(" (from %.2f%% to %.2f%%)", 100*slices.Min(folds), 100*slices.Max(folds))
	}
	return fmt.Sprintf("%.2f%%%s, loss %s", 100*h.Accuracy, spread, formatLoss(float64(h.Loss)))
}
