package task

import (
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/model"
)

// mostSharpening keeps an ensemble from picking a step whose networks have hardly begun to learn.
const mostSharpening = 2

type classes struct {
	names     []string
	threshold float64
}

func (classes) Name() string { return Classification }

func (c classes) Answer(logits []float32, a *Answer) {
	a.Class, a.Probabilities = metrics.Decide(logits, c.threshold), metrics.Softmax(a.Probabilities, logits)
	a.Label = c.names[a.Class]
}

// Judge goes by Brier's score where it calibrates, as it does an ensemble: the few rows that one
// network gets confidently wrong would otherwise stop the run earlier than suits the mean.
func (classes) Judge(held HeldOut, guess float64, weights []float32) Verdict {
	if guess == 0 {
		f := held.fitAt(1, weights)
		return Verdict{1, f.loss, f.accuracy, f.loss, f.brier}
	}
	sharpness, f := held.calibrate(guess, weights, mostSharpening)
	return Verdict{sharpness, f.loss, f.accuracy, f.brier, f.brier}
}

func (classes) Calibrate(*model.File, HeldOut) {}

func (c classes) NewTally(samples int) Tally {
	t := metrics.NewTally(c.names, c.threshold)
	t.Grow(samples)
	return &ClassTally{t}
}

// ClassTally has each sample's outcome.
type ClassTally struct{ *metrics.Tally }

// Add implements Tally.
func (t *ClassTally) Add(logits []float32, samples *sample.Samples, row int) {
	if label := samples.Labels[row]; label >= 0 {
		t.Tally.Add(logits, int(label))
	} else {
		t.AddForeign(logits, samples.Foreign[row])
	}
	if samples.Groups != nil {
		t.SetGroup(samples.Groups[row])
	}
}

// Errors implements Tally.
func (*ClassTally) Errors() *metrics.Errors { return nil }
