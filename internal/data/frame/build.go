package frame

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// New starts a table of so many columns, to which rows are then added. Names is nil where it has no header.
func New(width int, names []string, options Options, notes *input.Notes) *Frame {
	f := &Frame{HasHeader: names != nil, Bad: new(input.BadRows), options: options, notes: notes, copies: make(map[string]int)}
	f.Place = func(row int) string { return options.Place(f.Line(row)) }
	var repeated []string
	for i := range width {
		name := ""
		if i < len(names) {
			name = names[i]
		}
		if f.AddColumn(name) {
			repeated = append(repeated, f.Columns[i].Name)
		}
	}
	if len(repeated) > 0 {
		notes.Add("Column names are repeated; the later ones are called %s.", input.List(repeated))
	}
	return f
}

// AddColumn adds an empty column. It makes every name unique, and does so as pandas does, so that its files still match.
func (f *Frame) AddColumn(name string) (renamed bool) {
	column := &Column{frame: f, position: len(f.Columns) + 1}
	for range f.Len() {
		column.cells.add(nil)
	}
	f.Columns = append(f.Columns, column)
	if !f.HasHeader {
		return false
	}
	name = cmp.Or(norm.NFC.String(strings.Join(strings.Fields(name), " ")), "Unnamed: "+strconv.Itoa(column.position-1))
	for column.Name = name; f.copies[column.Name] > 0; f.copies[name]++ {
		column.Name = name + "." + strconv.Itoa(f.copies[name])
	}
	f.copies[column.Name]++
	return column.Name != name
}

// AddRow copies a row of text. Cells that it lacks at its end are empty. An error says that the table is past a limit.
func (f *Frame) AddRow(line int, cells [][]byte) error {
	for i, column := range f.Columns {
		var cell []byte
		if i < len(cells) && !slices.Contains(f.options.Missing, string(cells[i])) {
			cell = cells[i]
		}
		if column.Kind == TextKind {
			column.cells.add(cell)
		} else {
			column.add(Text(cell))
		}
		f.bytes += int64(len(cell))
	}
	return f.endRow(line)
}

// AddValues is AddRow for typed values.
func (f *Frame) AddValues(line int, values []Value) error {
	for i, column := range f.Columns {
		var v Value
		if i < len(values) && (len(f.options.Missing) == 0 || !slices.Contains(f.options.Missing, string(values[i].Spell()))) {
			v = values[i]
		}
		column.add(v)
		f.bytes, f.typedBytes = f.bytes+int64(len(v.text)+valueBytes[column.Kind]), f.typedBytes+int64(valueBytes[column.Kind])
	}
	return f.endRow(line)
}

func (f *Frame) endRow(line int) (err error) {
	if f.lines = append(f.lines, int32(line)); f.Len()%aheadRows == 1 && f.Len() > 1 {
		f.profileAhead()
	}
	switch {
	case len(f.Columns) > MaxColumns:
		err = fmt.Errorf("the table has more than the limit of %d columns", MaxColumns)
	case f.Len() > input.MaxRows:
		err = fmt.Errorf("the table has more than the limit of %d rows", input.MaxRows)
	// A cell counts one byte more, as its separator takes in a CSV file.
	case f.bytes+int64(f.Len())*int64(len(f.Columns)) > MaxBytes:
		err = fmt.Errorf("the table's text is larger than the limit of %d GiB", (MaxBytes+1)>>30)
	default:
		// The outgrown copies of the list of lines leave holes, which are too small for the next.
		const lineBytes = 8 * 4
		err = f.growth.Check(f.Held(), lineBytes*int64(f.Len())+f.typedBytes)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", f.options.Place(line), err)
	}
	return nil
}

// Held returns about how much memory the rows take.
func (f *Frame) Held() int64 { return f.bytes + int64(f.Len())*int64(4+2*len(f.Columns)) }

// Reject records a row that cannot be read. It keeps its number, so that later rows keep theirs.
func (f *Frame) Reject(line int, err error) {
	f.Bad.Add(line, err)
	f.rejected = append(f.rejected, f.Len())
}

// DropLast removes the last of two or more rows of text.
func (f *Frame) DropLast() {
	f.ahead.Wait()
	f.lines = f.lines[:len(f.lines)-1]
	for _, column := range f.Columns {
		column.cells.dropLast()
	}
}

// Close ends the adding of rows. Empty columns at the end, beyond the first so many, become Spare.
func (f *Frame) Close(fewest int) {
	f.ahead.Wait()
	extendProfiles(f.Columns, func(i int) *cells { return &f.Columns[i].cells })
	width := len(f.Columns)
	for width > max(1, fewest) && f.Columns[width-1].IsEmpty() {
		width--
	}
	f.Columns, f.Spare = f.Columns[:width], f.Columns[width:]
}

// Clear forgets the rows of a closed table of text, to make room for its next part. It keeps the columns and Bad.
func (f *Frame) Clear() {
	f.Columns, f.Spare = append(f.Columns, f.Spare...), nil
	for _, c := range f.Columns {
		// Whole numbers have settled nothing about the decimal mark.
		if c.keepsMark = c.keepsMark || c.Numbers() > c.counts[eitherMark]; !c.keepsMark {
			c.mark = 0
		}
		c.cells, c.profile = cells{}, profile{}
	}
	f.Earlier, f.lines, f.rejected, f.bytes = f.Earlier+f.Len()+len(f.rejected), f.lines[:0], nil, 0
}
