package feature

import (
	"math"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/model"
)

func (t *table) screen() (*input.BadRows, error) {
	if t.encoded = map[*frame.Column][]encodedText{}; t.cut == nil {
		t.cut = map[*frame.Column]cutTexts{}
	}
	var suspects []int
	for i := range t.Columns {
		if t.Sources[i] != nil && mayHaveFaults(t.Sources[i], &t.Columns[i]) {
			suspects = append(suspects, i)
		}
	}
	f, isUsed := t.Frame, t.usedRows()
	parallel.Parts(f.Len(), func(from, to int) {
		for row := from; row < to; row++ {
			for i := 0; i < len(suspects) && isUsed(row); i++ {
				if err := checkCell(t.Sources[suspects[i]], &t.Columns[suspects[i]], row); err != nil {
					f.Bad.Add(f.Line(row), err)
					break
				}
			}
		}
	})
	if err := t.screenPictures(); err != nil {
		return f.Bad, err
	}
	if f.Bad.Len() > 0 {
		t.Labels.Drop(f.IsBad)
	}
	return f.Bad, nil
}

// usedRows tells the rows that will be transformed from those that are left out for want of a label.
func (t *table) usedRows() func(row int) bool {
	all := t.WantsPixels() || !t.Labelled
	return func(row int) bool { return all || t.Labels.IDs[row] >= 0 }
}

// mayHaveFaults goes by the profile, so that a clean column is not read again.
func mayHaveFaults(c *frame.Column, column *model.Column) bool {
	switch column.Role {
	case model.NumberColumn:
		return c.MayFail() || overflows(column, c.Largest()) || overflows(column, -c.Largest())
	case model.TimeColumn:
		return c.Kind == frame.TextKind
	case model.PixelColumn:
		return c.MayFail() || c.Numbers() < c.Len() || column.Pixels > 0
	default:
		return false
	}
}

// overflows says whether a number's input is too large. A column that has yet to be learnt has no scale.
func overflows(column *model.Column, value float64) bool {
	return column.Clip == 0 && column.Deviation > 0 && math.IsInf(float64(float32((value-column.Mean)/column.Deviation)), 0)
}

// checkCell returns the fault of a cell of numbers, dates or pixels, if it has one.
func checkCell(c *frame.Column, column *model.Column, row int) error {
	if column.Role == model.TimeColumn {
		_, _, err := c.Moment(row)
		return err
	}
	if column.Pixels > 0 {
		switch n := frame.ListLength(c.Cell(row)); n {
		case column.Pixels:
			return nil
		case 0:
			return c.Errorf(row, "is not a list of numbers")
		default:
			return c.Errorf(row, "lists %s, and an image needs %d", input.Count(n, "number"), column.Pixels)
		}
	}
	value, err := c.Number(row)
	switch {
	case err != nil:
		return err
	case column.Role == model.PixelColumn && math.IsNaN(value):
		return c.Errorf(row, "is missing, and an image needs every pixel")
	case overflows(column, value):
		return c.Errorf(row, "is too far from the training rows' values for float32")
	}
	return nil
}
