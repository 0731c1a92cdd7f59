package feature

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/trish-gpu/trish-gpu/model"
)

// FitQuantity chooses how these labels become targets. It bends them no more than their tails need,
// since the squared error of the labels themselves is what most users are judged by.
func FitQuantity(labels []float64) (*model.Quantity, error) {
	sorted := slices.Sorted(slices.Values(labels))
	least, most := sorted[0], sorted[len(sorted)-1]
	if least == most {
		return nil, fmt.Errorf("every training row has the label %g, so there is nothing to learn", least)
	}
	// Outlying labels must not set the scale, so that comes from labels that are cut to fences around the bulk.
	bulk := fenced(sorted)
	low, high := bulk[0], bulk[len(bulk)-1]
	q := &model.Quantity{Baseline: stat.Mean(sorted, nil), Least: least - (high-low)/2, Most: most + (high-low)/2}
	if least >= 0 {
		q.Least = max(q.Least, 0)
	} else if most <= 0 {
		q.Most = min(q.Most, 0)
	}
	// A tail's logarithm is measured from the other end.
	side := 1.0
	if q.Centre = low; stat.Skew(bulk, nil) < 0 {
		side, q.Centre = -1, high
	}
	// A tail is bent only until it is mild, since undoing a logarithm magnifies the errors of the highest answers.
	const mildSkew, halvings = 2.5, 12
	bent := make([]float64, len(bulk))
	q.Knee = 8 * (high - low)
	for range halvings {
		q.Knee /= 2
		for i, y := range bulk {
			bent[i] = math.Asinh((y - q.Centre) / q.Knee)
		}
		if !(side*stat.Skew(bent, nil) > mildSkew) {
			break
		}
	}
	q.Mean, q.Deviation = stat.PopMeanStdDev(bent, nil)
	return q, nil
}

// fenced cuts sorted values to a range around their middle nine tenths, or leaves them where those are all one value.
func fenced(sorted []float64) []float64 {
	tail := len(sorted) / 20
	low, high := sorted[tail], sorted[len(sorted)-1-tail]
	if low == high {
		return sorted
	}
	// The values outside count for as long as no gap parts them from the others that is wider than all of those.
	for i := tail - 1; i >= 0 && low-sorted[i] <= high-low; i-- {
		low = sorted[i]
	}
	for i := len(sorted) - tail; i < len(sorted) && sorted[i]-high <= high-low; i++ {
		high = sorted[i]
	}
	cut := make([]float64, len(sorted))
	for i, y := range sorted {
		cut[i] = min(max(y, low), high)
	}
	return cut
}
