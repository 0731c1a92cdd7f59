// Package frame holds data as typed columns, between the file that it came from and the samples that it becomes.
// It knows no model.
package frame

import (
	"cmp"
	"sort"
	"strconv"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

const (
	// MaxBytes is the limit on a table's cells, or on a part of them where it is read in parts.
	MaxBytes = 1<<31 - 1
	// MaxColumns is the limit on its width.
	MaxColumns = 1 << 20
	aheadRows  = 8 * pageRows
)

// Options say how a table's cells are spelled.
type Options struct {
	// Decimal is '.' or ',', or 0 where the cells must tell.
	Decimal byte
	// Missing lists further spellings of a missing value.
	Missing []string
	// Unit is what a message counts to name a place, such as "row". Empty is "line".
	Unit string
	// InMemory says that the cells come from a program, which can give no flags.
	InMemory bool
}

// Place names a line in a message.
func (o Options) Place(line int) string { return cmp.Or(o.Unit, "line") + " " + strconv.Itoa(line) }

// Frame is rows of typed columns.
type Frame struct {
	Columns   []*Column
	HasHeader bool
	// Labels is nil unless the file sets the labels apart from the features, as class folders and LIBSVM do.
	Labels *label.Column
	// Label is nil, or the column that the file marks as the label.
	Label *Column
	// Bad holds the faults of rows, by their lines. A row that could not be split into cells is not in the frame.
	Bad *input.BadRows
	// Earlier counts the rows of earlier parts, bad ones included.
	Earlier int
	// Place names a row in a message, such as "line 12".
	Place func(row int) string
	// Spare holds the empty, nameless columns that separators at the end of each line made.
	Spare []*Column
	// Semicolons says that those part the cells, which speaks for a decimal comma.
	Semicolons bool

	// lines holds the line that each row of a table starts on.
	lines []int32
	// rejected holds, for each row that is not in the frame, the number of rows above it that are.
	rejected []int
	// typedBytes is the part of bytes that is not text.
	bytes, typedBytes int64
	growth            input.Growth
	// ahead is the work of profileAhead.
	ahead sync.WaitGroup
	// points and commas say that some column of numbers surely has that decimal mark.
	points, commas bool
	// copies counts the columns that were to have each name.
	copies  map[string]int
	options Options
	notes   *input.Notes
}

// Len returns the number of rows.
func (f *Frame) Len() int {
	if f.Labels != nil {
		return len(f.Labels.IDs)
	}
	return len(f.lines)
}

// Line returns the line that a row starts on, or where there are no lines its number from 1.
func (f *Frame) Line(row int) int {
	if f.lines == nil {
		return row + 1
	}
	return int(f.lines[row])
}

// Number returns a row's number from 1 among the file's rows, bad ones included.
func (f *Frame) Number(row int) int { return f.Earlier + row + 1 + sort.SearchInts(f.rejected, row+1) }

// IsBad reports whether a table's row is in Bad.
func (f *Frame) IsBad(row int) bool { return f.Bad.Has(f.Line(row)) }

// Missing lists the frame's further spellings of a missing value.
func (f *Frame) Missing() []string { return f.options.Missing }

// NoteColumns adds a note about some columns, if there are any.
func (f *Frame) NoteColumns(format string, columns []*Column) {
	if len(columns) > 0 {
		f.notes.Add(format, Describe(columns))
	}
}
