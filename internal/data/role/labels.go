package role

import (
	"bytes"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

// readLabels reads the label column. A word among numbers is a fault unless the model has such a class.
func (r *Roles) readLabels() (*label.Column, error) {
	c, classes := r.label, r.Classes()
	literal := r.literal[c]
	words := make(map[string]bool)
	for _, name := range classes {
		if _, isNumber := label.Value(name); !isNumber {
			words[name] = true
		}
	}
	numeric := !literal && c.IsNumeric() && (len(words) == 0 || c.Words() == 0)
	if numeric {
		if err := r.Frame.SettleMarks([]*frame.Column{c}); err != nil {
			return nil, err
		}
	}
	labels := new(label.Column)
	var absent []byte
	for row := range c.Len() {
		cell := c.Cell(row)
		_, plain := input.ParseNumber(cell)
		switch {
		case literal, plain && (!c.HasDecimalComma() || bytes.IndexByte(cell, '.') < 0), words[string(cell)]:
		case c.Nominal && string(cell) == "NA":
		case frame.IsAbsent(cell), label.IsNaN(cell), numeric && (frame.IsGap(cell) || frame.IsFailure(cell)), frame.IsSpreadsheetError(cell):
			if len(absent) == 0 {
				absent = cell
			}
			cell = nil
		case numeric:
			value, err := c.Number(row)
			if cell = strconv.AppendFloat(nil, value, 'f', -1, 64); err != nil {
				r.Frame.Bad.Add(r.Frame.Line(row), err)
				cell = nil
			}
		}
		labels.Add(cell)
	}
	if r.Frame.Bad.Len() > 0 {
		labels.Drop(r.Frame.IsBad)
	}
	if len(absent) > 0 && classes == nil {
		r.Notes.Add("%s is read as a missing label; --categorical %s makes it a class.", input.Quote(absent), c.Reference())
	}
	return labels, nil
}
