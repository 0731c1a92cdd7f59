package table

import (
	"bytes"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

const (
	// shortestList is the fewest numbers in a cell that are taken for a list: the pixels of an image of 2×2.
	shortestList = 4
	// shortestSide is that of the smallest image that is recognised with no shape given.
	shortestSide = 8
)

func partsNumbers(b byte) bool {
	switch b {
	case ' ', '\t', '\n', ',', ';', '|', '[', ']', '(', ')', '{', '}':
		return true
	}
	return false
}

// readList returns how many numbers a cell lists, or 0 where it holds anything else. It puts as many as fit in values.
func readList(cell []byte, values []float32) (n int) {
	for len(cell) > 0 {
		if partsNumbers(cell[0]) {
			cell = cell[1:]
			continue
		}
		value, length := input.ScanNumber(cell)
		if cell = cell[length:]; length == 0 || len(cell) > 0 && !partsNumbers(cell[0]) || math.Abs(value) > math.MaxFloat32 {
			return 0
		}
		if n < len(values) {
			values[n] = float32(value)
		}
		n++
	}
	return n
}

func listLength(cell []byte) int { return readList(cell, nil) }

// listLength returns how many numbers most of the column's first cells list, or 0 where they are no lists.
func (c *Column) listLength() int {
	const mostTried = 9
	if c.counts[notNumber] <= c.numbers() {
		return 0
	}
	lengths, tried := make(map[int]int), 0
	for row := c.firstRow[notNumber]; row < c.len() && tried < mostTried; row++ {
		if cell := c.Cell(row); !isAbsent(cell) {
			lengths[listLength(cell)]++
			tried++
		}
	}
	for length, count := range lengths {
		if length >= shortestList && 2*count > tried {
			return length
		}
	}
	return 0
}

// HasLists reports whether the cells of some column are lists of numbers.
func (t *Table) HasLists() bool {
	for _, c := range t.Columns {
		if c.listLength() > 0 {
			return true
		}
	}
	return false
}

// ImageSide returns the side of the square images whose pixels one column lists, or 0.
// It is 0 too where the table has numbers of its own beside a label.
func (t *Table) ImageSide() (side int) {
	numeric := 0
	for _, c := range t.Columns {
		n := c.listLength()
		if root := int(math.Sqrt(float64(n))); n == 0 && c.isNumeric() && !c.isID(c.number == 1) {
			numeric++
		} else if n > 0 && (side > 0 || root*root != n || root < shortestSide || bytes.ContainsAny(c.Cell(c.firstRow[notNumber]), ".-")) {
			return 0
		} else if n > 0 {
			side = root
		}
	}
	if numeric > 1 {
		return 0
	}
	return side
}
