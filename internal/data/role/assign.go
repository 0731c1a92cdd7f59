package role

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/model"
)

// assign gives every column its role: of a training table, or of a table of pixels for a model that lists no columns.
func (r *Roles) assign() (err error) {
	f, pixels := r.Frame, r.WantsPixels()
	if r.Schema != nil && len(f.Columns)-len(r.Options.Ignore) < r.Schema.Shape.Size() && !f.HasLists() {
		return r.Schema.Mismatch(fmt.Sprintf("a table of %s, too few for %d pixels", input.Count(len(f.Columns), "column"), r.Schema.Shape.Size()))
	}
	if len(f.Columns) < 2 && r.Labelled {
		return fmt.Errorf("%s: %s is not a LIBSVM row, and as a table's row it has one cell, where a label and a feature are needed; "+
			"--separator names an unusual separator", f.Place(0), input.Quote(f.Columns[0].Cell(0)))
	}
	roles, err := r.givenRoles()
	if err != nil {
		return err
	}
	lists := make(map[*frame.Column]int)
	for _, column := range f.Columns {
		if n := column.ListLength(); pixels && n > 0 && roles[column] == "" {
			roles[column], lists[column] = model.PixelColumn, n
		}
	}
	undecided := r.setAside(roles)
	// Where no label is needed, one column more than the model's pixels is still a label.
	if r.label == nil && (r.Labelled || len(undecided) == r.Schema.Shape.Size()+1 && len(lists) == 0) {
		if r.label, err = r.guessLabel(r.withoutGroupAndTime(undecided)); err != nil {
			return err
		}
		roles[r.label] = model.LabelColumn
	}
	if len(lists) > 0 {
		f.NoteColumns("Left out beside the lists of pixels: %s.", slices.DeleteFunc(undecided, func(c *frame.Column) bool { return c == r.label }))
	}
	for _, column := range f.Columns {
		role := roles[column]
		switch {
		case role != "":
		case len(lists) > 0:
			role = model.IgnoredColumn
		case pixels:
			role = model.PixelColumn
		case !r.literal[column] && column.IsNumeric():
			role = model.NumberColumn
		default:
			role = model.CategoryColumn
		}
		r.Columns = append(r.Columns, model.Column{Name: column.Name, Role: role, Pixels: lists[column]})
	}
	r.Sources = f.Columns
	r.recognise()
	return nil
}

// givenRoles returns those that the user or the file has given.
func (r *Roles) givenRoles() (roles map[*frame.Column]model.Role, err error) {
	roles = make(map[*frame.Column]model.Role)
	if at := slices.IndexFunc(r.Frame.Columns, func(c *frame.Column) bool { return c.Pictures != nil }); at >= 0 {
		roles[r.Frame.Columns[at]], r.id = model.PictureColumn, r.Frame.Columns[at]
	}
	for _, reference := range r.Options.Ignore {
		column, err := r.Frame.Find(reference)
		if err != nil {
			return nil, fmt.Errorf("--ignore: %w", err)
		}
		roles[column] = model.IgnoredColumn
	}
	if marked := r.Frame.Label; r.Options.Label != "" {
		if r.label, err = r.Frame.Find(r.Options.Label); err != nil {
			return nil, fmt.Errorf("--label: %w", err)
		}
		if roles[r.label] != "" {
			return nil, fmt.Errorf("%v is given to both --label and --ignore", r.label)
		}
	} else if roles[marked] == "" {
		r.label = marked
	}
	roles[r.label] = model.LabelColumn
	group, _, err := r.GroupAndTime()
	if group != nil && roles[group] == "" {
		roles[group] = model.IgnoredColumn
	}
	return roles, err
}

// setAside gives ids and empty columns their roles, and returns the columns that still have none.
func (r *Roles) setAside(roles map[*frame.Column]model.Role) (undecided []*frame.Column) {
	var ids, empty, overflow []*frame.Column
	f := r.Frame
	for i, column := range r.Frame.Columns {
		leftmost := i == len(empty)
		switch {
		case roles[column] != "":
		case column.IsEmpty():
			roles[column], empty = model.IgnoredColumn, append(empty, column)
		case r.IsDeclared(column):
			undecided = append(undecided, column)
		case isOverflow(column):
			roles[column], overflow = model.IgnoredColumn, append(overflow, column)
		// Of two columns, one that counts up is more likely a feature, and one that repeats the label.
		case len(f.Columns) > 2 && isID(f, column, leftmost),
			len(f.Columns) == 2 && isID(f, column, false) && 2*column.Distinct(f.Len()/2) > f.Len():
			roles[column], ids = model.IDColumn, append(ids, column)
		default:
			undecided = append(undecided, column)
		}
	}
	f.NoteColumns("Left out as empty: %s.", empty)
	f.NoteColumns("Left out as nameless and nearly empty: %s.", overflow)
	if f.NoteColumns("Left out as an index or an id: %s.", ids); len(ids) > 0 {
		r.id = ids[0]
	}
	return undecided
}

// isOverflow recognises a column of a spreadsheet that only a few remarks, or the ends of a few texts, have spilled into.
func isOverflow(c *frame.Column) bool {
	const rowsPerCell = 50
	return unnamed.MatchString(c.Name) && rowsPerCell*(c.Numbers()+c.Words()) < c.Len()
}

// imageSide returns the side of the square images whose pixels one column lists, or 0.
// It is 0 too where the table has numbers of its own beside a label.
func imageSide(f *frame.Frame) (side int) {
	numeric := 0
	for _, c := range f.Columns {
		n := c.ListLength()
		if root := int(math.Sqrt(float64(n))); n == 0 && c.IsNumeric() && !isID(f, c, c.Position() == 1) {
			numeric++
		} else if n > 0 && (side > 0 || root*root != n || root < frame.ShortestSide || bytes.ContainsAny(c.FirstWord(), ".-")) {
			return 0
		} else if n > 0 {
			side = root
		}
	}
	if numeric > 1 {
		return 0
	}
	return side
}
