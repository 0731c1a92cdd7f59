package table

import (
	"errors"
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// ErrNoRows is the fault of a table that is empty, as a part of a larger one may be.
var ErrNoRows = errors.New("the table has no rows")

// Builder makes a frame of cells that are already split, row by row.
type Builder struct {
	// frame is nil until a sheet's first rows, which wait in sample, have shown its layout. From then on they go to body.
	frame   *frame.Frame
	isSheet bool
	sample  []record
	body    *body
	last    int
	cells   [][]byte
	options Options
	notes   *input.Notes
}

// NewBuilder starts a table whose columns have these names, and whose rows are all data.
func NewBuilder(names []string, options Options, notes *input.Notes) *Builder {
	return &Builder{frame: frame.New(len(names), append([]string{}, names...), options.cells(), notes), options: options}
}

// NewSheet starts a table whose titles, header and totals are found as in the CSV file that a spreadsheet would save.
// It takes only Add.
func NewSheet(options Options, notes *input.Notes) *Builder {
	return &Builder{isSheet: true, options: options, notes: notes}
}

// Nominal says that a column holds categories, even if they are numbers or seldom repeat.
func (b *Builder) Nominal(column int) { b.frame.Columns[column].Nominal = true }

// Label says that the file marks a column as the label.
func (b *Builder) Label(column int) { b.frame.Label = b.frame.Columns[column] }

// Add copies the next row, whose number in messages is line. Cells that it lacks at its end are empty.
// An error says that the table is past a limit, or that a sheet's layout is in doubt.
func (b *Builder) Add(line int, cells [][]byte) error {
	b.cells = b.cells[:0]
	for _, cell := range cells {
		b.cells = append(b.cells, frame.Trim(cell))
	}
	r := record{line: line, cells: b.cells, afterBlank: line > b.last+1}
	switch {
	case r.extent() > frame.MaxColumns:
		return fmt.Errorf("%s: the row has more than the limit of %d cells", b.options.place(line), frame.MaxColumns)
	case b.isSheet:
		return b.addToSheet(r)
	case len(cells) > len(b.frame.Columns):
		b.Reject(line, fmt.Errorf("the row has %s, and the table has %s", input.Count(len(cells), "cell"), input.Count(len(b.frame.Columns), "column")))
		return nil
	}
	return b.frame.AddRow(line, r.cells)
}

// AddValues is Add for a file that knows its values' types. There is at most one for each column.
func (b *Builder) AddValues(line int, values []frame.Value) error {
	return b.frame.AddValues(line, values)
}

// Reject records a row that cannot be read. It keeps its number, so that later rows keep theirs.
func (b *Builder) Reject(line int, cause error) {
	b.frame.Reject(line, fmt.Errorf("%s: %w", b.options.place(line), cause))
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
	if b.body, err = newBody(b.sample, b.options, b.notes); err != nil {
		return err
	}
	for _, r := range b.sample {
		if err := b.body.add(r); err != nil {
			return err
		}
	}
	b.frame, b.sample = b.body.frame, nil
	return nil
}

func (b *Builder) addPadded(r record) error {
	for l := &b.body.layout; l.width < len(r.cells); l.width++ {
		b.frame.AddColumn("")
		l.header = l.header.padded(l.width + 1)
	}
	return b.body.add(r.padded(b.body.width))
}

// Table ends the work. Rows that were rejected are in the frame's Bad.
func (b *Builder) Table() (*frame.Frame, error) {
	if len(b.sample) > 0 {
		if err := b.layOut(); err != nil {
			return nil, err
		}
	}
	switch f := b.frame; {
	case b.body != nil:
		return f, b.body.finish()
	case f != nil && f.Len() == 0 && f.Bad.Len() > 0:
		return nil, f.Bad.Settle(false, nil)
	case f == nil || f.Len() == 0:
		return nil, ErrNoRows
	case len(f.Columns) == 0:
		return nil, errors.New("the table has no columns")
	}
	b.frame.Close(len(b.frame.Columns))
	return b.frame, nil
}

// FromRows makes a frame of rows that a program gives, whose numbers have a decimal point.
// With no header, the columns have no names.
func FromRows(header []string, rows [][]string, missing []string) (*frame.Frame, error) {
	if len(rows) == 0 {
		return nil, errors.New("there are no rows")
	}
	width := len(header)
	if header == nil {
		width = len(rows[0])
	}
	f := frame.New(width, header, frame.Options{Decimal: '.', Missing: missing, InMemory: true}, new(input.Notes))
	cells := make([][]byte, width)
	for i, row := range rows {
		if len(row) != width {
			return nil, fmt.Errorf("row %d has %s, and the table has %s", i+1, input.Count(len(row), "cell"), input.Count(width, "column"))
		}
		for j, cell := range row {
			cells[j] = frame.Trim([]byte(cell))
		}
		if err := f.AddRow(i+1, cells); err != nil {
			return nil, err
		}
	}
	f.Close(width)
	return f, nil
}
