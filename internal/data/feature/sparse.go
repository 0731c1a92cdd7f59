package feature

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

// sparse is the transformer of sparse rows.
type sparse struct {
	*role.Roles
	block *frame.Sparse
	// outside is set once a row has had a feature that the model lacks.
	outside bool
}

func newSparse(r *role.Roles, rows *frame.Sparse) (*sparse, error) {
	if r.Schema != nil && !r.Takes(model.SparseInput) {
		return nil, r.Schema.Mismatch("a LIBSVM file")
	}
	return &sparse{Roles: r, block: rows}, nil
}

func (d *sparse) screen() (*input.BadRows, error) { return d.Frame.Bad, nil }

func (d *sparse) fit(rows []int) (model.Shape, model.Encoding, error) {
	if d.block.Highest < 0 {
		return model.Shape{}, model.Encoding{}, errors.New("no row has a feature")
	}
	if d.block.HasZero {
		d.Notes.Add("Index 0 appears, so indices count from 0.")
	}
	encoding := model.Encoding{Kind: model.SparseInput, ZeroBased: d.block.HasZero}
	if d.Options.Scaling == scaling.Robust || d.Options.Scaling == scaling.Bins {
		learn := scaling.SparseRows.Learn
		if d.Options.Features == spec.AutoFeatures {
			learn = scaling.SparseRows.LearnPastSentinels
		}
		encoding.SparseScaling = learn(scaling.SparseRows{N: len(rows), Row: func(i int) ([]int32, []float32) { return d.block.Row(rows[i]) }})
		d.noteScaling(encoding.SparseScaling)
	}
	return model.Vector(d.block.Highest + 1 - firstIndex(encoding)), encoding, nil
}

func (d *sparse) noteScaling(s *model.SparseScaling) {
	const keeps = "--scaling standard keeps the values as they are"
	if s != nil && len(s.Sentinels) > 0 {
		first := slices.Min(slices.Collect(maps.Keys(s.Sentinels)))
		d.Notes.Add("In %s, one far value is read as missing, such as %v at index %d; --features plain keeps it.",
			input.Count(len(s.Sentinels), "feature"), s.Sentinels[first], first)
	}
	switch {
	case s == nil:
	case len(s.Indices) == 0 && s.Scale == 1:
		d.Notes.Add("Outliers are clipped to ±%v; %s.", s.Clip, keeps)
	case len(s.Indices) == 0:
		d.Notes.Add("The values are divided by %v, and clipped to ±%v; %s.", s.Scale, s.Clip, keeps)
	default:
		others := ""
		if s.Scale != 1 && len(s.Indices) < d.block.Highest {
			others = fmt.Sprintf(", the others are divided by %v", s.Scale)
		}
		d.Notes.Add("Each of %s gets a scale of its own (first: index %d)%s, and all are clipped to ±%v; %s.",
			input.Count(len(s.Indices), "feature"), s.Indices[0], others, s.Clip, keeps)
	}
}

func firstIndex(encoding model.Encoding) int {
	if encoding.ZeroBased {
		return 0
	}
	return 1
}

// widen makes room in the training data's schema for the features of this test file.
func (d *sparse) widen(schema *spec.Schema) {
	highest := max(d.block.Highest, schema.Shape.Size()-1+firstIndex(schema.Encoding))
	if d.block.HasZero && !schema.Encoding.ZeroBased {
		d.Notes.Add("Index 0 appears here and not in the training file; an index is taken to mean the same feature in both.")
		schema.Encoding.ZeroBased = true
	}
	schema.Shape = model.Vector(highest + 1 - firstIndex(schema.Encoding))
}

func (d *sparse) transform(schema *spec.Schema, rows []int) (*sample.Samples, error) {
	first := int32(firstIndex(schema.Encoding))
	end := first + int32(schema.Shape.Size())
	entriesOf := d.block.Row
	if d.block.Highest >= int(end) || d.block.HasZero && first > 0 {
		if !d.outside {
			d.Notes.Add("Features outside the model's, which are %d to %d, are ignored.", first, end-1)
		}
		d.outside, entriesOf = true, func(row int) ([]int32, []float32) {
			indices, values := d.block.Row(row)
			return sample.Within(indices, values, int(first), int(end))
		}
	}
	values, err := scaling.SparseRows{N: len(rows), Row: func(i int) ([]int32, []float32) { return entriesOf(rows[i]) }}.
		Encode(schema.Encoding.SparseScaling, first, d.block.HasGaps)
	return &sample.Samples{Sparse: values}, err
}

// rowBytes is 0 where the rows are as small as their text, which bounds a part already.
func (d *sparse) rowBytes(schema *spec.Schema) int {
	if s := schema.Encoding.SparseScaling; s != nil {
		return 8 * len(s.Centres)
	}
	return 0
}
