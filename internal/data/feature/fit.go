package feature

import (
	"errors"
	"math"
	"runtime"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// fit fills in the scales, categories and words of Columns, and leaves out those that can tell nothing.
func (t *table) fit(rows []int) (shape model.Shape, encoding model.Encoding, err error) {
	const bytesPerRow = 128 // in a map of different cells
	if err := memory.Check("learning the columns", int64(min(runtime.GOMAXPROCS(0), len(t.Columns)))*int64(len(rows))*bytesPerRow); err != nil {
		return shape, encoding, err
	}
	t.isFitted = true
	numbers := 0
	for _, column := range t.Columns {
		if column.Role == model.NumberColumn || column.Role == model.TimeColumn {
			numbers++
		}
	}
	rule := scaling.NewRule(t.Options.Scaling, len(rows), numbers)
	surveys := make([]survey, len(t.Columns))
	buffers := make(chan []float64, runtime.GOMAXPROCS(0))
	parallel.For(len(t.Columns), func(i int) {
		switch column, source := &t.Columns[i], t.Sources[i]; column.Role {
		case model.NumberColumn:
			var values []float64
			select {
			case values = <-buffers:
			default:
				values = make([]float64, 0, len(rows))
			}
			t.learnNumber(column, present(source, rows, values), len(rows), rule)
			column.Written = source.Form(rows)
			select {
			case buffers <- values:
			default:
			}
		case model.CategoryColumn:
			column.Categories, surveys[i] = categories(source, rows, t.IsDeclared(source), maxCategories)
			column.Boolean = label.AreTruths(column.Categories)
		}
	})
	t.fitPictures(rows)
	for i, column := range t.Columns {
		if column.Role == model.TimeColumn {
			t.fitTime(i, rows, rule)
		}
	}
	if err := t.fitText(rows, surveys); err != nil {
		return shape, encoding, err
	}
	if t.teacher != nil {
		t.fitCodes(surveys)
	}
	if t.prune(surveys); t.teacher != nil {
		t.dropUseless()
	}
	inputs := 0
	for _, column := range t.Columns {
		inputs += column.Inputs()
	}
	if inputs > 0 {
		return model.Vector(inputs), model.Encoding{Kind: model.TableInput, Columns: t.Columns, Missing: t.Frame.Missing(), Encoders: t.encoders}, nil
	}
	const none = "no column is left as a feature: each is the label, an id, ignored, constant, or text that seldom repeats"
	if t.Frame.HasLists() {
		return shape, encoding, errors.New(none + "; --shape reads a list of numbers as an image's pixels")
	}
	return shape, encoding, errors.New(none)
}

// learnNumber takes the values that are not missing from so many rows. Of one value and blanks, it keeps which is which.
func (t *table) learnNumber(column *model.Column, values []float64, rows int, rule scaling.Rule) {
	if rule.Learn(column, values); column.Deviation == 0 && len(values) > 0 && len(values) < rows && t.Options.Features == spec.AutoFeatures {
		column.Mean, column.Deviation, column.Clip, column.MarksMissing = values[0], max(math.Abs(values[0]), 1), 1, true
	}
}

// present appends the numbers in these rows that are not missing. Screen has found those that cannot be read.
func present(c *frame.Column, rows []int, values []float64) []float64 {
	for _, row := range rows {
		if value, err := c.Number(row); err == nil && !math.IsNaN(value) {
			values = append(values, value)
		}
	}
	return values
}

// prune ignores the columns that have no inputs to give, and says what became of each.
func (t *table) prune(surveys []survey) {
	var constant, unique, lists, cut, text, clipped, codes, withMeans []*frame.Column
	for i := range t.Columns {
		column, source, s := &t.Columns[i], t.Sources[i], surveys[i]
		ignored := model.Column{Name: column.Name, Role: model.IgnoredColumn}
		isCategory := column.Role == model.CategoryColumn
		if isCategory && !t.IsDeclared(source) {
			t.noteDoubts(source, column.Categories, s)
		}
		if column.Role == model.NumberColumn && len(column.Derived) > 0 {
			codes = append(codes, source)
		}
		if hasMeans(*column) {
			withMeans = append(withMeans, source)
		}
		switch {
		case (column.Role == model.NumberColumn || column.Role == model.TimeColumn) && column.Deviation == 0, isCategory && s.distinct < 2:
			constant, *column = append(constant, source), ignored
		case isCategory && column.Inputs() == 0 && source.ListLength() > 0:
			lists, *column = append(lists, source), ignored
		case isCategory && column.Inputs() == 0, column.Role == model.TextColumn && column.OwnInputs() == 0:
			unique, *column = append(unique, source), ignored
		case column.Role == model.TextColumn && column.Embedding == nil:
			text = append(text, source)
		case isCategory && len(column.Categories) == maxCategories && s.distinct > maxCategories+1 && !hasMeans(*column):
			cut = append(cut, source)
		case column.Clip > 0 && t.Options.Scaling == scaling.Robust && !column.MarksMissing:
			clipped = append(clipped, source)
		}
	}
	f := t.Frame
	f.NoteColumns("Left out as constant in the training rows: %s.", constant)
	f.NoteColumns("Left out as dates, or as text that seldom repeats: %s; --categorical keeps a column.", unique)
	f.NoteColumns("Left out as lists of numbers: %s; --shape reads them as an image's pixels.", lists)
	f.NoteColumns("Free text becomes TF-IDF word features in %s.", text)
	f.NoteColumns("Whole numbers are also taken as codes in %s.", codes)
	f.NoteColumns("Values or words also stand for the mean label of their other rows in %s.", withMeans)
	f.NoteColumns("Outliers are clipped, and kept out of the scale, in %s.", clipped)
	if len(cut) > 0 {
		t.Notes.Add("Only the %d commonest values count in %s; --categorical keeps all.", maxCategories, frame.Describe(cut))
	}
}
