package xlsx

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
)

// outline is what the library's stream of rows does not tell: it gives no cell's type, and takes damaged XML
// for the sheet's end.
type outline struct {
	// typed lists the cells that are not plain, in the sheet's order.
	typed []typedCell
	// precisions holds, by column, what its dates need.
	precisions map[int]spell.Precision
	// rows counts those with a value, wideRows those with several, and filled the values.
	rows, wideRows, filled  int
	firstColumn, lastColumn int
	// uncached counts the formulas that have no stored value, and firstUncached names one.
	uncached      int
	firstUncached string
	// strings is how many shared strings the cells need.
	strings int
}

type typedCell struct {
	row    int32
	column int16
	kind   kind
}

type surveyor struct {
	outline
	book *workbook
	// row and column count from 1.
	row, column, inRow int
	cell               cell
}

type cell struct {
	storage                     string // the attribute t
	style                       int
	value                       string
	hasFormula, hasValue, inner bool
}

func (w *workbook) survey(s *sheet) error {
	if s.outline != nil {
		return nil
	}
	v := surveyor{book: w, outline: outline{precisions: make(map[int]spell.Precision), firstColumn: excelize.MaxColumns}}
	decoder := xml.NewDecoder(bytes.NewReader(s.content))
	decoder.CharsetReader = w.CharsetReader
	for depth := 0; ; {
		token, err := decoder.Token()
		switch token := token.(type) {
		case xml.StartElement:
			if depth++; depth > maxDepth {
				err = fmt.Errorf("its XML is nested deeper than the limit of %d levels", maxDepth)
			} else {
				err = v.start(token)
			}
		case xml.CharData:
			if v.cell.inner {
				v.cell.value += string(token)
			}
		case xml.EndElement:
			if depth, v.cell.inner = depth-1, false; token.Name.Local == "c" {
				v.endCell()
			}
		}
		if errors.Is(err, io.EOF) {
			s.outline = &v.outline
			return nil
		} else if err != nil {
			return fmt.Errorf("sheet %s can't be read past row %d: %w", input.Quote(s.name), v.row, err)
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (v *surveyor) start(element xml.StartElement) (err error) {
	switch element.Name.Local {
	case "row":
		row := v.row + 1
		if place := attribute(element, "r"); place != "" {
			row, _ = strconv.Atoi(place)
		}
		if row <= v.row || row > excelize.TotalRows {
			return fmt.Errorf("the next row's number is out of order, or over the limit of %d", excelize.TotalRows)
		}
		v.row, v.column, v.inRow = row, 0, 0
	case "c":
		column := v.column + 1
		if place := attribute(element, "r"); place != "" {
			column, _, err = excelize.CellNameToCoordinates(place)
		}
		if err != nil || column <= v.column || column > excelize.MaxColumns {
			return fmt.Errorf("a cell is out of order, or past the limit of %d columns", excelize.MaxColumns)
		}
		v.column, v.cell = column, cell{storage: attribute(element, "t")}
		if style := attribute(element, "s"); style != "" {
			v.cell.style, err = strconv.Atoi(style)
		}
	case "f":
		v.cell.hasFormula = true
	case "v":
		v.cell.inner = true
	case "t":
		v.cell.hasValue = true
	}
	return err
}

func (v *surveyor) endCell() {
	c := v.cell
	if c.value == "" && !c.hasValue {
		// A formula whose result is the empty string has the storage "str".
		if c.hasFormula && c.storage != "str" {
			if v.uncached++; v.uncached == 1 {
				v.firstUncached, _ = excelize.CoordinatesToCellName(v.column, v.row)
			}
		}
		return
	}
	v.filled, v.firstColumn, v.lastColumn = v.filled+1, min(v.firstColumn, v.column), max(v.lastColumn, v.column)
	switch v.inRow++; v.inRow {
	case 1:
		v.rows++
	case 2:
		v.wideRows++
	}
	k := v.book.kindOf(c)
	if k == date {
		if moment, ok := v.book.moment(c.value); ok {
			v.precisions[v.column] = max(v.precisions[v.column], spell.PrecisionOf(moment))
		}
	}
	if k != plain {
		v.typed = append(v.typed, typedCell{int32(v.row), int16(v.column), k})
	}
	if c.storage == "s" {
		index, _ := strconv.Atoi(c.value)
		v.strings = max(v.strings, index+1)
	}
}

func (w *workbook) kindOf(c cell) kind {
	switch {
	case c.storage == "b":
		return boolean
	case c.storage == "d":
		return date
	case (c.storage == "" || c.storage == "n") && c.style >= 0 && c.style < len(w.styles):
		return w.styles[c.style]
	}
	return plain
}
