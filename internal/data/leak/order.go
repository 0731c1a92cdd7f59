package leak

import (
	"cmp"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
)

// FileOrder returns each sample's place in time, if those that follow each other are far more alike than others, and else nil.
// In a file that is sorted by class, that is its place within its class.
func FileOrder(s *sample.Samples) []float64 {
	counts, changes := sample.ClassCounts(s.Labels), 0
	for i := 1; i < s.Len(); i++ {
		if s.Labels[i] != s.Labels[i-1] {
			changes++
		}
	}
	isSorted := changes < 2*len(counts)
	first, second := make([]float32, s.Shape.Size()), make([]float32, s.Shape.Size())
	features := func(a, b int) (sum float64) {
		s.Sample(a, first)
		s.Sample(b, second)
		for i, x := range first {
			sum += math.Abs(float64(x - second[i]))
		}
		return sum
	}
	// A group's rows are alike for that reason alone.
	rows := split.Groups(s.Groups).Firsts(sample.All(s.Len()))
	if isSorted {
		commonest := int32(slices.Index(counts, slices.Max(counts)))
		rows = slices.DeleteFunc(rows, func(row int) bool { return s.Labels[row] != commonest })
	}
	// A table that is sorted by its quantity has no order of its own.
	if len(s.Targets) > 0 && isMonotone(s.Targets) || !isOrdered(rows, features) && (isSorted && s.Targets == nil || !isOrdered(rows, Labels(s.Labels, s.Targets))) {
		return nil
	}
	places, seen := make([]float64, s.Len()), make([]int, len(counts))
	for row, class := range s.Labels {
		if places[row] = float64(row); isSorted {
			places[row] = float64(seen[class]) / float64(counts[class])
			seen[class]++
		}
	}
	return places
}

func isMonotone(values []float32) bool {
	return slices.IsSorted(values) || slices.IsSortedFunc(values, func(a, b float32) int { return cmp.Compare(b, a) })
}

func isOrdered(rows []int, d Distance) bool {
	const fewestRows, mostPairs, alike = 50, 500, 0.7
	if len(rows) < fewestRows {
		return false
	}
	var pairs [][2]int
	for _, i := range frame.Spread(sample.All(len(rows)-1), mostPairs) {
		pairs = append(pairs, [2]int{rows[i], rows[i+1]})
	}
	return d.relative(pairs) < alike
}
