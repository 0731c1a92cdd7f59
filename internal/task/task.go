// Package task holds all that differs between predicting a class and predicting a quantity, once
// the labels are read: the answer to a network's outputs, its scores, and its calibration.
package task

import (
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/model"
)

// The names of the tasks.
const (
	Classification = "classification"
	Regression     = "regression"
)

// Task is what a model predicts. The outputs that it takes have a logit for each class, or one number.
type Task interface {
	Name() string
	// Answer sets a to the prediction, and reuses its memory.
	Answer(outputs []float32, a *Answer)
	// NewTally returns an empty tally with room for so many samples.
	NewTally(samples int) Tally
	// Judge scores held-out rows, each with its class's weight if there are any. Unless the guess is 0, it first
	// searches from there for the factor on the outputs that suits them best.
	Judge(held HeldOut, guess float64, weights []float32) Verdict
	// Calibrate gives the model whatever it takes from held-out rows besides that factor.
	Calibrate(file *model.File, held HeldOut)
}

// Of returns a model's task.
func Of(file *model.File) Task {
	if q := file.Encoding.Quantity; q != nil {
		return quantity{q}
	}
	return classes{file.Classes, file.Threshold}
}

// NameOf returns the name of the task of data that is so encoded.
func NameOf(encoding model.Encoding) string { return Of(&model.File{Encoding: encoding}).Name() }

// Answer is the prediction for one sample.
type Answer struct {
	// Class is the index of the most probable class. A tie goes to the first. If the model file
	// has a Threshold, it is the second of two classes where that one's probability is above it.
	Class int
	// Label is that class's name.
	Label string
	// Probabilities holds the probability of each class.
	Probabilities []float64
	// Value stands in place of those for a quantity. From Low to High is its 90% interval.
	Value, Low, High float64
	// Unfamiliar names what lies far from the training data in the sample. It is no concern of a Task.
	Unfamiliar []string
}

// Tally scores a model's outputs, one sample at a time. It is a *ClassTally or a *QuantityTally.
type Tally interface {
	// Add takes the outputs for one of the samples. It does not keep the slice.
	Add(outputs []float32, samples *sample.Samples, row int)
	Len() int
	// Loss is the mean of what training minimises.
	Loss() float64
	// Accuracy is NaN for a quantity.
	Accuracy() float64
	// Scores is nil for a quantity, and Errors for classes. Both are nil for no samples.
	Scores() *metrics.Scores
	Errors() *metrics.Errors
}

// HeldOut is the outputs for rows that their network did not learn from, with the rows' labels.
type HeldOut struct {
	outputs, targets []float32
	labels           []int32
}

// Add appends one of the samples.
func (h *HeldOut) Add(outputs []float32, samples *sample.Samples, row int) {
	h.outputs, h.labels = append(h.outputs, outputs...), append(h.labels, samples.Labels[row])
	if samples.Targets != nil {
		h.targets = append(h.targets, samples.Targets[row])
	}
}

// Len counts the rows.
func (h *HeldOut) Len() int { return len(h.labels) }

// Join appends all the rows of other.
func (h *HeldOut) Join(other HeldOut) {
	h.outputs, h.targets, h.labels = append(h.outputs, other.outputs...), append(h.targets, other.targets...), append(h.labels, other.labels...)
}

// Verdict is how well outputs suit held-out rows, once they are multiplied by Sharpness.
type Verdict struct {
	Sharpness, Loss, Accuracy float64
	// Criterion is the loss that picks a run's best step.
	Criterion float64
	// Brier is Brier's score, or for a quantity the loss.
	Brier float64
}
