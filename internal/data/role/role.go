// Package role decides what each column of a frame is for, and reads the labels.
// It states each guess in a note, and where a guess could be wrong it fails and names the flag that settles it.
package role

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

// Roles says what a frame's columns are used for.
type Roles struct {
	Frame *frame.Frame
	// Columns lists a table's columns as the model has them. Those of training data have only names and roles until they are fitted.
	// Sources holds the frame's column for each, or nil where an unneeded one is absent. Both are nil where the frame has a Block.
	Columns []model.Column
	Sources []*frame.Column
	// Labels has each row's label, and marks the rows that cannot be read.
	Labels *label.Column
	// Values is nil, or has each row's label where that is a quantity.
	Values []float64
	spec.Reading

	label, id *frame.Column
	// literal holds the columns that the user has called categorical.
	literal map[*frame.Column]bool
}

// Decide gives the columns of training data their roles, or finds those of a model among them.
func Decide(f *frame.Frame, reading spec.Reading) (*Roles, error) {
	r := &Roles{Frame: f, Labels: f.Labels, Reading: reading}
	block := f.Block()
	switch {
	case block == nil:
		if err := r.decideTable(); err != nil {
			// Rows that could not be split may be the cause.
			return nil, errors.Join(f.Bad.Settle(r.Options.SkipBad, r.Notes), err)
		}
	case block.Kind == frame.ArrayKind && len(block.Array.Dims) <= 2 && !r.WantsPixels():
		return r, r.decideArray(block.Array)
	case f.Labels == nil:
		_, err := LabelPictures(f, block, "", reading)
		r.Labels = f.Labels
		return r, err
	}
	return r, nil
}

func (r *Roles) decideTable() error {
	f, o := r.Frame, &r.Options
	if r.Takes(model.SparseInput) {
		return r.Schema.Mismatch("a table")
	}
	if r.Schema == nil && !r.WantsPixels() && len(o.Ignore)+len(o.Categorical) == 0 {
		if side := imageSide(f); side > 0 {
			o.Shape = model.Shape{Height: side, Width: side}
			r.Notes.Add("The lists of numbers are taken for images of %d×%[1]d pixels; --shape gives another shape.", side)
		}
	}
	if err := r.findLiteral(); err != nil {
		return err
	}
	decide := r.match
	if r.Schema == nil || r.WantsPixels() && len(r.Schema.Encoding.Columns) == 0 {
		decide = r.assign
	}
	if err := decide(); err != nil {
		return err
	}
	return r.Refresh()
}

// decideArray takes an array of features for a table of numbers.
func (r *Roles) decideArray(array *frame.Array) error {
	width := array.RowSize()
	if width > frame.MaxColumns {
		return fmt.Errorf("a row has more than the limit of %d features", frame.MaxColumns)
	}
	if r.Columns = slices.Repeat([]model.Column{{Role: model.NumberColumn}}, width); r.Schema != nil {
		r.Columns = r.Schema.ArrayColumns()
	}
	if slices.ContainsFunc(r.Columns, func(c model.Column) bool { return c.Role != model.NumberColumn && c.Inputs() > 0 }) {
		return errors.New("this is an array of features, and the training data had images or text columns")
	}
	if len(r.Columns) != width {
		return fmt.Errorf("a row has %s, and a row of the training data had %d", input.Count(width, "value"), len(r.Columns))
	}
	r.Frame.Unstack(r.Options.Missing)
	r.Sources = r.Frame.Columns
	return nil
}

// findLiteral passes over a column that only the training table has.
func (r *Roles) findLiteral() error {
	r.literal = make(map[*frame.Column]bool)
	for _, reference := range r.Options.Categorical {
		if column, err := r.Frame.Find(reference); err == nil {
			r.literal[column] = true
		} else if r.Schema == nil {
			return fmt.Errorf("--categorical: %w", err)
		}
	}
	return nil
}

// Refresh decides how a table's numbers are spelled, and reads its labels. Decide does so, and each later part needs it again.
func (r *Roles) Refresh() (err error) {
	if r.Frame.Labels != nil {
		return nil
	}
	var numeric []*frame.Column
	for i, column := range r.Columns {
		source := r.Sources[i]
		switch column.Role {
		case model.TimeColumn:
			source.SettleOrder(frame.DateOrder(column.DateOrder))
		case model.NumberColumn:
			source.SetUnit(column.Unit)
		}
		if column.Role == model.NumberColumn || column.Role == model.PixelColumn && column.Pixels == 0 {
			numeric = append(numeric, source)
		}
		// Any scale that was fitted to 0 and 1 lies within these bounds.
		if column.Role == model.NumberColumn && column.Mean >= 0 && column.Mean <= 1 && column.Deviation > 0 && column.Deviation <= 1 {
			if source.Truths = source.HoldsTruths(); source.Truths {
				r.Notes.Add("In %v, words for false and true are read as 0 and 1.", source)
			}
		}
	}
	if err := r.Frame.SettleMarks(numeric); err != nil {
		return err
	}
	if r.Labels = label.Unknown(r.Frame.Len()); r.Labelled {
		r.Labels, err = r.readLabels()
	}
	return err
}

// IsDeclared says that the user or the file has called a column categorical.
func (r *Roles) IsDeclared(c *frame.Column) bool { return r.literal[c] || c.Nominal }

// Names returns what each of these rows goes by: its picture's path, its id, or else its number.
func (r *Roles) Names(rows []int) []string {
	names, block := make([]string, len(rows)), r.Frame.Block()
	for i, row := range rows {
		if block != nil && block.Kind == frame.PictureKind {
			names[i] = block.Pictures[row].Path
		} else if r.id != nil {
			names[i] = string(r.id.Cell(row))
		}
		if names[i] == "" {
			names[i] = strconv.Itoa(r.Frame.Number(row))
		}
	}
	return names
}

// IsIgnored reports whether the user has asked to leave a column out.
func IsIgnored(f *frame.Frame, column *frame.Column, options spec.Options) bool {
	return slices.ContainsFunc(options.Ignore, func(name string) bool {
		found, _ := f.Find(name)
		return found == column
	})
}

// Narrow keeps the columns that pass each test in turn, and skips a test that none of them passes.
func Narrow(columns []*frame.Column, tests ...func(*frame.Column) bool) []*frame.Column {
	for _, fits := range tests {
		if fitting := slices.DeleteFunc(slices.Clone(columns), func(c *frame.Column) bool { return !fits(c) }); len(fitting) > 0 {
			columns = fitting
		}
	}
	return columns
}
