package role

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// labelNames lists what labels are called, the surest first.
var labelNames = [][]string{
	{"label", "labels", "class", "classes", "target", "classlabel", "classname"},
	{"y", "species", "variety", "outcome", "diagnosis", "survived", "churn", "response"},
}

// labelHint matches names that labels often have, and features too.
var labelHint = regexp.MustCompile(`(?i)(^|[ _.-])(label|class|target|outcome|status|result|category|type|sentiment|emotion|fraud|spam|default|attrition|dx)$`)

// splitName matches the name of a column that says which rows are for training.
var splitName = regexp.MustCompile(`(?i)^(split|set|subset|fold|usage|partition|is_valid)$`)

// IsLabelName reports whether labels often have this name.
func IsLabelName(cell []byte) bool {
	return slices.Contains(slices.Concat(labelNames...), frame.LooseName(string(cell)))
}

const labelNote = "The label is taken to be %v; --label picks another."

// guessLabel also names the columns that could well be the label too.
func (r *Roles) guessLabel(columns []*frame.Column) (*frame.Column, error) {
	f := r.Frame
	guess, err := likeliestLabel(f, columns)
	if err != nil {
		return nil, err
	}
	// A file that is yet to be labelled would otherwise train on one of its features.
	isBlankLabel := func(c *frame.Column) bool {
		return c.IsEmpty() && slices.Contains(labelNames[0], frame.LooseName(c.Name))
	}
	if i := slices.IndexFunc(f.Columns, isBlankLabel); i >= 0 && r.Labelled && !IsLabelName([]byte(guess.Name)) {
		return nil, fmt.Errorf("%v seems to be the label, but is empty; data without labels is for `trish-gpu predict`, and --label picks another column", f.Columns[i])
	}
	r.Notes.Add(labelNote, guess)
	// A "class" in the middle of a table may be that of a ticket.
	name := frame.LooseName(guess.Name)
	leads := guess == f.Columns[0] || guess == columns[0] && name != "class"
	isSure := slices.Contains([]string{"label", "target", "y"}, name) || leads || guess == columns[len(columns)-1]
	others := slices.DeleteFunc(slices.Clone(columns), func(c *frame.Column) bool {
		isRival := !IsLabelName([]byte(guess.Name)) && labelHint.MatchString(c.Name) || !isSure && c == columns[len(columns)-1]
		return c == guess || !isRival || c.Distinct(1) < 2 || !hasClasses(c, min(frame.FewValues, max(2, f.Len()/2)))
	})
	f.NoteColumns("The label could also be %s.", others)
	return guess, nil
}

// likeliestLabel goes by a column's name, or else takes the first or the last column, if only one
// of them looks like classes.
func likeliestLabel(f *frame.Frame, columns []*frame.Column) (*frame.Column, error) {
	if len(columns) == 0 {
		return nil, errors.New("no column is left to be the label")
	}
	var named []*frame.Column
	for rank, names := range labelNames {
		for _, c := range columns {
			if slices.Contains(names, frame.LooseName(c.Name)) && (rank == 0 || hasClasses(c, c.Len()/2)) {
				named = append(named, c)
			}
		}
	}
	if len(named) == 1 {
		return named[0], nil
	}
	candidates := named
	ends := slices.Compact([]*frame.Column{columns[0], columns[len(columns)-1]})
	rows := columns[0].Len()
	for _, most := range []int{min(frame.FewValues, max(2, rows/2)), rows / 5} {
		if len(candidates) == 0 {
			candidates = slices.DeleteFunc(slices.Clone(ends), func(c *frame.Column) bool { return !hasClasses(c, most) })
		}
	}
	// An id, a label and a message.
	if len(candidates) == 0 && len(columns) == 3 && hasClasses(columns[1], min(frame.FewValues, rows/2)) && columns[2].StartsAsProse() {
		candidates = columns[1:2]
	}
	switch {
	case len(candidates) == 1:
		return candidates[0], nil
	case len(candidates) == 0:
		return nil, noLabel(f, ends)
	}
	first, last := candidates[0], candidates[len(candidates)-1]
	if len(named) == 0 && first.IsNumeric() && !last.IsNumeric() && first.Distinct(rows) > last.Distinct(rows) {
		return last, nil
	}
	if len(named) == 0 && splitName.MatchString(last.Name) && labelHint.MatchString(first.Name) {
		return first, nil
	}
	return nil, fmt.Errorf("the label could be %v or %v (%s has %s and %s); pass --label with its name or its number",
		first, last, f.Place(0), input.Quote(first.Cell(0)), input.Quote(last.Cell(0)))
}

func noLabel(f *frame.Frame, ends []*frame.Column) error {
	for _, c := range slices.Backward(ends) {
		if c.Distinct(1) == 1 {
			return c.Errorf(0, "is the only value of what seems to be the label, and a classifier needs two classes or more; --label picks another column")
		}
	}
	return fmt.Errorf("no column is named like a label, and neither the first nor the last holds a few classes; "+
		"pass --label with the name or the number of one of %s", frame.Describe(f.Columns))
}

// hasClasses says whether a column has up to most values, all words or all whole numbers.
func hasClasses(c *frame.Column, most int) bool {
	distinct := c.Distinct(most)
	if distinct > most || distinct == 0 {
		return false
	}
	if !c.IsNumeric() {
		return true
	}
	for row := range c.Len() {
		for _, mark := range []byte(".,") {
			if value, ok := frame.ParsePlain(c.Cell(row), mark); ok && value != float64(int64(value)) {
				return false
			}
		}
	}
	return distinct > 1
}
