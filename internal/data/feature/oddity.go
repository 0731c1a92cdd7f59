package feature

import (
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/model"
)

// The kinds of cell that are not encoded as they stand.
const (
	missingNumber = iota
	failedNumber
	respelledCategory
	unseenCategory
	unknownWords
	oddityKinds
)

// oddity counts such cells in a column. It keeps the first one's text, since its part of the table may be gone by the end.
type oddity struct {
	input.RowCount
	example string
}

func (o *oddity) merge(rows input.RowCount, f *frame.Frame, source *frame.Column) {
	if rows.Count == 0 {
		return
	}
	line := f.Line(rows.First)
	if o.Merge(input.RowCount{Count: rows.Count, First: line}); o.First == line {
		o.example = string(source.Cell(rows.First))
	}
}

// note says what was odd in the rows that have been transformed.
func (t *table) note() {
	t.noteGaps()
	t.noteCutTexts()
	notes := t.Notes
	for _, c := range t.steps {
		if o := c.oddities[respelledCategory]; o.Count > 0 {
			slot, _ := newCategoryStep(c.column, c.source).slot([]byte(o.example))
			notes.Add("In %v, %s spelled otherwise than in the training rows, such as %s, read as %s.",
				c.source, input.Count(o.Count, "value"), input.Quote(o.example), input.Quote(c.column.Categories[slot]))
		}
		if o := c.oddities[unseenCategory]; o.Count > 0 && len(c.column.Categories) != maxCategories {
			notes.Add("In %v, %s with a value that no training row has, such as %s, read as missing.",
				c.source, input.Count(o.Count, "row"), input.Quote(o.example))
		}
		if o := c.oddities[unknownWords]; o.Count > 0 {
			notes.Add("In %v, %s with none of the model's words, such as %s, read as empty.", c.source, input.Count(o.Count, "row"), input.Quote(o.example))
		}
	}
}

func (t *table) noteGaps() {
	var (
		withGaps, withFailures []*frame.Column
		encodings              []model.Column
		gaps, failures         int
		example                string
	)
	for _, c := range t.steps {
		if n := c.oddities[missingNumber].Count; n > 0 {
			withGaps, encodings, gaps = append(withGaps, c.source), append(encodings, *c.column), gaps+n
		}
		if o := c.oddities[failedNumber]; o.Count > 0 {
			if withFailures, failures = append(withFailures, c.source), failures+o.Count; example == "" {
				example = o.example
			}
		}
	}
	if failures > 0 {
		t.Notes.Add("In %s, %s such as %s, read as missing.", frame.Describe(withFailures), input.Count(failures, "cell"), input.Quote(example))
	}
	if gaps > 0 {
		t.Notes.Add("%s stands in for %s in %s.", scaling.StandIn(encodings), input.Count(gaps, "missing number"), frame.Describe(withGaps))
	}
}
