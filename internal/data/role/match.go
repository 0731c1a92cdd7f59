package role

import (
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/model"
)

// match finds a trained model's columns in the table: by name, or by position where either has no names.
func (r *Roles) match() (err error) {
	r.Columns = r.Schema.Columns()
	r.Sources = make([]*frame.Column, len(r.Columns))
	if r.Frame.HasHeader && r.Columns[0].Name != "" {
		err = r.matchNames()
	} else {
		err = r.matchPositions()
	}
	for i, column := range slices.Backward(r.Columns) {
		if column.Role == model.LabelColumn {
			r.label = r.Sources[i]
		} else if (column.Role == model.IDColumn || column.Role == model.PictureColumn) && r.Sources[i] != nil {
			r.id = r.Sources[i]
		}
	}
	if err != nil || !r.Labelled {
		return err
	}
	return r.requireLabel(r.Options.Label)
}

// requireLabel falls back on the user's choice where the model's label column is not in the table.
// A name is trusted over it; a number is not, since it may be meant for the training table.
func (r *Roles) requireLabel(reference string) error {
	f := r.Frame
	if column := f.Index().Exact[reference]; column != nil {
		r.label = column
	}
	if r.label != nil {
		return nil
	}
	if reference == "" {
		return fmt.Errorf("%s: the table lacks the training data's label column; --label names another, "+
			"and data without labels is for `trish-gpu predict`", f.Place(0))
	}
	var err error
	if r.label, err = f.Find(reference); err != nil {
		return fmt.Errorf("--label: %w", err)
	}
	if i := slices.Index(r.Sources, r.label); i >= 0 && r.Columns[i].Inputs() > 0 {
		return fmt.Errorf("--label: %v is one of the model's features here, and the table has no label column", r.label)
	}
	return nil
}

func (r *Roles) matchNames() error {
	x := r.Frame.Index()
	taken := make(map[*frame.Column]bool)
	for i, column := range r.Columns {
		r.Sources[i] = x.Exact[column.Name]
		taken[r.Sources[i]] = true
	}
	var absent []string
	for i, column := range r.Columns {
		if loose := x.Loose[frame.LooseName(column.Name)]; r.Sources[i] == nil && !taken[loose] {
			r.Sources[i], taken[loose] = loose, true
		}
		if r.Sources[i] == nil && column.Inputs() > 0 {
			absent = append(absent, column.Name)
		}
	}
	if len(absent) > 0 {
		return fmt.Errorf("the table lacks %s of the training data: %s; it has %s",
			input.Count(len(absent), "column"), input.List(absent), frame.Describe(r.Frame.Columns))
	}
	var unused []*frame.Column
	for _, column := range r.Frame.Columns {
		switch {
		case taken[column]:
		case r.id == nil && isID(r.Frame, column, column.Position() == 1):
			r.id = column
		default:
			unused = append(unused, column)
		}
	}
	r.Frame.NoteColumns("Left out as not in the training data: %s.", unused)
	return nil
}

// matchPositions takes the training table's columns in their order. The label, the ids and the
// ignored columns may be absent.
func (r *Roles) matchPositions() error {
	f := r.Frame
	omissions := [][]model.Role{
		{}, {model.LabelColumn}, {model.IDColumn}, {model.LabelColumn, model.IDColumn},
		{model.IDColumn, model.IgnoredColumn}, {model.LabelColumn, model.IDColumn, model.IgnoredColumn},
	}
	// Without a header, a separator at the end of each line may as well stand before an empty cell.
	columns := f.Columns
	if !f.HasHeader {
		columns = slices.Concat(columns, f.Spare)
	}
	var fits [][]int
	for _, omitted := range omissions {
		var present []int
		for i, column := range r.Columns {
			if !slices.Contains(omitted, column.Role) {
				present = append(present, i)
			}
		}
		if len(present) >= len(f.Columns) && len(present) <= len(columns) && (!r.Labelled || !slices.Contains(omitted, model.LabelColumn)) {
			fits = append(fits, present)
		}
	}
	if len(fits) == 0 {
		return fmt.Errorf("%s: the table has %s and the training data had %d, label included; with no names to go by, they can't be matched",
			f.Place(0), input.Count(len(f.Columns), "column"), len(r.Columns))
	}
	for at, i := range fits[0] {
		r.Sources[i] = columns[at]
	}
	for _, other := range fits[1:] {
		for at, i := range other {
			switch {
			case r.Columns[i].Inputs() == 0 || r.Sources[i] == columns[at]:
			case len(other) != len(fits[0]):
				return fmt.Errorf("%s: every row ends in a separator, and with no names to go by, the last cell could be a missing value "+
					"or no cell at all; write NA in it, or remove the separator", f.Place(0))
			default:
				return fmt.Errorf("%s: the table has fewer columns than the training data, and with no names to go by, "+
					"either the label or an unused column could be what it lacks; give it all %d, with NA for those", f.Place(0), len(r.Columns))
			}
		}
	}
	if f.HasHeader || r.Columns[0].Name != "" {
		r.Notes.Add("Columns are matched by position, since only one of this table and the training table has names.")
	}
	return nil
}
