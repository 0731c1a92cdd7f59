package xlsx

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

type sheet struct {
	name     string
	isHidden bool
	content  []byte
	// rows has those with a value. filled counts the values, and wideRows the rows with several.
	rows             []row
	filled, wideRows int
	// uncached names the formulas that have no stored value.
	uncached []string
}

// A row's number and a cell's column count from 1.
type row struct {
	number int
	cells  []cell
}

type cell struct {
	stored string
	column int32
	kind   kind
}

// sheetXML is a worksheet whose rich text is of the library's type T. The library's own stream gives no cell's
// type and takes damaged XML for the end, and its other calls search every merged range for each cell.
type sheetXML[T fmt.Stringer] struct {
	Rows []struct {
		Number int          `xml:"r,attr"`
		Cells  []cellXML[T] `xml:"c"`
	} `xml:"sheetData>row"`
	Merged []struct {
		Range string `xml:"ref,attr"`
	} `xml:"mergeCells>mergeCell"`
}

type cellXML[T fmt.Stringer] struct {
	Place   string    `xml:"r,attr"`
	Type    string    `xml:"t,attr"`
	Style   uint      `xml:"s,attr"`
	Value   string    `xml:"v"`
	Formula *struct{} `xml:"f"`
	Inline  *T        `xml:"is"`
}

func (w *workbook) load(s *sheet) error {
	const tagBytes = 100
	err := memory.Check("its cells", tagBytes*int64(bytes.Count(s.content, []byte("<"))-bytes.Count(s.content, []byte("</"))))
	if err == nil {
		err = parse(w, s, w.SharedStrings.SI)
	}
	if err != nil {
		return fmt.Errorf("sheet %s can't be read: %w", input.Quote(s.name), err)
	}
	return nil
}

func parse[T fmt.Stringer](w *workbook, s *sheet, shared []T) error {
	var parsed sheetXML[T]
	decoder := xml.NewDecoder(bytes.NewReader(s.content))
	decoder.CharsetReader = w.CharsetReader
	if err := decoder.Decode(&parsed); err != nil && len(s.content) > 0 {
		return err
	}
	number := 0
	for _, stored := range parsed.Rows {
		r, column := row{number: cmp.Or(stored.Number, number+1)}, 0
		if r.number <= number || r.number > excelize.TotalRows {
			return fmt.Errorf("row %d is out of order, or over the limit of %d", r.number, excelize.TotalRows)
		}
		for _, c := range stored.Cells {
			previous := column
			if column++; c.Place != "" {
				column, _, _ = excelize.CellNameToCoordinates(c.Place)
			}
			if column <= previous || column > excelize.MaxColumns {
				return fmt.Errorf("a cell of row %d is out of order, or past the limit of %d columns", r.number, excelize.MaxColumns)
			}
			switch text, ok := c.text(shared); {
			case !ok:
				return errors.New("a cell refers to a text that the workbook lacks")
			case text != "":
				r.cells = append(r.cells, cell{text, int32(column), w.kindOf(c.Type, c.Style)})
			case c.Formula != nil && c.Type != "str": // which is the type of an empty result
				place, _ := excelize.CoordinatesToCellName(column, r.number)
				s.uncached = append(s.uncached, place)
			}
		}
		if number = r.number; len(r.cells) > 0 {
			s.rows, s.filled, s.wideRows = append(s.rows, r), s.filled+len(r.cells), s.wideRows+min(len(r.cells)-1, 1)
		}
	}
	for _, merged := range parsed.Merged {
		s.fillDown(merged.Range)
		if err := input.CheckCells(w.size, 8*float64(s.filled), 0); err != nil {
			return err
		}
	}
	return nil
}

// fillDown repeats a merged cell's value in the rows below that have values of their own. The others are only
// the lower part of a title, or of a tall row.
func (s *sheet) fillDown(merged string) {
	corner, opposite, _ := strings.Cut(merged, ":")
	column, top, _ := excelize.CellNameToCoordinates(corner)
	_, bottom, _ := excelize.CellNameToCoordinates(opposite)
	first, found := slices.BinarySearchFunc(s.rows, top, func(r row, number int) int { return r.number - number })
	if !found {
		return
	}
	at := slices.IndexFunc(s.rows[first].cells, func(c cell) bool { return int(c.column) == column })
	for i := first + 1; at >= 0 && i < len(s.rows) && s.rows[i].number <= bottom; i++ {
		s.rows[i].cells, s.filled = append(s.rows[i].cells, s.rows[first].cells[at]), s.filled+1
	}
}

func (c *cellXML[T]) text(shared []T) (string, bool) {
	switch {
	case c.Inline != nil:
		return (*c.Inline).String(), true
	case c.Type != "s" || c.Value == "":
		return c.Value, true
	}
	index, err := strconv.ParseUint(strings.TrimSpace(c.Value), 10, 32)
	if err != nil || int(index) >= len(shared) {
		return "", false
	}
	return shared[index].String(), true
}
