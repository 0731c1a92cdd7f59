package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
)

const (
	maxTitleRows = 100
	// maxSpareCells is how many of the empty cells that end most rows a row may lack.
	maxSpareCells = 16
)

// layout is where a table starts in its file, and how wide it is.
type layout struct {
	// width is the number of cells in most rows, and extent leaves out the empty ones at their end.
	width, extent int
	header        record
	names         []string // nil where there is no header
	firstLine     int
	// damaged holds the lines of bad rows above the first line.
	damaged []int
	options Options
}

func findLayout(sample []record, options Options, notes *input.Notes) (layout, error) {
	l := layout{width: usualWidth(sample), options: options}
	for _, r := range sample {
		if len(r.cells) == l.width {
			l.extent = max(l.extent, r.extent())
		}
	}
	numeric := numericColumns(sample, l)
	start := 0
	for start < len(sample)-1 && start < maxTitleRows && l.isTitle(sample[start:], numeric) {
		start++
	}
	titles := start
	for ; !l.fits(sample[start]) && !startsWithWord(sample[start]) && options.Header != "yes"; start++ {
		if start == len(sample)-1 {
			return l, l.ragged(sample[titles])
		}
		l.damaged = append(l.damaged, sample[start].line)
	}
	first := sample[start]
	cells := l.headerCells(sample[start:], numeric)
	hasHeader := options.Header == "yes"
	if options.Header == "" {
		var err error
		if hasHeader, err = weighHeader(first.line, cells, l.body(sample[start:]), numeric, options); err != nil {
			return l, err
		}
		if !hasHeader {
			notes.Add("There is no header: %s is the first row of data.", options.place(first.line))
		}
	}
	// With no header below it, a well-filled row is a damaged part of the table, and no title.
	for ; titles > 0 && !hasHeader; titles-- {
		above := sample[titles-1]
		if above.isComment() || 2*len(above.filled()) <= l.extent || l.fits(above) {
			break
		}
		l.damaged = append(l.damaged, above.line)
	}
	if titles > 0 {
		notes.Add("Skipped %s above the table, which starts at %s.", input.Count(titles, options.unit()), options.place(first.line))
	}
	l.firstLine = first.line
	if !hasHeader {
		return l, nil
	}
	names := record{line: first.line, cells: cells}
	if len(cells) == l.width-1 && l.extent == l.width && !first.stray {
		return l, fmt.Errorf("%w; if it is the header, add the name that it lacks", l.ragged(first))
	}
	if len(cells) < l.extent || names.extent() > l.width {
		return l, l.ragged(first)
	}
	if len(cells) > len(first.cells) && !areRowNames(sample[start+1:]) {
		notes.Add("The header is one name short, so the first column is taken to have none.")
	}
	l.header, l.firstLine, l.extent = first, first.line+1, max(l.extent, names.extent())
	for _, cell := range cells {
		l.names = append(l.names, string(cell))
	}
	l.names[0] = strings.TrimPrefix(l.names[0], "# ") // as numpy.savetxt writes a header
	return l, nil
}

// fits says whether a record has the table's width, give or take separators at its end.
func (l layout) fits(r record) bool {
	n := len(r.cells)
	if n >= l.width {
		return r.extent() <= l.width
	}
	return n >= max(l.extent, l.width-maxSpareCells) && len(r.cells[n-1]) > 0
}

func (l layout) ragged(r record) error {
	if r.stray {
		return fmt.Errorf("%s: %s", l.options.place(r.line), neverClosed)
	}
	return fmt.Errorf("%s: the row has %s, and the table's other rows have %d", l.options.place(r.line), input.Count(len(r.cells), "cell"), l.width)
}

func (l layout) repeatsHeader(r record) bool {
	return l.names != nil && slices.EqualFunc(r.cells, l.header.cells, bytes.Equal)
}

// isTitle says whether the first of some records, which only titles come before, is one too.
func (l layout) isTitle(records []record, numeric []bool) bool {
	r, next := records[0], records[1]
	filled := len(r.filled())
	// Whatever stands above a fuller row of names is no header.
	words, numbers := countKinds(next.cells, numeric)
	aboveNames := words > numbers && l.fits(next)
	switch {
	case !startsWithWord(r):
		return false
	case len(r.cells) == l.width+1 && string(r.cells[0]) == "#":
		return aboveNames || next.isComment()
	case !l.fits(r) && (len(r.cells) != l.width-1 || filled < 2 || r.isComment()):
		return true
	case filled == 1 && l.extent > 1 && len(r.cells[0]) > 0:
		return !slices.ContainsFunc(records[1:], func(below record) bool { return bytes.Equal(below.cells[0], r.cells[0]) })
	}
	return aboveNames && (len(next.filled()) > filled || r.isComment()) || l.leadsToNames(records, numeric)
}

