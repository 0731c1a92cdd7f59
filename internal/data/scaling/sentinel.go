package scaling

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/model"
)

// LearnPastSentinels is Learn, once it has found the features in which a value such as −999 stands for a missing one.
func (r SparseRows) LearnPastSentinels() *model.SparseScaling {
	sentinels := r.sentinels()
	if len(sentinels) == 0 {
		return r.Learn()
	}
	s := SparseRows{N: r.N, Row: func(i int) ([]int32, []float32) {
		indices, values := r.Row(i)
		values = slices.Clone(values)
		for j, index := range indices {
			if sentinel, ok := sentinels[index]; ok && values[j] == sentinel {
				values[j] = float32(math.NaN())
			}
		}
		return indices, values
	}}.Learn()
	if s == nil {
		s = &model.SparseScaling{Scale: 1, Clip: large * outlierRatio}
	}
	s.Sentinels = sentinels
	return s
}

// sentinels goes by a sample of the rows.
func (r SparseRows) sentinels() map[int32]float32 {
	const least, sampledRows = 99, 4000
	values := make(map[int32][]float64)
	for _, isSuspect := range []bool{false, true} {
		for i := 0; i < r.N; i += 1 + r.N/sampledRows {
			indices, row := r.Row(i)
			for j, v := range row {
				if own, ok := values[indices[j]]; !isSuspect && max(v, -v) >= least {
					values[indices[j]] = nil
				} else if isSuspect && ok && !math.IsNaN(float64(v)) {
					values[indices[j]] = append(own, float64(v))
				}
			}
		}
	}
	found := make(map[int32]float32)
	for index, own := range values {
		slices.Sort(own)
		for _, end := range []float64{own[len(own)-1], own[0]} {
			if math.Abs(end) >= least && isSentinel(end, own) {
				found[index] = float32(end)
			}
		}
	}
	return found
}

// isSentinel says that the least or the greatest of some sorted values is common, negative or all nines, and far from the others.
// A rare one is only an outlier, which the clip deals with.
func isSentinel(end float64, sorted []float64) bool {
	const fewest, share, distance = 3, 0.01, 2
	others := slices.DeleteFunc(slices.Clone(sorted), func(v float64) bool { return v == end })
	if n := len(sorted) - len(others); n < fewest || float64(n) < share*float64(len(sorted)) || len(others) < fewest {
		return false
	}
	low, high := quantile(others, 0.01), quantile(others, 0.99)
	isNines := strings.Trim(strconv.FormatFloat(end, 'f', -1, 32), "9.") == ""
	return (end < 0 || isNines) && max(low-end, end-high) > distance*max(high-low, math.Abs(low))
}
