package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/model"
)

// LooseName drops what programs change in a name: its case, and spaces, dots, dashes and underscores.
func LooseName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || strings.ContainsRune("._-", r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFC.String(name))
}

// index finds columns by name. A loose name that two columns share finds neither.
type index struct{ exact, loose map[string]*Column }

func (t *Table) index() index {
	x := index{make(map[string]*Column), make(map[string]*Column)}
	if !t.HasHeader {
		return x
	}
	for _, column := range t.Columns {
		x.exact[column.Name] = column
		name := LooseName(column.Name)
		if _, shared := x.loose[name]; shared {
			column = nil
		}
		x.loose[name] = column
	}
	return x
}

// Find returns the column with this name, or else with this number from 1.
func (t *Table) Find(reference string) (*Column, error) {
	x := t.index()
	number, err := strconv.Atoi(reference)
	isNumber := err == nil
	inRange := isNumber && number >= 1 && number <= len(t.Columns)
	if column := x.exact[reference]; column != nil {
		if inRange && column.number != number {
			t.notes.Add("%s is taken as the name of column number %d, and not as a column's number.", reference, column.number)
		}
		return column, nil
	}
	switch column := x.loose[LooseName(reference)]; {
	case inRange:
		return t.Columns[number-1], nil
	case isNumber:
		return nil, fmt.Errorf("there is no column %d; the table's are numbered from 1 to %d", number, len(t.Columns))
	case column != nil:
		return column, nil
	case !t.HasHeader:
		return nil, fmt.Errorf("the table has no header, so no column is called %s; give a number from 1 to %d", input.Quote(reference), len(t.Columns))
	}
	return nil, fmt.Errorf("no column is called %s; the table has %s", input.Quote(reference), describe(t.Columns))
}

// Match finds a trained model's columns in the table: by name, or by position where either has no names.
func (t *Table) Match(stored []model.Column, choices Choices) (*Plan, error) {
	// The training table's flags may name columns that this one does without.
	known := func(references []string) []string {
		return slices.DeleteFunc(slices.Clone(references), func(r string) bool { _, err := t.Find(r); return err != nil })
	}
	p, err := t.newPlan(Choices{Categorical: known(choices.Categorical)})
	if err != nil {
		return nil, err
	}
	p.Columns, p.sources = stored, make([]*Column, len(stored))
	if t.HasHeader && stored[0].Name != "" {
		err = p.matchNames()
	} else {
		err = p.matchPositions(choices.NoLabel)
	}
	if err != nil {
		return nil, err
	}
	for i, column := range slices.Backward(stored) {
		if column.Role == model.LabelColumn {
			p.label = p.sources[i]
		} else if column.Role == model.IDColumn && p.sources[i] != nil {
			p.id = p.sources[i]
		}
	}
	if choices.NoLabel {
		p.label = nil
	} else if err := p.requireLabel(choices.Label); err != nil {
		return nil, err
	}
	return p, p.Settle()
}

// requireLabel falls back on the user's choice where the model's label column is not in the table.
// A name is trusted over it; a number is not, since it may be meant for the training table.
func (p *Plan) requireLabel(reference string) error {
	t := p.table
	if column := t.index().exact[reference]; column != nil {
		p.label = column
	}
	if p.label != nil {
		return nil
	}
	if reference == "" {
		return fmt.Errorf("%s: the table lacks the training data's label column; Options.Label names another, "+
			"and data without labels is for dataset.ReadInputs", t.Place(0))
	}
	var err error
	if p.label, err = t.Find(reference); err != nil {
		return fmt.Errorf("Options.Label: %w", err)
	}
	if i := slices.Index(p.sources, p.label); i >= 0 && p.Columns[i].Inputs() > 0 {
		return fmt.Errorf("Options.Label: %v is one of the model's features here, and the table has no label column", p.label)
	}
	return nil
}

func (p *Plan) matchNames() error {
	x := p.table.index()
	taken := make(map[*Column]bool)
	for i, column := range p.Columns {
		p.sources[i] = x.exact[column.Name]
		taken[p.sources[i]] = true
	}
	var absent []string
	for i, column := range p.Columns {
		if loose := x.loose[LooseName(column.Name)]; p.sources[i] == nil && !taken[loose] {
			p.sources[i], taken[loose] = loose, true
		}
		if p.sources[i] == nil && column.Inputs() > 0 {
			absent = append(absent, column.Name)
		}
	}
	if len(absent) > 0 {
		return fmt.Errorf("the table lacks %s of the training data: %s; it has %s",
			input.Count(len(absent), "column"), input.List(absent), describe(p.table.Columns))
	}
	var unused []*Column
	for _, column := range p.table.Columns {
		switch {
		case taken[column]:
		// The model may be the first release's, whose predictions keep their names.
		case p.id == nil && column.isIDBy(true, column.number == 1):
			p.id = column
		default:
			unused = append(unused, column)
		}
	}
	p.table.noteColumns("Left out as not in the training data: %s.", unused)
	return nil
}

// matchPositions takes the training table's columns in their order. The label, the ids and the
// ignored columns may be absent.
func (p *Plan) matchPositions(noLabel bool) error {
	t := p.table
	omissions := [][]model.Role{
		{}, {model.LabelColumn}, {model.IDColumn}, {model.LabelColumn, model.IDColumn},
		{model.IDColumn, model.IgnoredColumn}, {model.LabelColumn, model.IDColumn, model.IgnoredColumn},
	}
	// Without a header, a separator at the end of each line may as well stand before an empty cell.
	columns := t.Columns
	if !t.HasHeader {
		columns = slices.Concat(columns, t.spare)
	}
	var fits [][]int
	for _, omitted := range omissions {
		var present []int
		for i, column := range p.Columns {
			if !slices.Contains(omitted, column.Role) {
				present = append(present, i)
			}
		}
		if len(present) >= len(t.Columns) && len(present) <= len(columns) && (noLabel || !slices.Contains(omitted, model.LabelColumn)) {
			fits = append(fits, present)
		}
	}
	if len(fits) == 0 {
		return fmt.Errorf("%s: the table has %s and the training data had %d, label included; with no names to go by, they can't be matched",
			t.Place(0), input.Count(len(t.Columns), "column"), len(p.Columns))
	}
	for at, i := range fits[0] {
		p.sources[i] = columns[at]
	}
	for _, other := range fits[1:] {
		for at, i := range other {
			switch {
			case p.Columns[i].Inputs() == 0 || p.sources[i] == columns[at]:
			case len(other) != len(fits[0]):
				return fmt.Errorf("%s: every row ends in a separator, and with no names to go by, the last cell could be a missing value "+
					"or no cell at all; write NA in it, or remove the separator", t.Place(0))
			default:
				return fmt.Errorf("%s: the table has fewer columns than the training data, and with no names to go by, "+
					"either the label or an unused column could be what it lacks; give it all %d, with NA for those", t.Place(0), len(p.Columns))
			}
		}
	}
	if t.HasHeader || p.Columns[0].Name != "" {
		t.notes.Add("Columns are matched by position, since only one of this table and the training table has names.")
	}
	return nil
}

// Name returns a row's id, or else its number.
func (p *Plan) Name(row int) string {
	if p.id == nil || len(p.id.Cell(row)) == 0 {
		return strconv.Itoa(p.table.Number(row))
	}
	return string(p.id.Cell(row))
}
