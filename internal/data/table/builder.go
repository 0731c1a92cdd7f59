package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// Builder makes a table of cells that are already split, row by row.
type Builder struct {
	table *Table
	// A sheet's first rows wait in sample until they show its layout, and from then on go to body.
	isSheet bool
	sample  []record
	body    *body
	last    int
	cells   [][]byte
}

// NewBuilder starts a table whose columns have these names, and whose rows are all data.
func NewBuilder(names []string, options Options, notes *input.Notes) *Builder {
	t := newTable(options, notes)
	t.HasHeader = true
	t.addColumns(len(names), names)
	return &Builder{table: t}
}

// NewSheet starts a table whose titles, header and totals are found as in the CSV file that a spreadsheet would save.
func NewSheet(options Options, notes *input.Notes) *Builder {
	return &Builder{table: newTable(options, notes), isSheet: true}
}

// Nominal says that a column holds categories, even if they are numbers or seldom repeat. It is not for a sheet.
func (b *Builder) Nominal(column int) { b.table.Columns[column].nominal = true }

// Add copies the next row, whose number in messages is line. Cells that it lacks at its end are empty.
// An error says that the table is past a limit, or that a sheet's layout is in doubt.
func (b *Builder) Add(line int, cells [][]byte) error {
	b.cells = b.cells[:0]
	for _, cell := range cells {
		b.cells = append(b.cells, trim(cell))
	}
	t, r := b.table, record{line: line, cells: b.cells, afterBlank: line > b.last+1}
	switch {
	case r.extent() > maxColumns:
		return fmt.Errorf("%s: the row has more than the limit of %d cells", t.options.place(line), maxColumns)
	case b.isSheet:
		return b.addToSheet(r)
	case len(cells) > len(t.Columns):
		b.Reject(line, fmt.Errorf("the row has %s, and the table has %s", input.Count(len(cells), "cell"), input.Count(len(t.Columns), "column")))
		return nil
	}
	b.last = line
	return t.addRow(r)
}

// Reject records a row that cannot be read. It keeps its number, so that later rows keep theirs.
func (b *Builder) Reject(line int, cause error) {
	b.table.reject(line, fmt.Errorf("%s: %w", b.table.options.place(line), cause))
}

func (b *Builder) addToSheet(r record) error {
	if r.cells = r.cells[:r.extent()]; len(r.cells) == 0 {
		return nil
	}
	b.last, r.afterHollow = r.line, r.afterBlank
	if b.body != nil {
		return b.addPadded(r)
	}
	if b.sample = append(b.sample, r.clone()); len(b.sample) < sampleRows {
		return nil
	}
	return b.layOut()
}

func (b *Builder) layOut() (err error) {
	width := 0
	for _, r := range b.sample {
		width = max(width, len(r.cells))
	}
	for i, r := range b.sample {
		b.sample[i] = r.padded(width)
	}
	if b.body, err = b.table.layOut(b.sample); err != nil {
		return err
	}
	for _, r := range b.sample {
		if err := b.body.add(r); err != nil {
			return err
		}
	}
	b.sample = nil
	return nil
}

func (b *Builder) addPadded(r record) error {
	for l := &b.body.layout; l.width < len(r.cells); l.width++ {
		b.table.addColumn("")
		l.header = l.header.padded(l.width + 1)
	}
	return b.body.add(r.padded(b.body.width))
}

// Table ends the work. Rows that were rejected are in the table's Bad.
func (b *Builder) Table() (*Table, error) {
	t := b.table
	if len(b.sample) > 0 {
		if err := b.layOut(); err != nil {
			return nil, err
		}
	}
	switch {
	case b.body != nil:
		return t, b.body.finish()
	case t.Len() == 0 && t.Bad.Len() > 0:
		return nil, t.Bad.Settle(false, nil)
	case t.Len() == 0:
		return nil, errors.New("the table has no rows")
	case len(t.Columns) == 0:
		return nil, errors.New("the table has no columns")
	}
	t.profile()
	return t, nil
}

// FromRows makes a table of rows that a program gives. With no header, the columns have no names.
func FromRows(header []string, rows [][]string, options Options) (*Table, error) {
	t := newTable(options, new(input.Notes))
	t.HasHeader, t.fromRows = header != nil, true
	if len(rows) == 0 {
		return nil, errors.New("there are no rows")
	}
	width := len(header)
	if header == nil {
		width = len(rows[0])
	}
	t.addColumns(width, header)
	cells := make([][]byte, width)
	for i, row := range rows {
		if len(row) != width {
			return nil, fmt.Errorf("row %d has %s, and the table has %s", i+1, input.Count(len(row), "cell"), input.Count(width, "column"))
		}
		for j, cell := range row {
			cells[j] = trim([]byte(cell))
		}
		if err := t.addRow(record{line: i + 1, cells: cells}); err != nil {
			return nil, err
		}
	}
	t.profile()
	return t, nil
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
