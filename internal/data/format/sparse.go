package format

import (
	"errors"
	"fmt"
	"io"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/libsvm"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/model"
)

func (s *Source) loadSparse(r io.Reader) error {
	if s.Schema != nil && s.Schema.Encoding.Kind != model.SparseInput {
		return s.Schema.Mismatch("a LIBSVM file")
	}
	if err := s.RefuseUnused("a LIBSVM file"); err != nil {
		return err
	}
	file, rows := libsvm.NewFile(r), new(frame.Sparse)
	place := func(row int) string { return fmt.Sprintf("line %d", file.Line(row)) }
	s.Format, s.Frame = "LIBSVM", frame.Of(&frame.Column{Kind: frame.SparseKind, Sparse: rows}, &file.Labels, place, s.Notes)
	for s.Frame.Bad = &file.Bad; ; {
		more, err := file.Read(s.PartBytes)
		if err != nil {
			return err
		}
		*rows = frame.Sparse{Row: file.Row, Highest: file.Highest, HasZero: file.HasZero, HasGaps: file.Gaps.Count > 0}
		if s.Frame.Earlier = file.Earlier; !more {
			break
		}
		file.Labels.Drop(file.IsBad)
		if err := s.UsePart(); err != nil {
			return err
		}
	}
	if file.Earlier+len(file.Labels.IDs) == 0 {
		return errors.New("the file has only comments and empty lines")
	}
	if file.HasQuery {
		s.Notes.Add("The qid fields are ignored.")
	}
	if n := file.Repeated; n.Count > 0 {
		s.Notes.Add("An index is repeated in %s (first: line %d); its values are added up.", input.Count(n.Count, "row"), n.First)
	}
	if n := file.Gaps; n.Count > 0 {
		s.Notes.Add("NaN or inf is read as a missing value, whose input is 0, in %s (first: line %d).", input.Count(n.Count, "row"), n.First)
	}
	if s.Labelled {
		checkLabels(file)
	}
	if file.Bad.Len() > 0 {
		file.Labels.Drop(file.IsBad)
	}
	return nil
}

// checkLabels takes labels that are all numbers or all words. In a mixture, the rarer kind is on damaged lines.
func checkLabels(file *libsvm.File) {
	column := &file.Labels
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
		isGap[id] = numbers > words && input.IsNotFinite([]byte(name)) || label.IsNaN(name)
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
		file.Bad.Add(file.Line(row), fmt.Errorf("line %d: %s", file.Line(row), fault))
	}
	column.Forget(func(id int32) bool { return isGap[id] })
}
