package format

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/npz"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

// adoptArrays takes an array of samples, and one of labels or nil.
func (s *Source) adoptArrays(samples, labels *npz.Array) (err error) {
	if err := s.RefuseUnused("an array", "label", "shape", "missing"); err != nil {
		return err
	}
	column := label.Unknown(samples.Dims[0])
	switch {
	case s.Takes(model.SparseInput):
		return s.Schema.Mismatch(fmt.Sprintf("an array of shape %v", samples.Dims))
	case samples.IsText():
		return errors.New("the samples are strings, and not numbers; a table can have text columns")
	case samples.Dims[0] > input.MaxRows || samples.RowSize() > spec.MaxSampleSize:
		return fmt.Errorf("an array of shape %v is over the limit of %d rows of %d values", samples.Dims, input.MaxRows, spec.MaxSampleSize)
	case labels != nil:
		column, err = arrayLabels(labels, samples.Dims[0])
	}
	block := &frame.Column{Kind: frame.ArrayKind, Array: &frame.Array{Dims: samples.Dims, At: samples.Number}}
	s.Frame = frame.Of(block, column, func(row int) string { return fmt.Sprintf("sample %d", row+1) }, s.Notes)
	return err
}

// arrayLabels reads a list of labels, or one-hot rows. NaN is a missing label, and among numbers so is inf.
func arrayLabels(labels *npz.Array, rows int) (*label.Column, error) {
	if labels.Dims[0] != rows {
		return nil, fmt.Errorf("there are %d samples and %d labels", rows, labels.Dims[0])
	}
	column, width := new(label.Column), labels.RowSize()
	if width > 1 && (labels.IsText() || len(labels.Dims) > 2) {
		return nil, fmt.Errorf("the labels have shape %v, and each sample needs one", labels.Dims)
	}
	for row := range rows {
		text := labels.Text(row)
		if width > 1 && math.IsNaN(labels.Number(row*width)) {
			text = ""
		} else if width > 1 {
			class := oneHotClass(labels, row)
			if class < 0 {
				return nil, fmt.Errorf("sample %d: its %d labels are not one 1 among zeros; multi-label data is not supported", row+1, width)
			}
			text = fmt.Sprint(class)
		} else if !labels.IsText() && !(math.Abs(labels.Number(row)) <= math.MaxFloat64) || label.IsNaN(text) {
			text = ""
		}
		column.Add([]byte(strings.TrimSpace(text)))
	}
	return column, nil
}

func oneHotClass(labels *npz.Array, row int) int {
	class, width := -1, labels.RowSize()
	for i := range width {
		if value := labels.Number(row*width + i); value == 1 && class < 0 {
			class = i
		} else if value != 0 {
			return -1
		}
	}
	return class
}
