package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

// fewValues is the most that a column of whole numbers can have and look like classes at first sight.
const fewValues = 20

// labelNames lists what labels are called, the surest first.
var labelNames = [][]string{
	{"label", "labels", "class", "classes", "target", "classlabel", "classname"},
	{"y", "species", "variety", "outcome", "diagnosis", "survived", "churn", "response"},
}

// labelHint matches names that labels often have, and features too.
var labelHint = regexp.MustCompile(`(?i)(^|[ _.-])(label|class|target|outcome|status|result|category|type|sentiment|emotion|fraud|spam|default|attrition|dx)$`)

// SplitName matches the name of a column that says which rows are for training.
var SplitName = regexp.MustCompile(`(?i)^(split|set|subset|fold|usage|partition|is_valid)$`)

func isLabelName(cell []byte) bool {
	return slices.Contains(slices.Concat(labelNames...), LooseName(string(cell)))
}

const labelNote = "The label is taken to be %v; Options.Label picks another."

// guessLabel also names the columns that could be the label as well, by their place or their name.
func (t *Table) guessLabel(columns []*Column) (*Column, error) {
	guess, err := likeliestLabel(columns)
	if err != nil {
		return nil, err
	}
	t.notes.Add(labelNote, guess)
	ends := slices.Compact([]*Column{columns[len(columns)-1], columns[0]})
	hinted := slices.DeleteFunc(slices.Clone(columns), func(c *Column) bool {
		return isLabelName([]byte(guess.Name)) || !labelHint.MatchString(c.Name) || slices.Contains(ends, c)
	})
	others := slices.DeleteFunc(append(ends, hinted...), func(c *Column) bool {
		most := min(fewValues, max(2, t.Len()/2))
		if !c.isNumeric() {
			most = max(most, t.Len()/5)
		}
		return c == guess || c.distinct(1) < 2 || !c.hasClasses(most)
	})
	t.noteColumns("The label could also be %s.", others)
	return guess, nil
}

// likeliestLabel goes by a column's name, or else takes the first or the last column, if only one
// of them looks like classes.
func likeliestLabel(columns []*Column) (*Column, error) {
	if len(columns) == 0 {
		return nil, errors.New("no column is left to be the label")
	}
	var named []*Column
	for rank, names := range labelNames {
		for _, c := range columns {
			if slices.Contains(names, LooseName(c.Name)) && (rank == 0 || c.hasClasses(c.len()/2)) {
				named = append(named, c)
			}
		}
	}
	if len(named) == 1 {
		return named[0], nil
	}
	candidates := named
	ends := slices.Compact([]*Column{columns[0], columns[len(columns)-1]})
	rows := columns[0].len()
	for _, most := range []int{min(fewValues, max(2, rows/2)), rows / 5} {
		if len(candidates) == 0 {
			candidates = slices.DeleteFunc(slices.Clone(ends), func(c *Column) bool { return !c.hasClasses(most) })
		}
	}
	// An id, a label and a message.
	if len(candidates) == 0 && len(columns) == 3 && columns[1].hasClasses(min(fewValues, rows/2)) && columns[2].startsAsProse() {
		candidates = columns[1:2]
	}
	switch {
	case len(candidates) == 1:
		return candidates[0], nil
	case len(candidates) == 0:
		return nil, noLabel(ends)
	}
	first, last := candidates[0], candidates[len(candidates)-1]
	if len(named) == 0 && first.isNumeric() && !last.isNumeric() && first.distinct(rows) > last.distinct(rows) {
		return last, nil
	}
	if len(named) == 0 && SplitName.MatchString(last.Name) && labelHint.MatchString(first.Name) {
		return first, nil
	}
	return nil, fmt.Errorf("the label could be %v or %v (%s has %s and %s); pass Options.Label with its name or its number",
		first, last, first.table.Place(0), input.Quote(first.Cell(0)), input.Quote(last.Cell(0)))
}

func noLabel(ends []*Column) error {
	for _, c := range slices.Backward(ends) {
		if c.distinct(1) == 1 {
			return c.errorf(0, "is the only value of what seems to be the label, and a classifier needs two classes or more; Options.Label picks another column")
		}
	}
	return fmt.Errorf("no column is named like a label, and neither the first nor the last holds a few classes; "+
		"pass Options.Label with the name or the number of one of %s", describe(ends[0].table.Columns))
}

// hasClasses says whether a column has up to most values, all words or all whole numbers.
func (c *Column) hasClasses(most int) bool {
	distinct := c.distinct(most)
	if distinct > most || distinct == 0 {
		return false
	}
	if !c.isNumeric() {
		return true
	}
	for row := range c.len() {
		for _, mark := range []byte(".,") {
			if value, ok := parsePlain(c.Cell(row), mark); ok && value != float64(int64(value)) {
				return false
			}
		}
	}
	return distinct > 1
}

// Labels reads the labels of a table that holds no features, such as a list of files. It takes the column
// of Choices.Label, or else guesses among all but other. Classes are a trained model's, or nil.
func (t *Table) Labels(choices Choices, other *Column, classes []string) (*label.Column, error) {
	p, err := t.newPlan(choices)
	if err != nil {
		return nil, err
	}
	if choices.Label != "" {
		if p.label, err = t.Find(choices.Label); err != nil {
			return nil, fmt.Errorf("Options.Label: %w", err)
		}
		return p.Labels(classes)
	}
	columns := slices.DeleteFunc(slices.Clone(t.Columns), func(c *Column) bool { return c == other || c.bytes == 0 })
	if len(columns) == 1 {
		p.label = columns[0]
		t.notes.Add(labelNote, p.label)
	} else if p.label, err = t.guessLabel(columns); err != nil {
		return nil, err
	}
	return p.Labels(classes)
}

// Labels reads the label column, given a trained model's classes or nil. A word among numbers
// is a fault unless the model has such a class.
func (p *Plan) Labels(classes []string) (*label.Column, error) {
	c := p.label
	if c == nil {
		return label.Unknown(p.table.Len()), nil
	}
	literal, firstRules := p.literal[c], p.table.options.FirstRules
	words := make(map[string]bool)
	for _, name := range classes {
		if _, isNumber := label.Value(name); !isNumber {
			words[name] = true
		}
	}
	numeric := !literal && c.isNumeric() && (len(words) == 0 || c.counts[notNumber] == 0)
	if numeric {
		if err := p.table.settleMarks([]*Column{c}); err != nil {
			return nil, err
		}
	}
	labels := new(label.Column)
	var absent []byte
	for row := range c.len() {
		cell := c.Cell(row)
		_, plain := input.ParseNumber(cell)
		switch {
		case literal, plain && (c.mark != ',' || bytes.IndexByte(cell, '.') < 0), words[string(cell)]:
		case c.nominal && string(cell) == "NA":
		case isAbsent(cell), label.IsNaN(cell), numeric && (isGap(cell) || isFailure(cell)), !firstRules && isSpreadsheetError(cell):
			if len(absent) == 0 {
				absent = cell
			}
			cell = nil
		case numeric:
			value, err := c.Number(row)
			if cell = strconv.AppendFloat(nil, value, 'f', -1, 64); err != nil {
				p.table.Bad.Add(int(p.table.lines[row]), err)
				cell = nil
			}
		}
		labels.Add(cell)
	}
	if p.labels = labels; p.table.Bad.Len() > 0 {
		labels.Drop(p.table.IsBad)
	}
	if len(absent) > 0 && classes == nil {
		p.table.notes.Add("%s is read as a missing label; Options.Categorical %s makes it a class.", input.Quote(absent), c.reference())
	}
	return labels, nil
}
