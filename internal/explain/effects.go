package explain

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/model"
)

// Cells gives the frame's column for one of the model's, and each sample's row in it.
type Cells func(column int) (*frame.Column, []int)

// Effect is a column's partial dependence: the mean answer if every row had each of some values there.
type Effect struct {
	Column string
	// Numbers has those of a column of numbers, in rising order, and Names the commonest of any other.
	Numbers []float64
	Names   []string
	// Means has, for each value, the mean of each class's probability, or else of the quantity.
	Means [][]float64
}

// EffectOf returns nil for a column that is neither numbers nor categories.
func EffectOf(scorer score.Scorer, samples *sample.Samples, c Column, cells Cells) (*Effect, error) {
	const mostRows = 300
	if c.inputs.Column == nil || c.inputs.Column.Role == model.TextColumn {
		return nil, nil
	}
	source, rows := cells(c.inputs.Index)
	if source == nil {
		return nil, nil
	}
	e, donors := &Effect{Column: c.Name}, []int(nil)
	switch c.inputs.Column.Role {
	case model.NumberColumn:
		e.Numbers, donors = quantiles(source, rows)
	case model.CategoryColumn:
		e.Names, donors = commonest(source, rows)
	}
	if len(donors) < 2 {
		return nil, nil
	}
	some, answers := sample.All(min(samples.Len(), mostRows)), task.Of(scorer.File)
	for _, donor := range donors {
		var a task.Answer
		means := make([]float64, max(len(scorer.File.Classes), 1))
		changed := mixed(samples, some, slices.Repeat([]int{donor}, len(some)), c.inputs.Span)
		if err := scorer.Each(changed, engine.First(len(some)), func(_ int, outputs []float32) error {
			answers.Answer(outputs, &a)
			means[0] += a.Value / float64(len(some))
			for class, p := range a.Probabilities {
				means[class] += p / float64(len(some))
			}
			return nil
		}); err != nil {
			return nil, err
		}
		e.Means = append(e.Means, means)
	}
	return e, nil
}

// quantiles returns some of a column's numbers, and a sample that has each.
func quantiles(source *frame.Column, rows []int) (numbers []float64, donors []int) {
	const points = 15
	values, order := make([]float64, len(rows)), []int(nil)
	for i, row := range rows {
		if value, err := source.Number(row); err == nil && !math.IsNaN(value) {
			values[i], order = value, append(order, i)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	for point := 0; point < points && len(order) > 0; point++ {
		if donor := order[(2*point+1)*len(order)/(2*points)]; !slices.Contains(numbers, values[donor]) {
			numbers, donors = append(numbers, values[donor]), append(donors, donor)
		}
	}
	return numbers, donors
}

// commonest returns a column's commonest cells, and a sample that has each.
func commonest(source *frame.Column, rows []int) (names []string, donors []int) {
	const most = 8
	holders := map[string][]int{}
	for i, row := range rows {
		name := cmp.Or(string(source.Cell(row)), "(empty)")
		holders[name] = append(holders[name], i)
	}
	names = slices.SortedFunc(maps.Keys(holders), func(a, b string) int { return cmp.Or(len(holders[b])-len(holders[a]), cmp.Compare(a, b)) })
	names = names[:min(len(names), most)]
	for _, name := range names {
		donors = append(donors, holders[name][0])
	}
	return names, donors
}
