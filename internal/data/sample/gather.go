package sample

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
)

// All returns the rows from 0 to n − 1.
func All(n int) []int { return Range[int](n) }

// Range is All in either type of row.
func Range[Row int | int32](n int) []Row {
	rows := make([]Row, n)
	for i := range rows {
		rows[i] = Row(i)
	}
	return rows
}

// Convert returns rows in the other type.
func Convert[To, From int | int32](rows []From) []To {
	converted := make([]To, len(rows))
	for i, row := range rows {
		converted[i] = To(row)
	}
	return converted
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

// Within returns the entries of a sparse row whose columns lie from one up to another.
func Within(columns []int32, values []float32, from, to int) ([]int32, []float32) {
	first, _ := slices.BinarySearch(columns, int32(from))
	end, _ := slices.BinarySearch(columns, int32(to))
	return columns[first:end], values[first:end]
}

// Density returns the share of the samples' values that are stored.
func Density(s *Samples) float64 {
	if s.Sparse == nil {
		return 1
	}
	return float64(len(s.Sparse.Values)) / float64(s.Len()) / float64(s.Shape.Size())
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
