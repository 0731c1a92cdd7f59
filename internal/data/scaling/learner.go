package scaling

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/model"
)

// Learner returns the function that fills in each number column of a table or an array, as Rule.Learn does.
// By the first release's rules, any difference between two values is a real one.
func Learner(way string, rows, numberColumns int, firstRules bool) func(column *model.Column, values []float64) {
	rule := NewRule(way, rows, numberColumns)
	return func(column *model.Column, values []float64) {
		if firstRules {
			column.Mean, column.Deviation = Moments(values)
		} else if !isNoise(values) {
			rule.Learn(column, values)
		}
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
