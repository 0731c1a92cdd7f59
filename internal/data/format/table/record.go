package table

import (
	"bytes"
	"slices"
)

// record is one row of the file, with its cells unquoted and trimmed.
type record struct {
	line  int
	cells [][]byte
	// afterBlank says that an empty row comes right before this one, and afterHollow that it had separators.
	afterBlank, afterHollow bool
	// lines is how many it takes up.
	lines int
	// quoted says that a cell is in quotes, stray that one starts with a quote that is only text,
	// and cut that the file may have ended inside a quoted cell.
	quoted, stray, cut bool
	// joined says that a message had the separator in it.
	joined bool
}

// extent returns the number of cells up to the last one that holds something.
func (r record) extent() int {
	n := len(r.cells)
	for n > 0 && len(r.cells[n-1]) == 0 {
		n--
	}
	return n
}

// filled returns the cells that hold something.
func (r record) filled() [][]byte {
	var filled [][]byte
	for _, cell := range r.cells {
		if len(cell) > 0 {
			filled = append(filled, cell)
		}
	}
	return filled
}

// isComment also takes the fence around a table that was copied from Markdown.
func (r record) isComment() bool {
	return bytes.HasPrefix(r.cells[0], []byte("#")) || bytes.HasPrefix(r.cells[0], []byte("```"))
}

func (r record) clone() record {
	r.cells = slices.Clone(r.cells)
	for i, cell := range r.cells {
		r.cells[i] = bytes.Clone(cell)
	}
	return r
}

func (r record) padded(width int) record {
	r.cells = append(r.cells, make([][]byte, width-len(r.cells))...)
	return r
}
