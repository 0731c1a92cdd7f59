package table

import (
	"errors"
	"math"
	"runtime"

	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// Learn fills in the scales, categories and words of Columns from these rows alone, leaves
// out the columns that can tell nothing, and returns the number of inputs. The way is dataset.Options.Scaling.
func (p *Plan) Learn(rows []int, way string) (int, error) {
	const bytesPerRow = 128 // in a map of different cells
	if err := memory.Check("learning the columns", int64(min(runtime.GOMAXPROCS(0), len(p.Columns)))*int64(len(rows))*bytesPerRow); err != nil {
		return 0, err
	}
	numbers := 0
	for _, column := range p.Columns {
		if column.Role == model.NumberColumn {
			numbers++
		}
	}
	firstRules := p.table.options.FirstRules
	learn := scaling.Learner(way, len(rows), numbers, firstRules)
	surveys := make([]survey, len(p.Columns))
	buffers := make(chan []float64, runtime.GOMAXPROCS(0))
	_ = parallel.Each(len(p.Columns), func(i int) error { // nothing fails
		switch column, source := &p.Columns[i], p.sources[i]; column.Role {
		case model.NumberColumn:
			var values []float64
			select {
			case values = <-buffers:
			default:
				values = make([]float64, 0, len(rows))
			}
			learn(column, source.present(rows, values))
			select {
			case buffers <- values:
			default:
			}
		case model.CategoryColumn:
			column.Categories, surveys[i] = source.categories(rows, p.isDeclared(source))
			column.Boolean = !firstRules && label.AreTruths(column.Categories)
		}
		return nil
	})
	if !firstRules {
		p.learnText(rows, surveys, way)
	}
	inputs := p.prune(surveys, way)
	if inputs > 0 {
		return inputs, nil
	}
	const none = "no column is left as a feature: each is the label, an id, ignored, constant, or text that seldom repeats"
	if p.table.HasLists() {
		return 0, errors.New(none + "; Options.Shape reads a list of numbers as an image's pixels")
	}
	return 0, errors.New(none)
}

// isDeclared says that the user or the file has called a column categorical.
func (p *Plan) isDeclared(c *Column) bool { return p.literal[c] || c.nominal }

// present appends the numbers in these rows that are not missing. Screen has found those that cannot be read.
func (c *Column) present(rows []int, values []float64) []float64 {
	for _, row := range rows {
		if value, err := c.Number(row); err == nil && !math.IsNaN(value) {
			values = append(values, value)
		}
	}
	return values
}

// prune ignores the columns that have no inputs to give, says what became of each, and counts the others' inputs.
func (p *Plan) prune(surveys []survey, way string) (inputs int) {
	var constant, unique, lists, cut, text, clipped []*Column
	for i := range p.Columns {
		column, source, s := &p.Columns[i], p.sources[i], surveys[i]
		ignored := model.Column{Name: column.Name, Role: model.IgnoredColumn}
		isCategory := column.Role == model.CategoryColumn
		if isCategory && !p.isDeclared(source) {
			source.noteDoubts(column.Categories, s)
		}
		switch {
		case column.Role == model.NumberColumn && column.Deviation == 0, isCategory && s.distinct < 2:
			constant, *column = append(constant, source), ignored
		case isCategory && column.Inputs() == 0 && source.listLength() > 0:
			lists, *column = append(lists, source), ignored
		case (isCategory || column.Role == model.TextColumn) && column.Inputs() == 0:
			unique, *column = append(unique, source), ignored
		case column.Role == model.TextColumn:
			text = append(text, source)
		case isCategory && len(column.Categories) == maxCategories && s.distinct > maxCategories+1:
			cut = append(cut, source)
		case column.Clip > 0 && way == scaling.Robust:
			clipped = append(clipped, source)
		}
		inputs += column.Inputs()
	}
	t := p.table
	t.noteColumns("Left out as constant in the training rows: %s.", constant)
	t.noteColumns("Left out as dates, or as text that seldom repeats: %s; Options.Categorical keeps a column.", unique)
	t.noteColumns("Left out as lists of numbers: %s; Options.Shape reads them as an image's pixels.", lists)
	t.noteColumns("Free text becomes TF-IDF word features in %s.", text)
	t.noteColumns("Outliers are clipped, and kept out of the scale, in %s.", clipped)
	if len(cut) > 0 {
		t.notes.Add("Only the %d commonest values count in %s; Options.Categorical keeps all.", maxCategories, describe(cut))
	}
	return inputs
}

// noteColumns adds a note about some columns, if there are any.
func (t *Table) noteColumns(format string, columns []*Column) {
	if len(columns) > 0 {
		t.notes.Add(format, describe(columns))
	}
}
