// Package explain says which columns a model goes by, and how, by changing its inputs and watching its outputs.
package explain

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	shuffles = 5
	// mostFeatures is how many of a sparse file's features are ranked: the commonest.
	mostFeatures = 200
)

// ErrNoColumns reports a model that takes nothing but pictures.
var ErrNoColumns = errors.New("the model takes pictures, and has no columns to rank; report shows the pictures that it gets wrong")

// Column is how much a model needs one column.
type Column struct {
	Name string `json:"name"`
	// Importance is the mean rise of the measure when the column is shuffled, and Spread its deviation between shuffles.
	Importance float64 `json:"importance"`
	Spread     float64 `json:"spread"`

	inputs feature.Inputs
}

// Ranking lists a model's columns, the most important first.
type Ranking struct {
	// Measure is "log loss" or "RMSE", and Unshuffled its value on the Rows as they are.
	Measure    string   `json:"measure"`
	Unshuffled float64  `json:"unshuffled"`
	Rows       int      `json:"rows"`
	Columns    []Column `json:"columns"`
}

// Rows returns how many samples a ranking can take for about so many operations.
func Rows(file *model.File, samples *sample.Samples, operations float64) int {
	const fewest, most = 100, 5000
	first := file.Net.Layers[0].Weight.Len * file.Networks()
	each := 2 * (float64(len(file.Weights)) - float64(first)*(1-sample.Density(samples)))
	return int(min(max(operations/(each*shuffles*float64(1+len(columnsOf(file, samples)))), fewest), most))
}

// Rank shuffles each column among labelled samples that the model has not learnt from.
func Rank(scorer score.Scorer, samples *sample.Samples) (r Ranking, err error) {
	columns := columnsOf(scorer.File, samples)
	if !slices.ContainsFunc(columns, func(c feature.Inputs) bool { return c.Column != nil || c.Embedding == nil }) {
		return r, ErrNoColumns
	}
	rows := sample.All(samples.Len())
	measure := func(of *sample.Samples) (float64, error) {
		t, err := scorer.Tally(of, engine.First(of.Len()))
		if e := t.Errors(); e != nil {
			r.Measure = "RMSE"
			return float64(e.RMSE), err
		}
		r.Measure = "log loss"
		return t.Loss(), err
	}
	if r.Unshuffled, err = measure(samples); err != nil {
		return r, err
	}
	r.Rows = len(rows)
	for _, c := range columns {
		// Every column gets the same shuffles, so that their differences are not the shuffles'.
		rng, rises := rand.New(rand.NewPCG(1, 1)), make([]float64, shuffles)
		for i := range rises {
			if rises[i], err = measure(mixed(samples, rows, rng.Perm(len(rows)), c.Span)); err != nil {
				return r, err
			}
		}
		mean, spread := stat.MeanStdDev(rises, nil)
		if math.IsNaN(mean + spread) {
			return r, errors.New("the model's outputs overflow on these rows")
		}
		r.Columns = append(r.Columns, Column{c.Name, mean - r.Unshuffled, spread, c})
	}
	slices.SortStableFunc(r.Columns, func(a, b Column) int { return cmp.Compare(b.Importance, a.Importance) })
	return r, nil
}

// columnsOf returns a model's columns, or those features of a sparse file that the samples have most often.
func columnsOf(file *model.File, samples *sample.Samples) []feature.Inputs {
	if file.Encoding.Kind != model.SparseInput || samples.Sparse == nil {
		return feature.InputsOf(file.Encoding, samples.Shape)
	}
	counts := map[int32]int{}
	for _, input := range samples.Sparse.Columns {
		counts[input]++
	}
	var columns []feature.Inputs
	for input := range counts {
		columns = append(columns, feature.SparseInput(file.Encoding, int(input)))
	}
	slices.SortFunc(columns, func(a, b feature.Inputs) int {
		return cmp.Or(counts[int32(b.Offset)]-counts[int32(a.Offset)], a.Offset-b.Offset)
	})
	return columns[:min(len(columns), mostFeatures)]
}

// mixed returns these rows, each with a run of inputs from its donor. A negative donor gives zeros.
func mixed(samples *sample.Samples, rows, donors []int, span model.Span) *sample.Samples {
	return mixedEach(samples, rows, donors, func(int) model.Span { return span })
}

// mixedEach is mixed with a run of its own for each of the rows.
func mixedEach(samples *sample.Samples, rows, donors []int, spanOf func(i int) model.Span) *sample.Samples {
	out, size := samples.Subset(rows), samples.Shape.Size()
	if samples.Sparse == nil {
		for i, donor := range donors {
			if into := spanOf(i).Of(out.Dense[i*size:]); donor < 0 {
				clear(into)
			} else {
				copy(into, spanOf(i).Of(samples.Dense[donor*size:]))
			}
		}
		return out
	}
	sparse := &sample.Sparse{RowStart: []int64{0}}
	take := func(row, from, to int) {
		columns, values := samples.Sparse.Row(row)
		columns, values = sample.Within(columns, values, from, to)
		sparse.Columns, sparse.Values = append(sparse.Columns, columns...), append(sparse.Values, values...)
	}
	for i, row := range rows {
		span := spanOf(i)
		if take(row, 0, span.Offset); donors[i] >= 0 {
			take(donors[i], span.Offset, span.Offset+span.Len)
		}
		take(row, span.Offset+span.Len, size)
		sparse.RowStart = append(sparse.RowStart, int64(len(sparse.Columns)))
	}
	out.Sparse = sparse
	return out
}
