package scaling

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/model"
)

// learnBins centres and clips as RealMLP does (D. Holzmüller and others), and adds ramps between quantiles.
func (r Rule) learnBins(column *model.Column, values []float64) {
	const clip = 3
	slices.Sort(values)
	low, high := quantile(values, 0.25), quantile(values, 0.75)
	if alike(low, high) {
		low, high = values[0]/2, values[len(values)-1]/2
	}
	column.Mean, column.Deviation, column.Clip = quantile(values, 0.5), high-low, clip
	column.MarksMissing = len(values) < r.rows
	knots := knotsOf(values, r.ramps)
	if len(knots) < 3 {
		return
	}
	column.Knots, column.RampMeans = knots, make([]float32, len(knots)-1)
	for i := range column.RampMeans {
		from, _ := slices.BinarySearch(values, knots[i])
		to, _ := slices.BinarySearch(values, knots[i+1])
		sum := float64(len(values) - to)
		for _, v := range values[from:to] {
			sum += (v - knots[i]) / (knots[i+1] - knots[i])
		}
		column.RampMeans[i] = float32(sum / float64(len(values)))
	}
}

// quantile returns one of the sorted values.
func quantile(sorted []float64, share float64) float64 {
	return sorted[int(float64(share*float64(len(sorted)-1))+0.5)]
}

func knotsOf(sorted []float64, ramps int) []float64 {
	if ramps < 2 {
		return nil
	}
	knots := quantiles(sorted, ramps)
	// One value that fills much of the column takes most quantiles, and would leave the others no knots.
	if commonest(sorted) > len(sorted)/4 {
		knots = append(knots, quantiles(slices.Compact(slices.Clone(sorted)), ramps)...)
		slices.Sort(knots)
	}
	return slices.CompactFunc(knots, func(a, b float64) bool { return alike(min(a, b), max(a, b)) })
}

func quantiles(sorted []float64, parts int) []float64 {
	knots := make([]float64, parts+1)
	for i := range knots {
		knots[i] = quantile(sorted, float64(i)/float64(parts))
	}
	return knots
}

// commonest returns how often the commonest value stands in sorted.
func commonest(sorted []float64) (most int) {
	for from, i := 0, 0; i < len(sorted); i++ {
		if sorted[i] != sorted[from] {
			from = i
		}
		most = max(most, i+1-from)
	}
	return most
}
