package table

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
)

// profile is what one pass over a column's cells shows.
type profile struct {
	// rows is how far the pass has come.
	rows int
	// counts and firstRow are by reading, over the cells that are not missing numbers.
	counts, firstRow [readings]int
	// largest is the highest magnitude of a number.
	largest      float64
	hasFractions bool
}

// profileAhead has other cores go over the full pages, while this one reads on.
func (t *Table) profileAhead() {
	t.ahead.Wait()
	columns, pages := slices.Clone(t.Columns), make([]cells, len(t.Columns))
	for i, c := range columns {
		pages[i].full = c.full
	}
	t.ahead.Go(func() { extendProfiles(columns, func(i int) *cells { return &pages[i] }) })
}

// profile finishes the columns' profiles.
func (t *Table) profile() {
	t.ahead.Wait()
	columns := slices.Concat(t.Columns, t.spare)
	extendProfiles(columns, func(i int) *cells { return &columns[i].cells })
}

func extendProfiles(columns []*Column, cellsOf func(i int) *cells) {
	_ = parallel.Each(len(columns), func(i int) error { // nothing fails
		columns[i].extendProfile(cellsOf(i))
		return nil
	})
}

func (c *Column) extendProfile(cells *cells) {
	p, end := c.profile, cells.len()
	if p.rows > end {
		p = profile{} // it has gone over a footer
	}
	for ; p.rows < end; p.rows++ {
		cell := cells.Cell(p.rows)
		kind, value := readingOf(cell)
		switch {
		case kind == notNumber && c.isMissingNumber(cell):
			continue
		case math.Abs(value) > p.largest:
			p.largest = math.Abs(value)
		}
		p.hasFractions = p.hasFractions || value != math.Trunc(value) || kind == commaUnsure
		if p.counts[kind]++; p.counts[kind] == 1 {
			p.firstRow[kind] = p.rows
		}
	}
	c.profile = p
}
