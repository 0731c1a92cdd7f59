package table

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"unicode"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// body sorts a file's records into rows, bad rows, and what is no part of the table.
type body struct {
	layout
	table *Table
	// footer holds the rows that don't fit, which is fine only at the end.
	footer  []record
	skipped input.Tally
	// hollow is the first line below a row of empty cells.
	hollow int
	// marked holds the columns whose decimal mark an earlier part has settled.
	marked map[*Column]bool
}

// layOut gives the table its columns, as its first records show them.
func (t *Table) layOut(sample []record) (*body, error) {
	l, err := findLayout(sample, t.options, t.notes)
	if err != nil {
		return nil, err
	}
	t.HasHeader = l.names != nil
	t.addColumns(l.width, l.names)
	return &body{layout: l, table: t, marked: make(map[*Column]bool)}, nil
}

func (b *body) add(r record) error {
	t := b.table
	switch {
	case r.line < b.firstLine:
		if slices.Contains(b.damaged, r.line) {
			t.reject(r.line, b.ragged(r))
		}
	case b.repeatsHeader(r), r.isComment() && (!b.fits(r) || r.extent() == 1 && b.extent > 1 && isProse(r)):
		b.skipped.Add(r.line)
	case !b.fits(r) && (isProse(r) || r.afterBlank && startsWithWord(r) && 2*r.extent() <= b.extent) && len(b.footer) < maxTitleRows:
		b.footer = append(b.footer, r.clone())
	case !b.fits(r) || r.cut:
		b.rejectFooter()
		t.reject(r.line, b.ragged(r))
	default:
		if r.afterHollow && t.Len() > 0 && b.hollow == 0 {
			b.hollow = r.line
		}
		b.rejectFooter()
		// A footer stays with the rows above it.
		if t.options.UsePart != nil && t.Len() > 0 && t.held() >= int64(t.options.PartBytes) && !isProse(r) && !totalsRow.Match(r.filled()[0]) {
			if err := b.usePart(); err != nil {
				return err
			}
		}
		return t.addRow(r)
	}
	return nil
}

// usePart hands the rows so far over, and forgets them.
func (b *body) usePart() error {
	t := b.table
	b.closePart()
	if err := t.options.UsePart(t); err != nil {
		return err
	}
	t.Columns, t.spare = append(t.Columns, t.spare...), nil
	for _, c := range t.Columns {
		// Whole numbers have settled nothing about the decimal mark.
		if c.numbers() == c.counts[eitherMark] && !b.marked[c] {
			c.mark = 0
		} else {
			b.marked[c] = true
		}
		c.cells, c.profile = cells{}, profile{}
	}
	t.earlier, t.lines, t.rejected, t.bytes = t.earlier+t.Len()+len(t.rejected), t.lines[:0], nil, 0
	return nil
}

func (b *body) closePart() {
	t := b.table
	width := len(t.Columns)
	for width > max(1, b.extent) && t.Columns[width-1].bytes == 0 {
		width--
	}
	t.Columns, t.spare = t.Columns[:width], t.Columns[width:]
	t.profile()
}

// rejectFooter is called where the table goes on below what seemed to be its end.
func (b *body) rejectFooter() {
	for _, r := range b.footer {
		b.table.reject(r.line, b.ragged(r))
	}
	b.footer = nil
}

func (b *body) finish() error {
	t := b.table
	if t.Len() == 0 && t.Bad.Len() > 0 {
		return t.Bad.Settle(false, nil)
	} else if t.Len() == 0 {
		return fmt.Errorf("%s: the header has no rows below it", t.options.place(b.header.line))
	}
	if b.skipped.Count > 0 {
		t.notes.Add("Skipped %s with a comment or a copy of the header (first: %s).", input.Count(b.skipped.Count, t.options.unit()), t.options.place(b.skipped.First))
	}
	if b.hollow > 0 {
		t.notes.Add("Rows whose cells are all empty are skipped, and not counted (first: above %s).", t.options.place(b.hollow))
	}
	t.ahead.Wait()
	from := t.dropFooter()
	if from == 0 && len(b.footer) > 0 {
		from = b.footer[0].line
	}
	if from > 0 {
		t.notes.Add("Skipped the text or the totals below the table, from %s on.", t.options.place(from))
	}
	b.closePart()
	return nil
}

var totalsRow = regexp.MustCompile(`(?i)^(grand )?(totals?|sum|summe|gesamt|average|mean):?$`)

// dropFooter removes totals and remarks that a spreadsheet has padded to the table's width.
// It returns the line of the first, or 0.
func (t *Table) dropFooter() (line int) {
	for last := t.Len() - 1; last > 0 && len(t.Columns) > 2; last-- {
		var r record
		for _, column := range t.Columns {
			r.cells = append(r.cells, column.Cell(last))
		}
		first := slices.IndexFunc(r.cells, func(cell []byte) bool { return len(cell) > 0 })
		// Two or three words could as well be a name, in a row whose other cells are missing.
		isRemark := first == 0 && isProse(r) &&
			(bytes.Contains(r.cells[0], []byte(": ")) || bytes.Count(r.cells[0], []byte(" ")) > 2 || t.lines[last] > t.lines[last-1]+1)
		if first < 0 || !isRemark && !totalsRow.Match(r.cells[first]) || t.Columns[first].holdsBefore(last) {
			break
		}
		line, t.lines = int(t.lines[last]), t.lines[:last]
		for _, column := range t.Columns {
			column.dropLast()
		}
	}
	return line
}

// isProse says that a record is one cell of several words, which a row that was cut short is not.
func isProse(r record) bool {
	return r.extent() == 1 && bytes.ContainsAny(r.cells[0], " :") && bytes.ContainsFunc(r.cells[0], unicode.IsLetter)
}

func startsWithWord(r record) bool { return !looksNumeric(r.filled()[0]) }
