package run

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Status says how far a run has come.
type Status string

// The states of a run. One that was killed, or that failed, stays Running.
const (
	Running     Status = "running"
	Done        Status = "done"
	Diverged    Status = "diverged"
	Interrupted Status = "interrupted"
)

// Number is a float64 that JSON holds as null when it is not finite.
type Number = metrics.Number

// Summary is the outcome of a run. The losses and accuracies are those of the saved
// model. They are NaN unless the status is Done, and so are those of a test split that the run lacks.
type Summary struct {
	// Task is absent from the records of earlier versions, whose models all classify.
	Task string `json:"task,omitempty"`
	// Encoder names the pretrained one, or is "none". Several are joined by commas.
	Encoder   string           `json:"encoder,omitempty"`
	Status    Status           `json:"status"`
	Device    string           `json:"device"`
	Precision engine.Precision `json:"precision"`
	Steps     int              `json:"steps"`
	// DivergedAt is the step, from 1, at which a Diverged run met a value that is not finite.
	DivergedAt    int    `json:"diverged_at,omitempty"`
	Epochs        Number `json:"epochs"`
	TrainLoss     Number `json:"train_loss"`
	TrainAccuracy Number `json:"train_accuracy"`
	TestLoss      Number `json:"test_loss"`
	TestAccuracy  Number `json:"test_accuracy"`
	// TrainEvaluated and TestEvaluated count the samples behind those four figures.
	TrainEvaluated int    `json:"train_evaluated"`
	TestEvaluated  int    `json:"test_evaluated"`
	MeanGradNorm   Number `json:"mean_grad_norm"`
	// Cases counts the steps in each case. They are 0 for an optimizer that has no cases.
	Cases [3]int `json:"cases"`
	// SamplesPerSecond and Seconds cover the training steps only.
	SamplesPerSecond Number `json:"samples_per_second"`
	Seconds          Number `json:"seconds"`
	// BestStep is the step whose weights were kept, where validation picked them.
	BestStep *int `json:"best_step,omitempty"`
	// Temperature is what calibration has divided a single network's outputs by.
	Temperature float64 `json:"temperature,omitempty"`
	// Refitted says that the saved model has also learnt from the test rows. The figures are from before that.
	Refitted bool `json:"refitted,omitempty"`
	// Validation is the model's score on the validation rows, and CrossValidation that of the folds.
	Validation      *HeldOut `json:"validation,omitempty"`
	CrossValidation *HeldOut `json:"cross_validation,omitempty"`
	// DataWarnings are those of reading the data.
	DataWarnings []string `json:"warnings,omitempty"`
	Copies
	// Later is nil unless the rows have an order, and the score falls on the latest.
	Later *Later `json:"later,omitempty"`
	// Scores are those of the test samples, in a finished run with a directory. A quantity has TestErrors instead.
	*metrics.Scores
	*metrics.TestErrors
}

// withoutLargeMatrices keeps run.json small, since a confusion matrix grows with the square of the classes.
func (s Summary) withoutLargeMatrices() Summary {
	const mostClasses = 100
	trim := func(scores **metrics.Scores) {
		if *scores != nil && len((*scores).Confusion) > mostClasses {
			*scores = new(**scores)
			(*scores).Confusion = nil
		}
	}
	trim(&s.Scores)
	for _, heldOut := range []**HeldOut{&s.Validation, &s.CrossValidation, &s.Unseen} {
		if *heldOut != nil {
			*heldOut = new(**heldOut)
			trim(&(*heldOut).Scores)
		}
	}
	return s
}

// Shown returns the scores that speak for a run: those of its test rows, or else of the rows that it was validated on.
// One of them is nil, and both are where there are no such rows.
func (s Summary) Shown() (*metrics.Scores, *metrics.Errors) {
	if heldOut := cmp.Or(s.Validation, s.CrossValidation); s.Scores == nil && s.TestErrors == nil && heldOut != nil {
		return heldOut.Scores, heldOut.Errors
	}
	return s.Scores, (*metrics.Errors)(s.TestErrors)
}

// Warnings returns those of the scores that are shown.
func (s Summary) Warnings() []string {
	scores, errors := s.Shown()
	lines := slices.Concat(s.DataWarnings, scores.Warnings(), errors.Warnings(), s.Copies.Warnings())
	if h := s.Later; h != nil {
		lines = append(lines, fmt.Sprintf("Warning: the latest rows %s get %s when they are not learnt from. "+
			"Expect that of new data; --time holds such rows out.", h.By, h.Headline()))
	}
	return lines
}

// HeldOut is a score on rows that a network did not learn from.
type HeldOut struct {
	Loss      Number `json:"loss"`
	Accuracy  Number `json:"accuracy"`
	Evaluated int    `json:"evaluated"`
	// FoldAccuracies has each fold's own.
	FoldAccuracies []Number `json:"fold_accuracies,omitempty"`
	*metrics.Scores
	*metrics.Errors
}

// Headline spells the accuracy, or for a quantity the RMSE.
func (h *HeldOut) Headline() string {
	if h.Errors != nil {
		return fmt.Sprintf("an RMSE of %.4g", h.RMSE)
	}
	return fmt.Sprintf("%.2f%%", 100*h.Accuracy)
}

// Copies counts the test samples that are copies of training rows, and has the score on the others, if there are any.
type Copies struct {
	TestSeen int      `json:"test_seen,omitempty"`
	Unseen   *HeldOut `json:"unseen,omitempty"`
}

// Warnings tells of the copies. A few are usual, and are no warning.
func (c Copies) Warnings() []string {
	const many = 0.1
	switch {
	case c.TestSeen == 0:
		return nil
	case c.Unseen == nil:
		return []string{fmt.Sprintf("Warning: %d test samples are copies of training rows, so new data will score worse.", c.TestSeen)}
	}
	all, lead := c.TestSeen+c.Unseen.Evaluated, ""
	if float64(c.TestSeen) >= many*float64(all) {
		lead = "Warning: "
	}
	return []string{fmt.Sprintf("%s%d of the %d test samples are copies of training rows. The others get %s.", lead, c.TestSeen, all, c.Unseen.Headline())}
}

// Later is the score on a table's latest rows, of a model that learnt only from those before them.
type Later struct {
	// By says what orders the rows.
	By string `json:"by"`
	HeldOut
}

// Step is one row of steps.csv.
type Step struct {
	// Step counts from 1.
	Step    int
	Samples int
	engine.StepStats
	// Params has 0 for a gamma that the optimizer does not use.
	trish.Params
}

// Metric is one evaluation, and one row of metrics.csv.
type Metric struct {
	// Step is the number of steps before the evaluation.
	Step int
	// Epoch is the number of samples that those steps drew, over the size of the training split.
	Epoch float64
	// Train is NaN under Settings.EvalTestOnly.
	Train, Test engine.Score
	// Validation is nil in a run with no validation rows. With folds, it covers each row under the network that held it out.
	Validation *engine.Score
}
