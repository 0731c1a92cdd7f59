package frame

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
)

// profile is what one pass over a column's cells shows.
type profile struct {
	// rows is how far the pass over text has come.
	rows int
	// counts and firstRow are by reading, over the cells that are not missing numbers.
	counts, firstRow [readings]int
	// largest is the highest magnitude of a number.
	largest      float64
	hasFractions bool
	// parsed keeps the numbers of text by its pages, as read with a decimal point. NaN is any other cell.
	// A page of short cells has none, since those are quick to read again and would take several times their memory.
	parsed [][]float64
}

func (p *profile) count(row int, kind reading, value float64) {
	if math.Abs(value) > p.largest {
		p.largest = math.Abs(value)
	}
	p.hasFractions = p.hasFractions || value != math.Trunc(value) || kind == commaUnsure
	if p.counts[kind]++; p.counts[kind] == 1 {
		p.firstRow[kind] = row
	}
}

func (p *profile) countTyped(row int, value float64) {
	if math.Abs(value) <= math.MaxFloat64 {
		p.count(row, eitherMark, value)
	}
}

// profileAhead has other cores go over the full pages of text, while this one reads on.
func (f *Frame) profileAhead() {
	f.ahead.Wait()
	columns, pages := slices.Clone(f.Columns), make([]cells, len(f.Columns))
	for i, c := range columns {
		pages[i].full = c.cells.full
	}
	f.ahead.Go(func() { extendProfiles(columns, func(i int) *cells { return &pages[i] }) })
}

func extendProfiles(columns []*Column, cellsOf func(i int) *cells) {
	parallel.For(len(columns), func(i int) {
		if columns[i].Kind == TextKind {
			columns[i].extendProfile(cellsOf(i))
		}
	})
}

func (c *Column) extendProfile(cells *cells) {
	p, end := c.profile, cells.len()
	if p.rows > end {
		p = profile{} // it has gone over a footer
	}
	for ; p.rows < end; p.rows++ {
		cell := c.bare(cells.at(p.rows))
		kind, value := readingOf(cell)
		if kind != notNumber || !IsMissingNumber(cell) {
			p.count(p.rows, kind, value)
		}
		page := p.rows / pageRows
		if p.rows%pageRows == 0 {
			const longCell = 4
			if p.parsed = append(p.parsed, nil); page < len(cells.full) && p.counts[notNumber] == 0 && len(cells.full[page].text) >= longCell*pageRows {
				p.parsed[page] = slices.Repeat([]float64{math.NaN()}, pageRows)
			}
		}
		if p.parsed[page] != nil && (kind == eitherMark || kind == pointOnly || kind == pointUnsure) {
			p.parsed[page][p.rows%pageRows] = value
		}
	}
	c.profile = p
}

// Numbers counts the cells that are numbers.
func (c *Column) Numbers() (total int) {
	for _, count := range c.counts[eitherMark:] {
		total += count
	}
	return total
}

// Words counts the cells that are neither numbers nor missing.
func (c *Column) Words() int { return c.counts[notNumber] }

// FirstWord returns the first of those.
func (c *Column) FirstWord() []byte { return c.Cell(c.firstRow[notNumber]) }

// HasFractions reports whether some number is not whole.
func (c *Column) HasFractions() bool { return c.hasFractions }

// Largest returns the highest magnitude of a number.
func (c *Column) Largest() float64 { return c.largest }

// TextBytes returns the length of all the column's text.
func (c *Column) TextBytes() int { return c.cells.bytes }

// IsEmpty reports whether no cell holds anything.
func (c *Column) IsEmpty() bool { return c.Kind == TextKind && c.cells.bytes == 0 }

// MayFail reports whether Number could fail on some row, so that a clean column need not be read again.
func (c *Column) MayFail() bool {
	otherMark := commaOnly
	if c.mark == ',' {
		otherMark = pointOnly
	}
	return c.Words()+c.counts[otherMark] > 0 || c.largest > math.MaxFloat32
}

// Distinct counts the different values, and stops once it has passed most.
func (c *Column) Distinct(most int) int {
	seen := make(map[string]bool)
	for row := 0; row < c.Len() && len(seen) <= most; row++ {
		if cell := c.Cell(row); !seen[string(cell)] && !IsAbsent(cell) && !label.IsNaN(cell) {
			seen[string(cell)] = true
		}
	}
	return len(seen)
}

// Spread returns up to most of the rows, evenly spaced.
func Spread(rows []int, most int) []int {
	picked := make([]int, min(len(rows), most))
	for i := range picked {
		picked[i] = rows[i*len(rows)/len(picked)]
	}
	return picked
}

// sampledRows is how many rows show what a column holds.
const sampledRows = 64

// Share returns the share of cells that pass a test, among a few from all over the column.
func (c *Column) Share(test func(cell []byte) bool) float64 {
	passed, rows := 0, min(c.Len(), sampledRows)
	for i := range rows {
		if test(c.Cell(i * c.Len() / rows)) {
			passed++
		}
	}
	return float64(passed) / float64(rows)
}
