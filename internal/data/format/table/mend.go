package table

import (
	"bytes"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// mender reads a record again where stray quotes or doubled tabs have spoilt it.
type mender struct {
	*body
	separator byte
	// numeric and seen say what the first rows hold in each column, and known how many those are.
	numeric []bool
	seen    []map[string]int
	known   int

	strays, doubled, joined, swallowing input.RowCount
}

func newMender(b *body, separator byte, sample []record) *mender {
	m := &mender{body: b, separator: separator, numeric: numericColumns(sample, b.layout), seen: make([]map[string]int, b.width)}
	for _, r := range sample {
		if r.line < b.firstLine || !b.fits(r) {
			continue
		}
		m.known++
		for i, cell := range r.cells[:r.extent()] {
			if m.numeric[i] {
				continue
			}
			if m.seen[i] == nil {
				m.seen[i] = make(map[string]int)
			}
			// A line that is in doubt does not vouch for itself.
			if m.seen[i][string(cell)]++; !r.stray {
				m.seen[i][string(cell)]++
			}
		}
	}
	return m
}

// next is the scanner's next, with what can be mended set right.
func (m *mender) next(s *scanner, cells [][]byte) (record, error) {
	before := *s
	r, err := s.next(cells)
	if r.cells == nil || r.line < m.firstLine {
		return r, err
	}
	if r.quoted && (r.lines > 1 || !m.fits(r)) {
		r = m.unquote(s, before, r)
	}
	if s.separator == '\t' && r.extent() > m.width && len(r.filled()) == m.extent {
		r.cells = r.filled()
		m.doubled.Add(r.line)
	}
	if r.joined {
		m.joined.Add(r.line)
	}
	if r.stray && m.fits(r) {
		m.strays.Add(r.line)
	}
	if r.lines > 1 && slices.ContainsFunc(r.cells, m.holdsRows) {
		m.swallowing.Add(r.line)
	}
	return r, nil
}

// unquote takes the quotes in r's first line for text, if its lines then look like the table's other rows.
func (m *mender) unquote(s *scanner, before scanner, r record) record {
	const mostTried = 20
	for _, way := range []quoting{withinLine, noQuoting} {
		again := before
		again.quoting = way
		first, err := again.next(nil)
		if err != nil || !m.isLikeARow(first) {
			continue
		}
		after, like, unlike := again, 1, 0
		for again.line < r.line+r.lines && like+unlike < mostTried {
			if below, err := again.next(nil); err == nil && m.isLikeARow(below) {
				like++
			} else {
				unlike++
			}
		}
		// What does not fit as it is quoted has nothing to lose.
		if 4*unlike < like || !m.fits(r) {
			after.quoting, first.stray = s.quoting, true
			*s = after
			return first
		}
	}
	return r
}

// isLikeARow says whether a record fits, and more of its cells speak for that than against.
func (m *mender) isLikeARow(r record) bool {
	if r.cells == nil || !m.fits(r) {
		return false
	}
	score := 0
	for i, cell := range r.cells[:r.extent()] {
		switch {
		case frame.IsGap(cell) || frame.IsFailure(cell):
		case m.numeric[i] && frame.LooksNumeric(cell), m.seen[i][string(cell)] > 1:
			score++
		case m.numeric[i]:
			return false
		case 2*len(m.seen[i]) <= m.known+1 && bytes.IndexByte(cell, '"') < 0:
			score--
		}
	}
	return score > 0
}

// holdsRows says whether a cell has what lies between two stray quotes in one column: a row's
// worth of separators for each line end.
func (m *mender) holdsRows(cell []byte) bool {
	lines := bytes.Count(cell, []byte("\n"))
	return lines > 0 && bytes.Count(cell, []byte{m.separator}) == lines*(m.width-1)
}

func (m *mender) note() {
	notes := m.notes
	if m.strays.Count > 0 {
		notes.Add("A stray quote is read as text in %s (first: line %d).", input.Count(m.strays.Count, "row"), m.strays.First)
	}
	if m.doubled.Count > 0 {
		notes.Add("Doubled tabs are read as one in %s (first: line %d).", input.Count(m.doubled.Count, "row"), m.doubled.First)
	}
	if m.joined.Count > 0 {
		notes.Add("Further separators are read as part of the text in %s (first: line %d).", input.Count(m.joined.Count, "row"), m.joined.First)
	}
	if m.swallowing.Count > 0 {
		notes.Add("A quoted cell in line %d runs over lines that look like rows; if its quote is a stray one, those rows are lost.", m.swallowing.First)
	}
}

// reopen puts back into a sample the even lines that a quoted cell has taken from it, which may be nearly all.
func (s scanner) reopen(sample []record) (reopened []record) {
	const fewestLines = 3
	isLong := func(r record) bool { return r.lines >= fewestLines }
	if !slices.ContainsFunc(sample, isLong) {
		return sample
	}
	s.quoting = withinLine
	lines, _ := s.sample() // it has no fault that the sample lacks
	width := usualWidth(lines)
	for _, r := range sample {
		inside := slices.DeleteFunc(slices.Clone(lines), func(l record) bool { return l.line < r.line || l.line >= r.line+r.lines })
		if len(inside) < fewestLines || slices.ContainsFunc(inside, func(l record) bool { return len(l.cells) != width }) {
			reopened = append(reopened, r)
			continue
		}
		for _, l := range inside {
			l.stray = true
			reopened = append(reopened, l)
		}
	}
	return reopened
}

// closeGaps takes the empty cells out of the records in which doubled tabs line the columns up.
func (s *scanner) closeGaps(sample []record) {
	if s.separator != '\t' {
		return
	}
	extents, fills := make(map[int]int), make(map[int]int)
	fullest := 0
	for _, r := range sample {
		filled := len(r.filled())
		extents[r.extent()]++
		fills[filled]++
		fullest = max(fullest, filled)
	}
	// Rows that are already even have empty cells for missing values.
	for _, count := range extents {
		if count >= fills[fullest] {
			return
		}
	}
	for i, r := range sample {
		if filled := r.filled(); len(filled) == fullest {
			sample[i].cells = filled
		}
	}
}
