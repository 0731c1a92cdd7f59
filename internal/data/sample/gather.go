package sample

import (
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
)

// All returns the rows from 0 to n − 1.
func All(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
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

// ClassCounts returns the rows of each class, up to the last that has any. Negative classes are not counted.
func ClassCounts(classes []int32) (counts []int) {
	for _, class := range classes {
		for int(class) >= len(counts) {
			counts = append(counts, 0)
		}
		if class >= 0 {
			counts[class]++
		}
	}
	return counts
}
