package xlsx

import (
	"archive/zip"
	"errors"
	"fmt"

	"github.com/xuri/excelize/v2"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// Read reads the sheet with this name or number, or for "" the one that holds the table, and returns its name.
// archive is content, opened.
func Read(content []byte, archive *zip.Reader, reference string, options table.Options, notes *input.Notes) (parsed *frame.Frame, name string, err error) {
	defer input.Recover("the workbook", &err)
	w, err := open(content, archive)
	if err != nil {
		return nil, "", err
	}
	var s *sheet
	if reference == "" {
		s, err = w.choose(options.Names, notes)
	} else {
		s, err = w.find(reference)
	}
	if err != nil {
		return nil, "", err
	}
	if parsed, err = w.read(s, options, notes); err != nil {
		return nil, "", fmt.Errorf("sheet %s: %w", input.Quote(s.name), err)
	}
	return parsed, s.name, nil
}

func (w *workbook) read(s *sheet, options table.Options, notes *input.Notes) (*frame.Frame, error) {
	if s.filled == 0 {
		return nil, errors.New("it has no value in it")
	}
	if len(s.uncached) > 0 {
		notes.Add("Read as missing: %s with no stored value (first: cell %s). A spreadsheet program stores them when it saves the workbook.",
			input.Count(len(s.uncached), "formula"), s.uncached[0])
	}
	first, last, textBytes, precisions := int32(excelize.MaxColumns), int32(0), 0, make(map[int32]spell.Precision)
	for _, r := range s.rows {
		for _, c := range r.cells {
			if first, last, textBytes = min(first, c.column), max(last, c.column), textBytes+len(c.stored); c.kind == date {
				moment, _ := w.moment(c.stored)
				precisions[c.column] = max(precisions[c.column], spell.PrecisionOf(moment))
			}
		}
	}
	if err := input.CheckCells(w.size, float64(len(s.rows))*float64(last), int64(textBytes)); err != nil {
		return nil, err
	}
	options.Unit = "row"
	builder, cells := table.NewSheet(options, notes), make([][]byte, last-first+1)
	for _, r := range s.rows {
		clear(cells)
		for _, c := range r.cells {
			cells[c.column-first] = w.spell(c, precisions[c.column])
		}
		if err := builder.Add(r.number, cells); err != nil {
			return nil, err
		}
	}
	return builder.Table()
}

// spell keeps a number as it is stored, so that no display format rounds it.
func (w *workbook) spell(c cell, precision spell.Precision) []byte {
	if c.kind == boolean {
		return frame.Bool(c.stored != "0" && c.stored != "false").Spell()
	}
	if c.kind != plain {
		if moment, ok := w.moment(c.stored); ok && c.kind == clock {
			return spell.Clock(nil, moment)
		} else if ok {
			return precision.Moment(nil, moment)
		}
	}
	return []byte(c.stored)
}
