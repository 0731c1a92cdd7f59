// Package scaling learns how a column of numbers becomes a network's inputs.
package scaling

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/model"
)

// The ways to scale, which dataset.Options describes.
const (
	Standard = "standard"
	Robust   = "robust"
	Bins     = "bins"
)

// Rule is a way to scale, fitted to the size of one table.
type Rule struct {
	way   string
	rows  int
	ramps int
}

// NewRule returns the rule for so many training rows and columns of numbers. An empty way is Standard.
func NewRule(way string, rows, numberColumns int) Rule {
	const (
		// A large table gets a ramp for each rowsPerRamp rows. A small one gets usualRamps, unless they would have under fewestRows each.
		rowsPerRamp, mostRamps, usualRamps, fewestRows = 100, 16, 8, 10
		// The ramps of all columns stay within mostInputs, and those of all rows within mostValues.
		mostInputs, mostValues = 1 << 10, 1 << 27
	)
	columns := max(numberColumns, 1)
	ramps := max(rows/rowsPerRamp, min(usualRamps, rows/fewestRows))
	return Rule{way, rows, min(ramps, mostRamps, mostInputs/columns, mostValues/columns/max(rows, 1))}
}

// Learn fills in a number column from the values that are not missing, and may reorder them.
// It leaves the deviation 0 where the column tells nothing.
func (r Rule) Learn(column *model.Column, values []float64) {
	if len(values) == 0 || alike(slices.Min(values), slices.Max(values)) || isNoise(values) {
		return
	}
	if r.way == Bins {
		r.learnBins(column, values)
		return
	}
	if column.Mean, column.Deviation = Moments(values); r.way == Robust {
		tameOutliers(column, values)
	}
}

// alike reports whether two numbers differ by no more than rounding, as 0.3 and 0.1 + 0.2 do.
func alike(low, high float64) bool {
	const rounding = 0x1p-48
	return high-low <= rounding*max(math.Abs(low), math.Abs(high))
}

// Moments returns the mean and the population's standard deviation, which is exactly 0 for equal values.
func Moments(values []float64) (mean, deviation float64) {
	if len(values) == 0 || slices.Min(values) == slices.Max(values) {
		return 0, 0
	}
	for _, value := range values {
		mean += value
	}
	mean /= float64(len(values))
	for _, value := range values {
		deviation += float64((value - mean) * (value - mean)) // unfused, for the same bits on every machine
	}
	return mean, math.Sqrt(deviation / float64(len(values)))
}

// tameOutliers takes the moments without the extremes, where those few would flatten all the other values.
func tameOutliers(column *model.Column, values []float64) {
	const extremes, dominance, clip = 100, 4, 6
	slices.Sort(values)
	cut := min(len(values)/extremes+1, len(values)/4)
	rest := values[cut : len(values)-cut]
	if mean, deviation := Moments(rest); !alike(rest[0], rest[len(rest)-1]) && !(column.Deviation <= dominance*deviation) {
		column.Mean, column.Deviation, column.Clip = mean, deviation, clip
	}
}

// StandIn starts a sentence on what takes the place of a missing number in these columns.
func StandIn(columns []model.Column) string {
	if slices.ContainsFunc(columns, func(c model.Column) bool { return c.Clip > 0 }) {
		return "A central value of the training rows"
	}
	return "The training mean"
}

// isNoise reports whether values differ only by the rounding of float32, or are what is left of sums that should be 0.
// Whole numbers are exact, however close.
func isNoise(values []float64) bool {
	const (
		fewSteps, float32Steps = 4, 0x1p-22
		residue, residueBits   = 1e-12, 12
	)
	var distinct []float64
	residues := true
	for _, v := range values {
		fraction, _ := math.Frexp(v)
		residues = residues && math.Abs(v) < residue && math.Mod(math.Ldexp(fraction, residueBits), 1) == 0
		if len(distinct) <= fewSteps && !slices.Contains(distinct, v) {
			distinct = append(distinct, v)
		}
		if len(distinct) > fewSteps && !residues {
			return false
		}
	}
	if residues {
		return true
	}
	low, high := slices.Min(distinct), slices.Max(distinct)
	return high-low < 0.5 && high-low <= float32Steps*math.Abs(low)
}
