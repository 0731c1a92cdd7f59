package feature

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/sift"
	"github.com/trish-gpu/trish-gpu/model"
)

// view is one number for each row that a column gives.
type view struct {
	column int
	number func(row int) float64
}

// viewsOf has a view for each step of column i that is not one of words.
func (t *table) viewsOf(i int) (views []view) {
	column := &t.Columns[i]
	for _, part := range partsOf(column) {
		var number func(int) float64
		switch s := t.stepOf(i, part).(type) {
		case numberStep:
			number = func(row int) float64 { value, _ := s.source.Number(row); return value }
		case timeStep:
			number = s.number
		case categoryStep:
			number = func(row int) float64 { slot, _ := s.slot(s.source.Cell(row)); return float64(slot) }
		default:
			continue
		}
		views = append(views, view{i, number})
	}
	return views
}

// dropUseless leaves out the columns that tell nothing, where they are most of the table and validation gains by it.
// Words, pictures, and values whose means have proved their worth, always stay.
func (t *table) dropUseless() {
	// With more rows for each column, the networks are not misled. The search reads at most mostValues.
	const fewestColumns, rowsPerColumn, fewestRows, mostValues = 12, 300, 60, 1 << 24
	used, rows := 0, len(t.teacher.rows)
	for _, column := range t.Columns {
		used += min(column.Inputs(), 1)
	}
	if used < fewestColumns || rows < fewestRows || rows > rowsPerColumn*used {
		return
	}
	h := t.teacher.thinned(max(mostValues/used, 1000))
	var views []view
	for i := range t.Columns {
		views = append(views, t.viewsOf(i)...)
	}
	data := sift.Table{Columns: make([][]byte, len(views)), Targets: h.targetsOf(0), Parts: h.parts, Classes: h.targets == nil}
	parallel.For(len(views), func(i int) {
		numbers := make([]float64, len(h.rows))
		for n, row := range h.rows {
			if numbers[n] = views[i].number(row); math.IsNaN(numbers[n]) {
				numbers[n] = -math.MaxFloat64
			}
		}
		data.Columns[i] = sift.Ranks(numbers)
	})
	if len(views) < fewestColumns {
		return
	}
	useful := data.Useful()
	if useful == nil {
		return
	}
	keep := make([]bool, len(t.Columns))
	for i, v := range views {
		keep[v.column] = keep[v.column] || useful[i]
	}
	var dropped []*frame.Column
	for i, column := range slices.Backward(t.Columns) {
		if keep[i] || column.Role == model.TextColumn || column.Role == model.PictureColumn || hasMeans(column) {
			for _, derived := range column.Derived {
				if derived.Role == model.SinceColumn {
					keep[derived.Since-1] = true
				}
			}
		} else if column.Inputs() > 0 {
			t.Columns[i], dropped = model.Column{Name: column.Name, Role: model.IgnoredColumn}, append(dropped, t.Sources[i])
		}
	}
	if slices.Reverse(dropped); len(dropped) > 0 {
		t.Notes.Add("Validation does better without %s of the %d: %s; --features plain keeps all.", input.Count(len(dropped), "column"), used, frame.Describe(dropped))
	}
}
