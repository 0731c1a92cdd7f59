package split

import (
	"math"
	"slices"
)

// Quantiles says in which of n quantiles each number lies. Equal numbers share one, and NaN gets −1.
func Quantiles(numbers []float64, n int) []int32 {
	sorted := slices.DeleteFunc(slices.Clone(numbers), math.IsNaN)
	slices.Sort(sorted)
	quantiles := slices.Repeat([]int32{-1}, len(numbers))
	for row, x := range numbers {
		if rank, ok := slices.BinarySearch(sorted, x); ok {
			quantiles[row] = int32(rank * n / len(sorted))
		}
	}
	return quantiles
}