// leadsToNames says whether a few rows with gaps, such as a report's author and date, stand above a full row of names.
func (l layout) leadsToNames(records []record, numeric []bool) bool {
	const mostRows = 20
	fullest := 0
	for _, r := range records[:min(len(records), mostRows)] {
		filled := len(r.filled())
		if words, numbers := countKinds(r.cells, numeric); fullest > 0 && filled > fullest && words > 0 && numbers == 0 && l.fits(r) &&
			!slices.ContainsFunc(r.cells, frame.LooksNumeric) && filled >= l.extent-1 {
			return true
		}
		if fullest = max(fullest, filled); fullest >= l.extent {
			break
		}
	}
	return false
}

// headerCells lines the first record up with the columns. R's write.table gives the column of row
// names no cell in the header, and numpy.savetxt puts a # before the header.
func (l layout) headerCells(sample []record, numeric []bool) [][]byte {
	cells := sample[0].cells
	if len(cells) == l.width+1 && string(cells[0]) == "#" {
		return cells[1:]
	}
	if len(cells) != l.width-1 || l.extent < l.width {
		return cells
	}
	if areRowNames(sample[1:]) || l.lacksFirstName(sample, numeric) {
		return append([][]byte{nil}, cells...)
	}
	return cells
}

func isFraction(cell []byte) bool { return frame.LooksNumeric(cell) && bytes.ContainsAny(cell, ".,") }

// areRowNames says whether the first cells of some records differ, and are no measurements.
func areRowNames(records []record) bool {
	seen := make(map[string]bool)
	for _, r := range records {
		if seen[string(r.cells[0])] || isFraction(r.cells[0]) {
			return false
		}
		seen[string(r.cells[0])] = true
	}
	return true
}

// lacksFirstName says whether a header that is one name short can only lack the first: a label or an index
// stands there, and the last column is either no label or has a label's name.
func (l layout) lacksFirstName(sample []record, numeric []bool) bool {
	names, body := sample[0].cells, l.body(sample)
	if words, numbers := countKinds(append([][]byte{nil}, names...), numeric); numbers > 0 || words == 0 {
		return false
	}
	last := make(map[string]bool)
	for _, r := range body {
		if isFraction(r.cells[0]) {
			return false
		}
		last[string(r.cells[l.width-1])] = true
	}
	measured := slices.ContainsFunc(body, func(r record) bool { return isFraction(r.cells[l.width-1]) }) || len(last) > frame.FewValues
	return numeric[l.width-1] && measured || !numeric[0] && !slices.Contains(numeric[1:], false) || role.IsLabelName(names[len(names)-1])
}

// body returns the whole rows below the first record that are not copies of it.
func (l layout) body(sample []record) []record {
	return slices.DeleteFunc(slices.Clone(sample[1:]), func(r record) bool {
		return len(r.cells) < l.width || slices.EqualFunc(r.cells, sample[0].cells, bytes.Equal)
	})
}

// numericColumns says which columns hold mostly numbers. A header may account for one word in each.
func numericColumns(sample []record, l layout) []bool {
	numbers, words := make([]int, l.width), make([]int, l.width)
	for _, r := range sample {
		if !l.fits(r) {
			continue
		}
		for i, cell := range r.cells[:r.extent()] {
			if frame.LooksNumeric(cell) {
				numbers[i]++
			} else if !frame.IsMissingNumber(cell) {
				words[i]++
			}
		}
	}
	numeric := make([]bool, l.width)
	for i := range numeric {
		numeric[i] = numbers[i] > 0 && numbers[i] >= words[i]-1
	}
	return numeric
}

// countKinds counts the words and the numbers that a row has in numeric columns.
func countKinds(cells [][]byte, numeric []bool) (words, numbers int) {
	for i, cell := range cells[:min(len(cells), len(numeric))] {
		switch {
		case !numeric[i] || frame.IsMissingNumber(cell):
		case frame.LooksNumeric(cell):
			numbers++
		default:
			words++
		}
	}
	return words, numbers
}
