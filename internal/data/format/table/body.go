package table

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"unicode"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// body sorts a file's records into rows, bad rows, and what is no part of the table.
type body struct {
	layout
	frame *frame.Frame
	notes *input.Notes
	// footer holds the rows that don't fit, which is fine only at the end.
	footer  []record
	skipped input.RowCount
	// hollow is the first line below a row of empty cells.
	hollow int
}

// newBody starts a frame with the columns that a file's first records show.
func newBody(sample []record, options Options, notes *input.Notes) (*body, error) {
	l, err := findLayout(sample, options, notes)
	if err != nil {
		return nil, err
	}
	return &body{layout: l, frame: frame.New(l.width, l.names, options.cells(), notes), notes: notes}, nil
}

func (b *body) add(r record) error {
	f := b.frame
	switch {
	case r.line < b.firstLine:
		if slices.Contains(b.damaged, r.line) {
			f.Reject(r.line, b.ragged(r))
		}
	case b.repeatsHeader(r), r.isComment() && (!b.fits(r) || r.extent() == 1 && b.extent > 1 && isProse(r)):
		b.skipped.Add(r.line)
	case !b.fits(r) && (isProse(r) || r.afterBlank && startsWithWord(r) && 2*r.extent() <= b.extent) && len(b.footer) < maxTitleRows:
		b.footer = append(b.footer, r.clone())
	case !b.fits(r) || r.cut:
		b.rejectFooter()
		f.Reject(r.line, b.ragged(r))
	default:
		if r.afterHollow && f.Len() > 0 && b.hollow == 0 {
			b.hollow = r.line
		}
		b.rejectFooter()
		// A footer stays with the rows above it.
		if b.options.UsePart != nil && f.Len() > 0 && f.Held() >= int64(b.options.PartBytes) && !isProse(r) && !totalsRow.Match(r.filled()[0]) {
			f.Close(b.extent)
			if err := b.options.UsePart(f); err != nil {
				return err
			}
			f.Clear()
		}
		return f.AddRow(r.line, r.cells)
	}
	return nil
}

// rejectFooter is called where the table goes on below what seemed to be its end.
func (b *body) rejectFooter() {
	for _, r := range b.footer {
		b.frame.Reject(r.line, b.ragged(r))
	}
	b.footer = nil
}

func (b *body) finish() error {
	f := b.frame
	if f.Len() == 0 && f.Bad.Len() > 0 {
		return f.Bad.Settle(false, nil)
	} else if f.Len() == 0 {
		return fmt.Errorf("%s: %w below its header", b.options.place(b.header.line), ErrNoRows)
	}
	if b.skipped.Count > 0 {
		b.notes.Add("Skipped %s with a comment or a copy of the header (first: %s).", input.Count(b.skipped.Count, b.options.unit()), b.options.place(b.skipped.First))
	}
	if b.hollow > 0 {
		b.notes.Add("Rows whose cells are all empty are skipped, and not counted (first: above %s).", b.options.place(b.hollow))
	}
	from := dropFooter(f)
	if from == 0 && len(b.footer) > 0 {
		from = b.footer[0].line
	}
	if from > 0 {
		b.notes.Add("Skipped the text or the totals below the table, from %s on.", b.options.place(from))
	}
	f.Close(b.extent)
	return nil
}

var totalsRow = regexp.MustCompile(`(?i)^(grand )?(totals?|sum|summe|gesamt|average|mean):?$`)

// dropFooter removes totals and remarks that a spreadsheet has padded to the table's width.
// It returns the line of the first, or 0.
func dropFooter(f *frame.Frame) (line int) {
	for last := f.Len() - 1; last > 0 && len(f.Columns) > 2; last-- {
		var r record
		for _, column := range f.Columns {
			r.cells = append(r.cells, column.Cell(last))
		}
		first := slices.IndexFunc(r.cells, func(cell []byte) bool { return len(cell) > 0 })
		// Two or three words could as well be a name, in a row whose other cells are missing.
		isRemark := first == 0 && isProse(r) &&
			(bytes.Contains(r.cells[0], []byte(": ")) || bytes.Count(r.cells[0], []byte(" ")) > 2 || f.Line(last) > f.Line(last-1)+1)
		if first < 0 || !isRemark && !totalsRow.Match(r.cells[first]) || holdsBefore(f.Columns[first], last) {
			break
		}
		line = f.Line(last)
		f.DropLast()
	}
	return line
}

// isProse says that a record is one cell of several words, which a row that was cut short is not.
func isProse(r record) bool {
	return r.extent() == 1 && bytes.ContainsAny(r.cells[0], " :") && bytes.ContainsFunc(r.cells[0], unicode.IsLetter)
}

func startsWithWord(r record) bool { return !frame.LooksNumeric(r.filled()[0]) }

// holdsBefore says whether the cell in a row also appears above it.
func holdsBefore(c *frame.Column, row int) bool {
	for above := range row {
		if bytes.Equal(c.Cell(above), c.Cell(row)) {
			return true
		}
	}
	return false
}
