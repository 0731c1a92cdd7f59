package frame

import (
	"math"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

const (
	// ShortestList is the fewest numbers in a cell that are taken for a list: the pixels of an image of 2×2.
	ShortestList = 4
	// ShortestSide is that of the smallest image that is recognised with no shape given.
	ShortestSide = 8
)

func partsNumbers(b byte) bool {
	switch b {
	case ' ', '\t', '\n', ',', ';', '|', '[', ']', '(', ')', '{', '}':
		return true
	}
	return false
}

// ReadList returns how many numbers a cell lists, or 0 where it holds anything else. It puts as many as fit in values.
func ReadList(cell []byte, values []float32) (n int) {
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

// ListLength returns how many numbers a cell lists, or 0.
func ListLength(cell []byte) int { return ReadList(cell, nil) }

// ListLength returns how many numbers most of the column's first cells list, or 0 where they are no lists.
func (c *Column) ListLength() int {
	const mostTried = 9
	if c.counts[notNumber] <= c.Numbers() {
		return 0
	}
	lengths, tried := make(map[int]int), 0
	for row := c.firstRow[notNumber]; row < c.Len() && tried < mostTried; row++ {
		if cell := c.Cell(row); !IsAbsent(cell) {
			lengths[ListLength(cell)]++
			tried++
		}
	}
	for length, count := range lengths {
		if length >= ShortestList && 2*count > tried {
			return length
		}
	}
	return 0
}

// HasLists reports whether the cells of some column are lists of numbers.
func (f *Frame) HasLists() bool {
	for _, c := range f.Columns {
		if c.ListLength() > 0 {
			return true
		}
	}
	return false
}
