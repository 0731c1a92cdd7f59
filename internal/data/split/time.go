package split

import (
	"math"
	"slices"
	"sort"
)

// timeline returns each row's time, and those of the rows with a class in ascending order.
// A group's rows all have the time of its earliest.
func (s Splitter) timeline() (times, sorted []float64) {
	times = make([]float64, len(s.Times))
	for _, group := range s.members() {
		earliest := math.Inf(1)
		for _, row := range group {
			earliest = min(earliest, s.Times[row])
		}
		for _, row := range group {
			times[row], sorted = earliest, append(sorted, earliest)
		}
	}
	slices.Sort(sorted)
	return times, sorted
}

// cut returns the time from which about a fraction of the rows are left. It is later than the first, or else infinite.
func cut(sorted []float64, fraction float64) float64 {
	at := min(int(math.Round(float64(len(sorted))*(1-fraction))), len(sorted)-1)
	from, _ := slices.BinarySearch(sorted, sorted[at])
	to := at + sort.Search(len(sorted)-at, func(i int) bool { return sorted[at+i] > sorted[at] })
	switch {
	case from > 0 && (to == len(sorted) || at-from <= to-at):
		return sorted[from]
	case to < len(sorted):
		return sorted[to]
	}
	return math.Inf(1)
}

func (s Splitter) holdOutLatest(fraction float64) Split {
	times, sorted := s.timeline()
	from := cut(sorted, fraction)
	return s.divide(func(row int) bool { return times[row] >= from })
}

// Periods puts the rows into n spans of time of about equal size, or fewer where times are tied.
func (s Splitter) Periods(n int) Groups {
	times, _ := s.timeline()
	return Quantiles(times, n)
}

// forwardFolds cuts the later half of the rows into spans of time. Each fold holds one, and keeps all that came before it.
func (s Splitter) forwardFolds(n int, order []int32) (folds []Fold) {
	times, sorted := s.timeline()
	for i, to := 1, math.Inf(1); i <= n; i++ {
		from := cut(sorted, float64(i)/float64(2*n))
		if from == to {
			continue
		}
		var fold Fold
		for _, row := range order {
			if times[row] < from {
				fold.Kept = append(fold.Kept, row)
			} else if times[row] < to {
				fold.Held = append(fold.Held, row)
			}
		}
		folds, to = append(folds, fold), from
	}
	return folds
}
