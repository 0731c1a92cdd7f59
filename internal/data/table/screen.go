package table

import (
	"fmt"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/model"
)

// Screen adds the rows with a feature that cannot be read to the table's Bad, if they are to be used.
func (p *Plan) Screen(isUsed func(row int) bool) {
	var suspects []int
	for i, column := range p.Columns {
		if p.sources[i] != nil && p.sources[i].mayHaveFaults(&column) {
			suspects = append(suspects, i)
		}
	}
	if len(suspects) == 0 {
		return
	}
	t := p.table
	parallel.Parts(t.Len(), func(from, to int) {
		for row := from; row < to; row++ {
			if !isUsed(row) {
				continue
			}
			for _, i := range suspects {
				if err := p.sources[i].check(&p.Columns[i], row); err != nil {
					t.Bad.Add(int(t.lines[row]), err)
					break
				}
			}
		}
	})
}

// IsBad reports whether a row is in Bad.
func (t *Table) IsBad(row int) bool { return t.Bad.Has(int(t.lines[row])) }

// mayHaveFaults goes by the profile, so that a clean column is not read again.
func (c *Column) mayHaveFaults(column *model.Column) bool {
	otherMark := commaOnly
	if c.mark == ',' {
		otherMark = pointOnly
	}
	faults := c.counts[notNumber]+c.counts[otherMark] > 0 || c.largest > math.MaxFloat32
	switch column.Role {
	case model.NumberColumn:
		return faults || overflows(column, c.largest) || overflows(column, -c.largest)
	case model.PixelColumn:
		return faults || c.numbers() < c.len() || column.Pixels > 0
	default:
		return false
	}
}

// overflows says whether a number's input is too large. A column that has yet to be learnt has no scale.
func overflows(column *model.Column, value float64) bool {
	return column.Clip == 0 && column.Deviation > 0 && math.IsInf(float64(float32((value-column.Mean)/column.Deviation)), 0)
}

// check returns the fault of a cell of numbers or pixels, if it has one.
func (c *Column) check(column *model.Column, row int) error {
	if column.Pixels > 0 {
		switch n := listLength(c.Cell(row)); n {
		case column.Pixels:
			return nil
		case 0:
			return c.errorf(row, "is not a list of numbers")
		default:
			return c.errorf(row, "lists %s, and an image needs %d", input.Count(n, "number"), column.Pixels)
		}
	}
	value, err := c.Number(row)
	switch {
	case err != nil:
		return err
	case column.Role == model.PixelColumn && math.IsNaN(value):
		return c.errorf(row, "is missing, and an image needs every pixel")
	case overflows(column, value):
		return c.errorf(row, "is too far from the training rows' values for float32")
	}
	return nil
}

func (c *Column) errorf(row int, format string, args ...any) error {
	return fmt.Errorf("%s, %v: %s %s", c.table.Place(row), c, input.Quote(c.Cell(row)), fmt.Sprintf(format, args...))
}

// advise is errorf with a way to mend the fault.
func (c *Column) advise(row int, fault, advice string) error {
	return input.Advised{Cause: c.errorf(row, "%s", fault).Error(), Advice: advice}
}
