package table

import (
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/model"
)

// Choices are the user's word on columns, each given by name or by number.
type Choices struct {
	Label               string
	Ignore, Categorical []string
	// Pixels says that the features are an image's pixels.
	Pixels bool
	// NoLabel says that no label is to be looked for.
	NoLabel bool
	// Features, with NoLabel, is how many columns are features. One more than that is a label.
	Features int
}

// Plan says what each column of a table is used for.
type Plan struct {
	// Columns is the encoding. After Assign, it lacks what Learn adds.
	Columns []model.Column
	// sources holds the table's column for each of Columns, or nil where an unneeded one is absent.
	sources   []*Column
	label, id *Column
	// labels is what Labels has read.
	labels *label.Column
	// literal holds the columns that the user has called categorical.
	literal map[*Column]bool
	table   *Table
}

func (t *Table) newPlan(choices Choices) (*Plan, error) {
	p := &Plan{table: t, literal: make(map[*Column]bool)}
	for _, reference := range choices.Categorical {
		column, err := t.Find(reference)
		if err != nil {
			return nil, fmt.Errorf("Options.Categorical: %w", err)
		}
		p.literal[column] = true
	}
	return p, nil
}

// Assign gives every column of a training table its role.
func (t *Table) Assign(choices Choices) (*Plan, error) {
	if len(t.Columns) < 2 && !choices.NoLabel {
		return nil, fmt.Errorf("%s: %s is not a LIBSVM row, and as a table's row it has one cell, where a label and a feature are needed; "+
			"Options.Separator names an unusual separator", t.Place(0), input.Quote(t.Columns[0].Cell(0)))
	}
	p, err := t.newPlan(choices)
	if err != nil {
		return nil, err
	}
	roles := make(map[*Column]model.Role)
	for _, reference := range choices.Ignore {
		column, err := t.Find(reference)
		if err != nil {
			return nil, fmt.Errorf("Options.Ignore: %w", err)
		}
		roles[column] = model.IgnoredColumn
	}
	if choices.Label != "" {
		if p.label, err = t.Find(choices.Label); err != nil {
			return nil, fmt.Errorf("Options.Label: %w", err)
		}
		if roles[p.label] != "" {
			return nil, fmt.Errorf("%v is given to both Options.Label and Options.Ignore", p.label)
		}
		roles[p.label] = model.LabelColumn
	}
	lists := p.findLists(roles, choices.Pixels)
	undecided := p.setAside(roles)
	if p.label == nil && (!choices.NoLabel || len(undecided) == choices.Features+1 && len(lists) == 0) {
		if p.label, err = t.guessLabel(undecided); err != nil {
			return nil, err
		}
		roles[p.label] = model.LabelColumn
	}
	if len(lists) > 0 {
		t.noteColumns("Left out beside the lists of pixels: %s.", slices.DeleteFunc(undecided, func(c *Column) bool { return c == p.label }))
	}
	for _, column := range t.Columns {
		role := roles[column]
		switch {
		case role != "":
		case len(lists) > 0:
			role = model.IgnoredColumn
		case choices.Pixels:
			role = model.PixelColumn
		case !p.literal[column] && column.isNumeric():
			role = model.NumberColumn
		default:
			role = model.CategoryColumn
		}
		p.Columns = append(p.Columns, model.Column{Name: column.Name, Role: role, Pixels: lists[column]})
	}
	p.sources = t.Columns
	return p, p.Settle()
}

// findLists gives the columns whose cells are whole images their role, and returns the length of each one's lists.
func (p *Plan) findLists(roles map[*Column]model.Role, pixels bool) map[*Column]int {
	lists := make(map[*Column]int)
	for _, column := range p.table.Columns {
		if n := column.listLength(); pixels && n > 0 && roles[column] == "" {
			roles[column], lists[column] = model.PixelColumn, n
		}
	}
	return lists
}

// setAside gives ids and empty columns their roles, and returns the columns that still have none.
func (p *Plan) setAside(roles map[*Column]model.Role) (undecided []*Column) {
	var ids, empty, overflow []*Column
	t := p.table
	for i, column := range p.table.Columns {
		leftmost := i == len(empty)
		switch {
		case roles[column] != "":
		case column.bytes == 0:
			roles[column], empty = model.IgnoredColumn, append(empty, column)
		case p.isDeclared(column):
			undecided = append(undecided, column)
		case !t.options.FirstRules && column.isOverflow():
			roles[column], overflow = model.IgnoredColumn, append(overflow, column)
		// Of two columns, one that counts up is more likely a feature, and one that repeats the label.
		case len(t.Columns) > 2 && column.isID(leftmost),
			len(t.Columns) == 2 && !t.options.FirstRules && column.isID(false) && 2*column.distinct(t.Len()/2) > t.Len():
			roles[column], ids = model.IDColumn, append(ids, column)
		default:
			undecided = append(undecided, column)
		}
	}
	t.noteColumns("Left out as empty: %s.", empty)
	t.noteColumns("Left out as nameless and nearly empty: %s.", overflow)
	if t.noteColumns("Left out as an index or an id: %s.", ids); len(ids) > 0 {
		p.id = ids[0]
	}
	return undecided
}

// isOverflow recognises a column of a spreadsheet that only a few remarks, or the ends of a few texts, have spilled into.
func (c *Column) isOverflow() bool {
	const rowsPerCell = 50
	return unnamed.MatchString(c.Name) && rowsPerCell*(c.numbers()+c.counts[notNumber]) < c.len()
}

// Settle decides how the cells of the numeric columns are read. Assign and Match do so; a later part of the table needs it again.
func (p *Plan) Settle() error {
	var numeric []*Column
	for i, column := range p.Columns {
		source := p.sources[i]
		if column.Role == model.NumberColumn || column.Role == model.PixelColumn && column.Pixels == 0 {
			numeric = append(numeric, source)
		}
		// Any scale that was learnt from 0 and 1 lies within these bounds.
		if column.Role == model.NumberColumn && column.Mean >= 0 && column.Mean <= 1 && column.Deviation > 0 && column.Deviation <= 1 {
			if source.truths = source.holdsTruths(); source.truths {
				p.table.notes.Add("In %v, words for false and true are read as 0 and 1.", source)
			}
		}
	}
	return p.table.settleMarks(numeric)
}
