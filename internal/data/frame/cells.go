package frame

import (
	"bytes"
	"math"
)

const pageRows = 1 << 10

// cells holds a column's text in pages, so that it is never copied as it grows, and takes two bytes more for each cell.
type cells struct {
	full []page
	last page
	// bytes counts the text.
	bytes int
}

// page holds cells end to end. Their ends are in short where those are small enough, and else in long.
type page struct {
	text  []byte
	short []uint16
	long  []uint32
}

func (c *cells) len() int { return len(c.full)*pageRows + len(c.last.long) }

func (c *cells) add(cell []byte) {
	if len(c.last.long) == pageRows {
		c.turnPage()
	}
	c.last.text, c.bytes = append(c.last.text, cell...), c.bytes+len(cell)
	c.last.long = append(c.last.long, uint32(len(c.last.text)))
}

func (c *cells) turnPage() {
	var full page
	switch size := len(c.last.text); {
	case size > math.MaxUint16:
		full.text, full.long, c.last.long = bytes.Clone(c.last.text), c.last.long, nil
	case size > 0:
		full.text, full.short = bytes.Clone(c.last.text), make([]uint16, pageRows)
		for i, end := range c.last.long {
			full.short[i] = uint16(end)
		}
	}
	c.full, c.last = append(c.full, full), page{text: c.last.text[:0], long: c.last.long[:0]}
}

// at returns the text in a row.
func (c *cells) at(row int) []byte {
	p, i := &c.last, int(uint(row)%pageRows)
	if number := row / pageRows; number < len(c.full) {
		p = &c.full[number]
	}
	switch {
	case p.short != nil:
		return between(p.text, p.short, i)
	case p.long != nil:
		return between(p.text, p.long, i)
	}
	return nil
}

func between[End uint16 | uint32](text []byte, ends []End, i int) []byte {
	if i == 0 {
		return text[:ends[0]]
	}
	return text[ends[i-1]:ends[i]]
}

// dropLast removes the last of two or more cells.
func (c *cells) dropLast() {
	if len(c.last.long) == 0 {
		first := (len(c.full) - 1) * pageRows
		var reopened cells
		for i := range pageRows {
			reopened.add(c.at(first + i))
		}
		c.full, c.last = c.full[:len(c.full)-1], reopened.last
	}
	size := len(c.at(c.len() - 1))
	c.last.text, c.last.long, c.bytes = c.last.text[:len(c.last.text)-size], c.last.long[:len(c.last.long)-1], c.bytes-size
}
