package role

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
)

// LabelName matches the names that only a column of labels has.
var LabelName = regexp.MustCompile(`(?i)^(labels?|class(es)?|target|category|class[ _]?(label|name))$`)

// LabelPictures sets the Labels of a table with a column of pictures. They come from the column called reference, or from
// that of the options, or else are found. It returns the reference of their column, if they have one.
func LabelPictures(f *frame.Frame, pictures *frame.Column, reference string, reading spec.Reading) (_ string, err error) {
	r := &Roles{Frame: f, Reading: reading, Labels: label.Unknown(f.Len())}
	if r.Labelled {
		if reference, err = r.labelPictures(pictures, cmp.Or(reference, r.Options.Label)); err != nil {
			return "", err
		}
	}
	err = f.Bad.Settle(r.Options.SkipBad, r.Notes)
	f.Labels, f.Bad = r.Labels, new(input.BadRows)
	return reference, err
}

func (r *Roles) labelPictures(pictures *frame.Column, reference string) (_ string, err error) {
	f := r.Frame
	if r.label = f.Label; reference != "" {
		switch column, err := f.Find(reference); {
		case err == nil && column != pictures:
			r.label = column
		case r.TestOnly(): // the flag is meant for the training table
		case err != nil:
			return "", fmt.Errorf("--label: %w", err)
		default:
			return "", fmt.Errorf("--label: %v holds the names of the files", column)
		}
	}
	if columns := OneHot(f); r.label == nil && columns != nil {
		r.Labels = new(label.Column)
		for row := range f.Len() {
			names := hotNames(columns, row)
			if len(names) > 1 {
				return "", fmt.Errorf("%s: the image has several labels, %s, and a classifier gives one; --label picks one column to learn", f.Place(row), input.List(names))
			}
			r.Labels.Add([]byte(strings.Join(names, "")))
		}
		r.Notes.Add("Each image's label is the name of the column that has its 1.")
		return "", nil
	}
	if r.label == nil {
		if r.label, err = r.guessPictureLabel(pictures); err != nil {
			return "", err
		}
	}
	if err = r.findLiteral(); err == nil {
		r.Labels, err = r.readLabels()
	}
	return cmp.Or(r.label.Name, r.label.Reference()), err
}

// guessPictureLabel narrows the columns down by the model's classes, their names and their repeats.
func (r *Roles) guessPictureLabel(pictures *frame.Column) (*frame.Column, error) {
	f, index := r.Frame, label.NewIndex(r.Classes())
	columns := slices.DeleteFunc(r.withoutGroupAndTime(f.Columns), func(c *frame.Column) bool {
		return c == pictures || c.IsEmpty() || splitName.MatchString(c.Name) || IsIgnored(f, c, r.Options)
	})
	if len(columns) == 0 {
		return nil, errors.New("the table has no column of labels beside its file names; data without labels is for `trish-gpu predict`")
	}
	isClass := func(cell []byte) bool { class, _ := index.Find(string(cell)); return class >= 0 }
	columns = Narrow(columns,
		func(c *frame.Column) bool { return c.Share(isClass) > 0.5 },
		func(c *frame.Column) bool { return LabelName.MatchString(c.Name) },
		func(c *frame.Column) bool { n := c.Distinct(f.Len()); return n > 1 && n < f.Len() },
	)
	if len(columns) > 1 {
		return r.guessLabel(slices.DeleteFunc(r.withoutGroupAndTime(f.Columns), func(c *frame.Column) bool { return c == pictures || c.IsEmpty() }))
	}
	if len(f.Columns) > 2 {
		r.Notes.Add(labelNote, columns[0])
	}
	return columns[0], nil
}

// OneHot returns the columns of zeros and ones, if there is at most one other, and most rows have a 1.
func OneHot(f *frame.Frame) []*frame.Column {
	columns := slices.DeleteFunc(slices.Clone(f.Columns), func(c *frame.Column) bool {
		return c.Share(func(cell []byte) bool { value, ok := input.ParseNumber(cell); return ok && (value == 0 || value == 1) }) < 1
	})
	const tried = 64
	rows := frame.Spread(sample.All(f.Len()), tried)
	if half := len(rows) / 2; !f.HasHeader || len(columns) < 2 || len(f.Columns) > len(columns)+1 ||
		slices.ContainsFunc(columns, func(c *frame.Column) bool { return LabelName.MatchString(c.Name) || splitName.MatchString(c.Name) }) ||
		len(slices.DeleteFunc(rows, func(row int) bool { return hotNames(columns, row) == nil })) <= half {
		return nil
	}
	return columns
}

// hotNames returns the names of the columns that are not 0 in a row.
func hotNames(columns []*frame.Column, row int) (names []string) {
	for _, column := range columns {
		if value, _ := input.ParseNumber(column.Cell(row)); value != 0 {
			names = append(names, column.Name)
		}
	}
	return names
}
