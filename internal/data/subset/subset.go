// Package subset picks samples, and copies them out.
package subset

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
)

// Sparse is dataset.Sparse.
type Sparse struct {
	RowStart []int64
	Columns  []int32
	Values   []float32
}

// Gather copies rows of so many values each.
func Gather[T any](values []T, size int, rows []int) []T {
	gathered := make([]T, 0, size*len(rows))
	for _, row := range rows {
		gathered = append(gathered, values[row*size:(row+1)*size]...)
	}
	return gathered
}

// GatherSparse copies sparse rows.
func GatherSparse(entriesOf func(row int) ([]int32, []float32), rows []int) *Sparse {
	starts := make([]int64, len(rows)+1)
	for i, row := range rows {
		columns, _ := entriesOf(row)
		starts[i+1] = starts[i] + int64(len(columns))
	}
	total := starts[len(rows)]
	sparse := &Sparse{RowStart: starts, Columns: make([]int32, total), Values: make([]float32, total)}
	parallel.Parts(len(rows), func(from, to int) {
		for i := from; i < to; i++ {
			columns, values := entriesOf(rows[i])
			copy(sparse.Columns[starts[i]:], columns)
			copy(sparse.Values[starts[i]:], values)
		}
	})
	return sparse
}

// Stratify returns the rows to keep and to hold out. Rows with no label are in neither.
func Stratify(labels []int32, fraction float64, seed uint64) (kept, held []int) {
	var counts []int
	for _, class := range labels {
		if class < 0 {
			continue
		}
		for int(class) >= len(counts) {
			counts = append(counts, 0)
		}
		counts[class]++
	}
	quotas := apportion(counts, fraction)
	// Only the generator's raw output is used, which no Go release will change.
	random := rand.NewPCG(seed, 0x686f6c646f7574)
	for row, class := range labels {
		if class < 0 {
			continue
		}
		// Selection sampling: take the row with probability still wanted / still to come.
		if random.Uint64()%uint64(counts[class]) < uint64(quotas[class]) {
			held = append(held, row)
			quotas[class]--
		} else {
			kept = append(kept, row)
		}
		counts[class]--
	}
	return kept, held
}

// apportion shares the held-out samples among the classes, by largest remainder.
func apportion(counts []int, fraction float64) []int {
	quotas := make([]int, len(counts))
	if !(fraction > 0) {
		return quotas
	}
	fraction = min(fraction, 1)
	order := make([]int, len(counts))
	remainders := make([]float64, len(counts))
	total, given := 0, 0
	for class, count := range counts {
		share := float64(fraction * float64(count)) // the conversion forbids a fused multiply-add
		quotas[class] = max(0, min(int(share), count-1))
		order[class], remainders[class] = class, share-float64(quotas[class])
		total, given = total+count, given+quotas[class]
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(remainders[b], remainders[a]) })
	wanted := max(1, int(math.Round(fraction*float64(total))))
	for _, class := range order {
		if given < wanted && quotas[class] < counts[class]-1 {
			quotas[class]++
			given++
		}
	}
	return quotas
}

// All returns the rows from 0 to n − 1.
func All(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}
