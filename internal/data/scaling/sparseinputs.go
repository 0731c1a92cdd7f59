package scaling

import (
	"math"

	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// Encode returns the rows' inputs, whose columns count from the index first. A nil scaling keeps the values,
// and hasGaps says that some may be NaN.
func (r SparseRows) Encode(s *model.SparseScaling, first int32, hasGaps bool) (*sample.Sparse, error) {
	plain, w := s == nil && !hasGaps, newRowWriter(s, first)
	starts := make([]int64, r.N+1)
	parallel.Parts(r.N, func(from, to int) {
		var columns []int32
		var values []float32
		for i := from; i < to; i++ {
			indices, given := r.Row(i)
			if !plain {
				columns, values = w.write(columns[:0], values[:0], indices, given)
				indices = columns
			}
			starts[i+1] = int64(len(indices))
		}
	})
	for i := range r.N {
		starts[i+1] += starts[i]
	}
	total := starts[r.N]
	if err := memory.Check("the sparse rows", 8*total); err != nil {
		return nil, err
	}
	sparse := &sample.Sparse{RowStart: starts, Columns: make([]int32, total), Values: make([]float32, total)}
	parallel.Parts(r.N, func(from, to int) {
		for i := from; i < to; i++ {
			indices, given := r.Row(i)
			columns, values := sparse.Columns[starts[i]:starts[i+1]], sparse.Values[starts[i]:starts[i+1]]
			if !plain {
				w.write(columns[:0], values[:0], indices, given)
				continue
			}
			copy(values, given)
			for j, index := range indices {
				columns[j] = index - first
			}
		}
	})
	return sparse, nil
}

// rowWriter scales one row after another, and is safe for concurrent use.
type rowWriter struct {
	scaling *model.SparseScaling
	first   int32
	// centred lists the features that have an input even where a row lacks them, and absent those inputs.
	centred []int32
	absent  []float32
}

func newRowWriter(s *model.SparseScaling, first int32) *rowWriter {
	w := &rowWriter{scaling: s, first: first}
	if s == nil {
		return w
	}
	for _, index := range s.Indices {
		if input := s.Encode(index, 0); input != 0 {
			w.centred, w.absent = append(w.centred, index), append(w.absent, input)
		}
	}
	return w
}

// write appends the inputs of a row that are not 0.
func (w *rowWriter) write(columns []int32, values []float32, indices []int32, given []float32) ([]int32, []float32) {
	next := 0
	fillUpTo := func(end int32) {
		for ; next < len(w.centred) && w.centred[next] <= end; next++ {
			if w.centred[next] < end {
				columns, values = append(columns, w.centred[next]-w.first), append(values, w.absent[next])
			}
		}
	}
	for j, index := range indices {
		fillUpTo(index)
		value := given[j]
		if w.scaling != nil {
			value = w.scaling.Encode(index, value)
		}
		if value != 0 && !math.IsNaN(float64(value)) {
			columns, values = append(columns, index-w.first), append(values, value)
		}
	}
	fillUpTo(math.MaxInt32)
	return columns, values
}
