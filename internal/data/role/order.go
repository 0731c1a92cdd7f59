package role

import (
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

// GroupAndTime returns the columns that --group and --time name. Either may be nil.
func (r *Roles) GroupAndTime() (group, time *frame.Column, err error) {
	find := func(flag, reference string) (*frame.Column, error) {
		if reference == "" {
			return nil, nil
		}
		if r.Frame.Block() != nil && len(r.Frame.Columns) == 1 {
			return nil, fmt.Errorf("%s names a column, and this data has none; list the samples in a table", flag)
		}
		column, err := r.Frame.Find(reference)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", flag, err)
		}
		if column == r.label {
			return nil, fmt.Errorf("%s: %v is the label", flag, column)
		}
		return column, nil
	}
	if r.Options.Group != spec.NoGroups {
		group, err = find("--group", r.Options.Group)
	}
	if err == nil {
		time, err = find("--time", r.Options.Time)
	}
	return group, time, err
}

func (r *Roles) withoutGroupAndTime(columns []*frame.Column) []*frame.Column {
	group, time, _ := r.GroupAndTime() // the split reports a fault
	return slices.DeleteFunc(slices.Clone(columns), func(c *frame.Column) bool { return c == group || c == time })
}

// Undeclared returns the columns of which neither the user nor the file has said what they are.
func (r *Roles) Undeclared() []*frame.Column {
	return slices.DeleteFunc(slices.Clone(r.Frame.Columns), func(c *frame.Column) bool {
		return c == r.label || r.literal[c] || c.Kind >= frame.PictureKind
	})
}

// Ignore leaves a column of training data out of the features, unless it is the only one.
func (r *Roles) Ignore(c *frame.Column) {
	isFeature := func(c model.Column) bool {
		return c.Role == model.NumberColumn || c.Role == model.CategoryColumn || c.Role == model.TimeColumn
	}
	if i := slices.Index(r.Sources, c); i >= 0 && r.Schema == nil && isFeature(r.Columns[i]) &&
		(slices.ContainsFunc(r.Columns[:i], isFeature) || slices.ContainsFunc(r.Columns[i+1:], isFeature)) {
		r.Columns[i] = model.Column{Name: c.Name, Role: model.IgnoredColumn}
	}
}

// Times reads these rows of a column of dates or numbers, into a list of all the rows. A missing one comes before all others.
func (r *Roles) Times(c *frame.Column, rows []int) ([]float64, error) {
	order, isSure, areDates := c.Dates()
	if !isSure && r.Options.Time != "" {
		r.Notes.Add("The dates in %v could have the day or the month first, and are read as %s; write them as 2024-12-31 to settle it.", c, order)
	}
	if !areDates {
		if err := r.Frame.SettleMarks([]*frame.Column{c}); err != nil {
			return nil, err
		}
	}
	times := make([]float64, c.Len())
	for _, row := range rows {
		if t, ok := c.Time(row, order); ok {
			times[row] = float64(t.UnixMicro())
		} else if value, err := c.Number(row); err != nil {
			return nil, fmt.Errorf("--time: %w", c.Errorf(row, "is neither a number nor a date like the others"))
		} else if times[row] = value; math.IsNaN(value) {
			times[row] = -math.MaxFloat64
		}
	}
	return times, nil
}

// birth is the name of a date that says nothing of when its row came.
var birth = regexp.MustCompile(`(?i)birth|born|dob`)

// DateColumn returns the first column of dates that could order the rows, or nil.
func (r *Roles) DateColumn() *frame.Column {
	for _, c := range r.Undeclared() {
		if _, _, ok := c.Dates(); ok && !birth.MatchString(c.Name) && 2*c.Words() > c.Len() && c.Distinct(frame.FewValues) > frame.FewValues/2 {
			return c
		}
	}
	return nil
}
