package xlsx

import (
	"archive/zip"
	"errors"
	"fmt"
	"iter"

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

type row struct {
	number int
	cells  []string
}

// rows streams the values as they are stored, so that no display format rounds a number.
func (w *workbook) rows(s *sheet) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		stream, err := w.Rows(s.name)
		if err != nil {
			yield(row{}, err)
			return
		}
		for number := 1; stream.Next(); number++ {
			cells, err := stream.Columns(excelize.Options{RawCellValue: true})
			if !yield(row{number, cells}, err) {
				return
			}
		}
	}
}

func (w *workbook) read(s *sheet, options table.Options, notes *input.Notes) (*frame.Frame, error) {
	if s.filled == 0 {
		return nil, errors.New("it has no value in it")
	}
	area := float64(s.rows) * float64(s.lastColumn)
	if err := input.CheckCells(w.size, area, 0); err != nil {
		return nil, err
	}
	if s.uncached > 0 {
		notes.Add("Read as missing: %s with no stored value (first: cell %s). A spreadsheet program stores them when it saves the workbook.",
			input.Count(s.uncached, "formula"), s.firstUncached)
	}
	options.Unit = "row"
	builder, typed := table.NewSheet(options, notes), s.typed
	cells, textBytes := make([][]byte, s.lastColumn), int64(0)
	for row, err := range w.rows(s) {
		if err != nil {
			return nil, fmt.Errorf("row %d: %w", row.number, err)
		}
		width := min(len(row.cells), len(cells))
		for i, value := range row.cells[:width] {
			cells[i], textBytes = append(cells[i][:0], value...), textBytes+int64(len(value))
		}
		for ; len(typed) > 0 && int(typed[0].row) <= row.number; typed = typed[1:] {
			if column := int(typed[0].column); column <= width {
				cells[column-1] = w.respell(cells[column-1], typed[0].kind, s.precisions[column])
			}
		}
		if err := input.CheckCells(w.size, area, textBytes); err != nil {
			return nil, err
		}
		if err := builder.Add(row.number, cells[min(s.firstColumn-1, width):width]); err != nil {
			return nil, err
		}
	}
	if s.strings > len(w.SharedStrings.SI) {
		return nil, errors.New("a cell refers to a text that the workbook lacks")
	}
	return builder.Table()
}

func (w *workbook) respell(cell []byte, k kind, precision spell.Precision) []byte {
	if k == boolean {
		return spell.Bool(cell[:0], string(cell) != "0" && string(cell) != "false")
	}
	moment, ok := w.moment(string(cell))
	switch {
	case !ok:
		return cell
	case k == clock:
		return spell.Clock(cell[:0], moment)
	}
	return precision.Moment(cell[:0], moment)
}
