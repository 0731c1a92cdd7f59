package read

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/libsvm"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/model"
)

// sparseData is a LIBSVM file, or a part of one.
type sparseData struct {
	file    *libsvm.File
	scaling string
	notes   *input.Notes
	// outside is set once a row has had a feature that the model lacks.
	outside bool
}

func (s *source) loadSparse(r io.Reader) error {
	if s.schema != nil && s.schema.Encoding.Kind != model.SparseInput {
		return mismatch("a LIBSVM file", *s.schema)
	}
	if err := s.refuseUnused("a LIBSVM file"); err != nil {
		return err
	}
	file, limit := libsvm.NewFile(r), 0
	data := &sparseData{file: file, scaling: s.options.Scaling, notes: s.notes}
	if s.format, s.data = "LIBSVM", data; s.parts != nil {
		limit = partBytes / textParts
	}
	for {
		more, err := file.Read(limit)
		if err != nil {
			return err
		}
		if !more {
			break
		}
		if err := s.usePart(&file.Bad, file.IsBad); err != nil {
			return err
		}
	}
	if file.Earlier+len(file.Labels.IDs) == 0 {
		return errors.New("the file has only comments and empty lines")
	}
	if file.HasQuery {
		s.notes.Add("The qid fields are ignored.")
	}
	if n := file.Repeated; n.Count > 0 {
		s.notes.Add("An index is repeated in %s (first: line %d); its values are added up.", input.Count(n.Count, "row"), n.First)
	}
	if n := file.Gaps; n.Count > 0 {
		s.notes.Add("NaN or inf is read as a missing value, whose input is 0, in %s (first: line %d).", input.Count(n.Count, "row"), n.First)
	}
	if s.labelled {
		data.checkLabels(s.options.FirstRules)
	}
	return s.dropBad(&file.Bad, file.IsBad)
}

// checkLabels takes labels that are all numbers or all words. In a mixture, the rarer kind is on damaged lines.
func (d *sparseData) checkLabels(firstRules bool) {
	column := d.labels()
	isNumber, isGap := make([]bool, len(column.Names)), make([]bool, len(column.Names))
	numbers, words := 0, 0
	for id, count := range column.Counts() {
		_, isNumber[id] = label.Value(column.Names[id])
		switch {
		case isNumber[id]:
			numbers += count
		case !input.IsNotFinite([]byte(column.Names[id])):
			words += count
		}
	}
	for id, name := range column.Names {
		isGap[id] = numbers > words && input.IsNotFinite([]byte(name)) || !firstRules && label.IsNaN(name)
	}
	for row, id := range column.IDs {
		var fault string
		switch {
		case id == label.Missing:
			fault = "the row starts with a feature and has no label"
		case isGap[id] || isNumber[id] == (numbers >= words && numbers > 0):
			continue
		case isNumber[id]:
			fault = "the label is " + input.Quote(column.Names[id]) + ", and the others are words"
		default:
			fault = "the label is " + input.Quote(column.Names[id]) + ", which is not a number"
		}
		d.file.Bad.Add(d.file.Line(row), fmt.Errorf("%s: %s", d.place(row), fault))
	}
	column.Forget(func(id int32) bool { return isGap[id] })
}

func (d *sparseData) labels() *label.Column { return &d.file.Labels }

func (d *sparseData) place(row int) string { return fmt.Sprintf("line %d", d.file.Line(row)) }

func (d *sparseData) name(row int) string { return strconv.Itoa(d.file.Earlier + row + 1) }

func (d *sparseData) learn(rows []int) (model.Shape, model.Encoding, error) {
	if d.file.Highest < 0 {
		return model.Shape{}, model.Encoding{}, errors.New("no row has a feature")
	}
	if d.file.HasZero {
		d.notes.Add("Index 0 appears, so indices count from 0.")
	}
	encoding := model.Encoding{Kind: model.SparseInput, ZeroBased: d.file.HasZero}
	if d.scaling == scaling.Robust || d.scaling == scaling.Bins {
		encoding.SparseScaling = scaling.SparseRows{N: len(rows), Row: func(i int) ([]int32, []float32) { return d.file.Row(rows[i]) }}.Learn()
		d.noteScaling(encoding.SparseScaling)
	}
	return model.Vector(d.file.Highest + 1 - firstIndex(encoding)), encoding, nil
}

func (d *sparseData) noteScaling(s *model.SparseScaling) {
	const keeps = "Options.Scaling standard keeps the values as they are"
	switch {
	case s == nil:
	case len(s.Indices) == 0 && s.Scale == 1:
		d.notes.Add("Outliers are clipped to ±%v; %s.", s.Clip, keeps)
	case len(s.Indices) == 0:
		d.notes.Add("The values are divided by %v, and clipped to ±%v; %s.", s.Scale, s.Clip, keeps)
	default:
		others := ""
		if s.Scale != 1 && len(s.Indices) < d.file.Highest {
			others = fmt.Sprintf(", the others are divided by %v", s.Scale)
		}
		d.notes.Add("Each of %s gets a scale of its own (first: index %d)%s, and all are clipped to ±%v; %s.",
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
func (d *sparseData) widen(schema *Schema) {
	highest := max(d.file.Highest, schema.Shape.Size()-1+firstIndex(schema.Encoding))
	if d.file.HasZero && !schema.Encoding.ZeroBased {
		d.notes.Add("Index 0 appears here and not in the training file; an index is taken to mean the same feature in both.")
		schema.Encoding.ZeroBased = true
	}
	schema.Shape = model.Vector(highest + 1 - firstIndex(schema.Encoding))
}

func (d *sparseData) encode(schema Schema, rows []int) (*Split, error) {
	first := int32(firstIndex(schema.Encoding))
	end := first + int32(schema.Shape.Size())
	entriesOf := d.file.Row
	if d.file.Highest >= int(end) || d.file.HasZero && first > 0 {
		if !d.outside {
			d.notes.Add("Features outside the model's, which are %d to %d, are ignored.", first, end-1)
		}
		d.outside, entriesOf = true, func(row int) ([]int32, []float32) {
			indices, values := d.file.Row(row)
			from, _ := slices.BinarySearch(indices, first)
			to, _ := slices.BinarySearch(indices, end)
			return indices[from:to], values[from:to]
		}
	}
	sparse, err := scaling.SparseRows{N: len(rows), Row: func(i int) ([]int32, []float32) { return entriesOf(rows[i]) }}.
		Encode(schema.Encoding.SparseScaling, first, d.file.Gaps.Count > 0)
	return &Split{Sparse: sparse}, err
}

// rowBytes is 0 where the rows are as small as their text, which bounds a part already.
func (d *sparseData) rowBytes(schema Schema) int {
	if s := schema.Encoding.SparseScaling; s != nil {
		return 8 * len(s.Centres)
	}
	return 0
}
