// Package table reads CSV and its kin as people save them, and turns columns into a network's inputs.
// It states each guess in a note, and where a guess could be wrong it fails and names the option that settles it.
package table

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// MaxBytes is the limit on a table's text, or on a part of it where it is read in parts.
const MaxBytes = 1<<31 - 1

const (
	maxColumns = 1 << 20
	aheadRows  = 8 * pageRows
)

// Options settle what Parse would otherwise guess.
type Options struct {
	Separator byte   // ' ' stands for any run of spaces and tabs
	Decimal   byte   // '.' or ','
	Header    string // "yes" or "no"
	// Names are names that the header is expected to have.
	Names []string
	// Missing lists further spellings of a missing value.
	Missing []string
	// Unit is what a message counts to name a place, such as "row". Empty is "line".
	Unit string
	// Pixels says that images are expected, which may be lists of numbers.
	Pixels bool
	// OneFeature says that each line may be one cell of text or pixels, and Classes what may stand beside it as a label.
	OneFeature bool
	Classes    []string
	// FirstRules guesses as the first release did.
	FirstRules bool
	// UsePart, if not nil, is given the table whenever it holds PartBytes. The table then starts again with the
	// next rows, and keeps its columns and its Bad. Parse returns the last part.
	UsePart   func(*Table) error
	PartBytes int
}

func (o Options) expects(cell []byte) bool {
	return len(cell) > 0 && slices.ContainsFunc(o.Names, func(name string) bool { return LooseName(name) == LooseName(string(cell)) })
}

func (o Options) unit() string { return cmp.Or(o.Unit, "line") }

func (o Options) place(line int) string { return o.unit() + " " + strconv.Itoa(line) }

// Table is a parsed table.
type Table struct {
	Columns   []*Column
	HasHeader bool
	Separator byte
	// Bad holds the faults of rows, by their lines. A row that could not be split into cells is not in the table.
	Bad input.BadRows
	// lines holds the line that each row starts on.
	lines []int32
	// rejected holds, for each row that is not in the table, the number of rows above it that are.
	rejected []int
	// earlier counts the rows of earlier parts, bad ones included.
	earlier int
	bytes   int64
	growth  input.Growth
	// ahead is the work of profileAhead.
	ahead sync.WaitGroup
	// points and commas say that some column of numbers surely has that decimal mark.
	points, commas bool
	// spare holds the empty, nameless columns that separators at the end of each line made.
	spare []*Column
	// copies counts the columns that were to have each name.
	copies  map[string]int
	options Options
	notes   *input.Notes
	// fromRows says that the cells came from a caller who can give no options.
	fromRows bool
}

func newTable(options Options, notes *input.Notes) *Table {
	return &Table{options: options, notes: notes, copies: make(map[string]int)}
}

// Len returns the number of rows.
func (t *Table) Len() int { return len(t.lines) }

// Place names a row in a message, such as "line 12".
func (t *Table) Place(row int) string { return t.options.place(int(t.lines[row])) }

// Number returns a row's number from 1 among the file's rows, bad ones included.
func (t *Table) Number(row int) int { return t.earlier + row + 1 + sort.SearchInts(t.rejected, row+1) }

func (t *Table) addColumns(width int, names []string) {
	var repeated []string
	for i := range width {
		name := ""
		if i < len(names) {
			name = names[i]
		}
		if t.addColumn(name) {
			repeated = append(repeated, t.Columns[i].Name)
		}
	}
	if len(repeated) > 0 {
		t.notes.Add("Column names are repeated; the later ones are called %s.", input.List(repeated))
	}
}

// addColumn makes every name unique, and does so as pandas does, so that its files still match.
func (t *Table) addColumn(name string) (renamed bool) {
	column := &Column{table: t, number: len(t.Columns) + 1}
	for range t.Len() {
		column.add(nil)
	}
	t.Columns = append(t.Columns, column)
	if !t.HasHeader {
		return false
	}
	name = cmp.Or(norm.NFC.String(strings.Join(strings.Fields(name), " ")), "Unnamed: "+strconv.Itoa(column.number-1))
	for column.Name = name; t.copies[column.Name] > 0; t.copies[name]++ {
		column.Name = name + "." + strconv.Itoa(t.copies[name])
	}
	t.copies[column.Name]++
	return column.Name != name
}

func (t *Table) addRow(r record) error {
	for i, column := range t.Columns {
		var cell []byte
		if i < len(r.cells) && !slices.Contains(t.options.Missing, string(r.cells[i])) {
			cell = r.cells[i]
		}
		column.add(cell)
		t.bytes += int64(len(cell))
	}
	if t.lines = append(t.lines, int32(r.line)); t.Len()%aheadRows == 1 && t.Len() > 1 {
		t.profileAhead()
	}
	return t.checkSize(r.line)
}

// held returns about how much memory the rows take.
func (t *Table) held() int64 { return t.bytes + int64(t.Len())*int64(4+2*len(t.Columns)) }

// checkSize counts a byte for each cell, as its separator takes in a CSV file.
func (t *Table) checkSize(line int) error {
	var err error
	switch {
	case len(t.Columns) > maxColumns:
		err = fmt.Errorf("the table has more than the limit of %d columns", maxColumns)
	case t.Len() > input.MaxRows:
		err = fmt.Errorf("the table has more than the limit of %d rows", input.MaxRows)
	case t.bytes+int64(t.Len())*int64(len(t.Columns)) > MaxBytes:
		err = fmt.Errorf("the table's text is larger than the limit of %d GiB", (MaxBytes+1)>>30)
	default:
		err = t.growth.Check(t.held())
	}
	if err != nil {
		return fmt.Errorf("%s: %w", t.options.place(line), err)
	}
	return nil
}

func (t *Table) reject(line int, err error) {
	t.Bad.Add(line, err)
	t.rejected = append(t.rejected, t.Len())
}

func isInvisible(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' }
