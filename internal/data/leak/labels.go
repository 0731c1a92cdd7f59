package leak

import (
	"bytes"
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// Distance says how far apart two rows are, in their labels or their features.
type Distance func(a, b int) float64

// Labels returns the distance between labels: 0 or 1 for classes, and for a quantity that of its ranks. Values is nil for classes.
func Labels[T float32 | float64](classes []int32, values []T) Distance {
	if values != nil {
		sorted := slices.Sorted(slices.Values(values))
		return func(a, b int) float64 {
			first, _ := slices.BinarySearch(sorted, values[a])
			second, _ := slices.BinarySearch(sorted, values[b])
			return math.Abs(float64(first - second))
		}
	}
	return func(a, b int) float64 {
		if classes[a] == classes[b] {
			return 0
		}
		return 1
	}
}

// relative returns the mean distance within pairs of rows, over that between the same rows paired at random.
// It is near 1 where a row says nothing about its partner.
func (d Distance) relative(pairs [][2]int) float64 {
	const rounds = 4
	random := rand.New(rand.NewPCG(1, 0))
	var within, between float64
	for _, pair := range pairs {
		within += d(pair[0], pair[1])
		for range rounds {
			between += d(pair[0], pairs[random.IntN(len(pairs))][1]) / rounds
		}
	}
	if between == 0 {
		return 1
	}
	return within / between
}

// GivesAway reports whether a column alone tells the label: when the rows are sorted by it, neighbours nearly always agree.
// No two of the rows may be copies.
func GivesAway(c *frame.Column, isNumber bool, rows []int, labels Distance) bool {
	const fewestRows, nearlyNone = 40, 0.04
	type cell struct {
		row    int
		number float64
		text   []byte
	}
	cells := make([]cell, len(rows))
	// Equal values must not stay in the file's order, which may be the label's.
	for i, at := range rand.New(rand.NewPCG(2, 0)).Perm(len(rows)) {
		if cells[i].row = rows[at]; isNumber {
			cells[i].number, _ = c.Number(rows[at])
		} else {
			cells[i].text = c.Cell(rows[at])
		}
	}
	compare := func(a, b cell) int { return cmp.Or(cmp.Compare(a.number, b.number), bytes.Compare(a.text, b.text)) }
	slices.SortStableFunc(cells, compare)
	var all, equal [][2]int
	for i := 1; i < len(cells); i++ {
		if all = append(all, [2]int{cells[i-1].row, cells[i].row}); compare(cells[i-1], cells[i]) == 0 {
			equal = append(equal, all[i-1])
		}
	}
	// Between two categories, labels may differ at no cost.
	if 10*len(equal) > 9*len(all) {
		all = equal
	}
	return len(all) >= fewestRows && labels.relative(all) < nearlyNone
}
