package pilot

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Outliers are the few samples whose norm dwarfs the others', as a 999999 among ones makes it do.
// Their gradients and losses would decide any mean that they are part of.
type Outliers struct {
	Rows map[int]bool
	// Ratio is the greatest of their norms over an ordinary one, or 1 if there are none.
	Ratio float64
}

// FindOutliers returns the outliers of a split, which are at most a tenth of it. Pixels have none.
func FindOutliers(split *sample.Samples) Outliers {
	// Heavy tails stay below this, and a batch's mean takes the sting out of them.
	const dwarfs = 100
	outliers := Outliers{Ratio: 1}
	if split.Len() == 0 || split.Sparse == nil && split.Dense == nil {
		return outliers
	}
	norms := make([]float64, split.Len())
	for i := range norms {
		if size := split.Shape.Size(); split.Sparse == nil {
			norms[i] = trish.Norm(split.Dense[i*size:][:size])
		} else {
			_, values := split.Sparse.Row(i)
			norms[i] = trish.Norm(values)
		}
	}
	ordinary := upperDecile(norms)
	if ordinary == 0 {
		return outliers
	}
	outliers.Rows = map[int]bool{}
	for i, norm := range norms {
		if norm > dwarfs*ordinary {
			outliers.Rows[i], outliers.Ratio = true, max(outliers.Ratio, recipe.RoundTo(norm/ordinary, 2))
		}
	}
	return outliers
}

// TypicalNorms returns a run's gradient norms without the few that dominate their mean. Mostly there are none.
func TypicalNorms(norms []float64) []float64 {
	const spike, dominance = 20, 2
	if len(norms) == 0 {
		return norms
	}
	limit := spike * upperDecile(norms)
	rest := slices.DeleteFunc(slices.Clone(norms), func(norm float64) bool { return norm > limit })
	if limit > 0 && floats.Sum(norms) > dominance*floats.Sum(rest) {
		return rest
	}
	return norms
}

// upperDecile rounds down, so that of two or more values it never takes the greatest.
func upperDecile(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)*9/10]
}
