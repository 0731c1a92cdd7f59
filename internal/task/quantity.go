package task

import (
	"cmp"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// outside is the share of labels that an interval leaves out on each side.
const outside = 0.05

type quantity struct{ *model.Quantity }

func (quantity) Name() string { return Regression }

func (q quantity) Answer(outputs []float32, a *Answer) {
	a.Value, a.Low, a.High = q.Quantity.Answer(float64(outputs[0]))
}

func (quantity) Judge(held HeldOut, _ float64, _ []float32) Verdict {
	mean := 0.0
	for i, output := range held.outputs {
		loss, _ := program.HuberLoss(float64(output), float64(held.targets[i]))
		mean += loss / float64(len(held.outputs))
	}
	return Verdict{1, mean, math.NaN(), mean, mean}
}

// Calibrate sets the interval by split conformal prediction, on the targets' scale, where it widens with a long tail.
func (q quantity) Calibrate(file *model.File, held HeldOut) {
	n := len(held.outputs)
	residuals := make([]float64, n)
	for i, output := range held.outputs {
		residuals[i] = float64(held.targets[i]) - float64(output)
	}
	slices.Sort(residuals)
	beyond := max(int(math.Round(outside*float64(n+1))), 1)
	fitted := *q.Quantity
	fitted.Shift = q.meanShift(held)
	fitted.Low, fitted.High = min(residuals[beyond-1], fitted.Shift), max(residuals[n-beyond], fitted.Shift)
	file.Encoding.Quantity = &fitted
}

// meanShift returns the shift at which the answers have the labels' mean. A mean of logarithms falls short of that.
// Outlying labels are left out, as the loss all but leaves them.
func (q quantity) meanShift(held HeldOut) float64 {
	low, high := -1.0, 1.0
	for range 24 {
		shift, excess := (low+high)/2, 0.0
		for i, output := range held.outputs {
			if target := float64(held.targets[i]); math.Abs(target-float64(output)) <= 2*program.HuberLimit {
				excess += min(max(q.Label(float64(output)+shift), q.Least), q.Most) - q.Label(target)
			}
		}
		if excess == 0 {
			return shift
		} else if excess > 0 {
			high = shift
		} else {
			low = shift
		}
	}
	return low
}

func (q quantity) NewTally(samples int) Tally {
	return &QuantityTally{quantity: q, Estimates: make([]metrics.Estimate, 0, samples)}
}

// QuantityTally has each sample's estimate.
type QuantityTally struct {
	Estimates []metrics.Estimate
	quantity  quantity
	loss      float64
}

// Add implements Tally.
func (t *QuantityTally) Add(outputs []float32, samples *sample.Samples, row int) {
	output, e := float64(outputs[0]), metrics.Estimate{True: samples.Values[row]}
	e.Value, e.Low, e.High = t.quantity.Quantity.Answer(output)
	loss, _ := program.HuberLoss(output, float64(samples.Targets[row]))
	t.Estimates, t.loss = append(t.Estimates, e), t.loss+loss
}

// Len implements Tally.
func (t *QuantityTally) Len() int { return len(t.Estimates) }

// Loss implements Tally.
func (t *QuantityTally) Loss() float64 { return t.loss / float64(t.Len()) }

// Accuracy implements Tally.
func (*QuantityTally) Accuracy() float64 { return math.NaN() }

// Scores implements Tally.
func (*QuantityTally) Scores() *metrics.Scores { return nil }

// Errors implements Tally.
func (t *QuantityTally) Errors() *metrics.Errors {
	return metrics.ErrorsOf(t.Estimates, t.quantity.Baseline)
}

// Worst returns the samples in the order of their errors, the largest first.
func (t *QuantityTally) Worst() []int {
	order := sample.All(t.Len())
	miss := func(i int) float64 { return math.Abs(t.Estimates[i].Value - t.Estimates[i].True) }
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(miss(b), miss(a)) })
	return order
}
