package means

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// From so many rows, one copy serves all folds: mostJudges rows judge them, and no mean has those rows' labels.
const manyRows, mostJudges = 100_000, 50_000

// Nested is training samples whose means suit folds.
type Nested struct {
	// Samples has the training rows once, or several times over.
	Samples *sample.Samples
	// Folds has rows of Samples.
	Folds []split.Fold
}

// Nest gives each fold a copy of the rows whose means come only from those that it keeps. The first rows stay in their places.
// Samples that have no means are returned as they are.
func Nest(s *sample.Samples, folds []split.Fold) (Nested, error) {
	if s.Codes == nil || len(folds) == 0 {
		return Nested{s, folds}, nil
	}
	n, folds := s.Len(), slices.Clone(folds)
	sources := [][]int32{sample.Range[int32](n)}
	for i, fold := range folds {
		if n < manyRows {
			sources, folds[i] = append(sources, fold.Kept), split.Fold{Kept: moved(fold.Kept, (i+1)*n), Held: moved(fold.Held, (i+1)*n)}
			continue
		}
		folds[i].Held = fold.Held[:min(len(fold.Held), max(1, min(mostJudges, n/5)/len(folds)))]
		for _, row := range folds[i].Held {
			sources[0][row] = -1
		}
	}
	sources[0] = slices.DeleteFunc(sources[0], func(row int32) bool { return row < 0 })
	nested, err := recode(s, sources...)
	return Nested{nested, folds}, err
}

// From returns the samples with means that come from the labels of these rows alone.
func From(s *sample.Samples, rows []int) (*sample.Samples, error) {
	if s.Codes == nil {
		return s, nil
	}
	return recode(s, sample.Convert[int32](rows))
}

func moved(rows []int32, by int) []int32 {
	rows = slices.Clone(rows)
	for i := range rows {
		rows[i] += int32(by)
	}
	return rows
}

// block is a column's means, and the place of its first input.
type block struct {
	*model.Means
	offset int
	values *sample.Values
	tables *Tables
	inputs []float32
}

// row returns inputs that are valid until the next call.
func (b *block) row(row int, part int32) []float32 {
	b.tables.Row(b.inputs, b.values.Of(row), part)
	return b.inputs
}

func blocksOf(s *sample.Samples) (blocks []block) {
	offset := 0
	for _, column := range s.Encoding.Columns {
		offset += column.OwnInputs()
		for _, derived := range column.Derived {
			if m := derived.Means; m != nil {
				blocks = append(blocks, block{Means: m, offset: offset, values: &s.Codes.Columns[len(blocks)], inputs: make([]float32, m.Width+1)})
			}
			offset += derived.OwnInputs()
		}
	}
	return blocks
}

// recode returns a copy of samples that have Codes for each list of their rows, one after another.
// A copy's means come from the labels of its list alone.
func recode(s *sample.Samples, sources ...[]int32) (*sample.Samples, error) {
	n, size, blocks := s.Len(), s.Shape.Size(), blocksOf(s)
	out, copies := new(*s), len(sources)
	out.Labels, out.Targets, out.Values = slices.Repeat(s.Labels, copies), repeat(s.Targets, copies), repeat(s.Values, copies)
	out.Groups = repeat(s.Groups, copies)
	entries, bytes := n*size, 4
	if s.Sparse != nil {
		entries, bytes = len(s.Sparse.Values), 8
		for _, b := range blocks {
			entries += n * (b.Width + 1)
		}
	}
	if err := memory.Check("each fold's target means", int64(copies)*int64(entries)*int64(bytes)); err != nil {
		return nil, err
	}
	if copies > 1 {
		out.Codes, out.Keys = nil, nil
	}
	if out.Dense = repeat(s.Dense, copies); s.Sparse != nil {
		out.Sparse = &sample.Sparse{RowStart: make([]int64, 1, 1+copies*n), Columns: make([]int32, 0, copies*entries), Values: make([]float32, 0, copies*entries)}
	}
	for i, rows := range sources {
		parts := slices.Repeat([]int32{-1}, n)
		for _, row := range rows {
			parts[row] = s.Codes.Parts[row]
		}
		for j, b := range blocks {
			blocks[j].tables = Learn(b.values, parts, NewTargets(s.Targets, s.Labels, b.Width), b.Rows).Finish(b.Scale)
		}
		for row, part := range parts {
			if s.Sparse != nil {
				appendRow(out.Sparse, s.Sparse, blocks, row, part)
				continue
			}
			for _, b := range blocks {
				copy(out.Dense[(i*n+row)*size+b.offset:], b.row(row, part))
			}
		}
	}
	return out, nil
}

// repeat keeps nil.
func repeat[T any](values []T, n int) []T {
	if values == nil {
		return nil
	}
	return slices.Repeat(values, n)
}

func appendRow(to, from *sample.Sparse, blocks []block, row int, part int32) {
	columns, values := from.Row(row)
	for _, b := range blocks {
		start, _ := slices.BinarySearch(columns, int32(b.offset))
		end, _ := slices.BinarySearch(columns, int32(b.offset+b.Width+1))
		to.Columns, to.Values = append(to.Columns, columns[:start]...), append(to.Values, values[:start]...)
		for i, input := range b.row(row, part) {
			if input != 0 {
				to.Columns, to.Values = append(to.Columns, int32(b.offset+i)), append(to.Values, input)
			}
		}
		columns, values = columns[end:], values[end:]
	}
	to.Columns, to.Values = append(to.Columns, columns...), append(to.Values, values...)
	to.RowStart = append(to.RowStart, int64(len(to.Values)))
}
