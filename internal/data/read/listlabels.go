package read

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/subset"
	"github.com/trish-gpu/trish-gpu/internal/data/table"
)

var labelName = regexp.MustCompile(`(?i)^(labels?|class(es)?|target|category|class[ _]?(label|name))$`)

var errNoLabelColumn = errors.New("the table has no column of labels beside its file names; data without labels is for dataset.ReadInputs")

// oneHot returns the columns of zeros and ones, if each sampled row has a 1 in just one of them and no other column repeats.
func (l *imageList) oneHot() []*table.Column {
	is := func(value float64) func([]byte) bool {
		return func(cell []byte) bool { got, ok := input.ParseNumber(cell); return ok && got == value }
	}
	var columns []*table.Column
	for _, column := range l.Columns {
		if l.count(column, is(0))+l.count(column, is(1)) == len(l.sample) {
			columns = append(columns, column)
		}
	}
	if !l.HasHeader || len(columns) < 2 || len(l.Columns) > len(columns)+1 {
		return nil
	}
	for _, row := range l.sample {
		if hotColumn(columns, row) == nil {
			return nil
		}
	}
	return columns
}

// hotColumn returns the one column that is not 0 in a row, or nil.
func hotColumn(columns []*table.Column, row int) (hot *table.Column) {
	for _, column := range columns {
		if value, _ := input.ParseNumber(column.Cell(row)); value != 0 {
			if hot != nil {
				return nil
			}
			hot = column
		}
	}
	return hot
}

// listLabels reads the labels from the given column, or else finds them, and returns the name of a column that it chose.
func (s *source) listLabels(l *imageList, reference string) (*label.Column, string, error) {
	var classes []string
	if reference = cmp.Or(reference, s.options.Label); s.schema != nil {
		classes = s.schema.Classes
		// The option may be meant for the training table.
		if column, err := l.Find(reference); !s.training && (err != nil || column == l.names) {
			reference = ""
		}
	}
	if columns := l.oneHot(); reference == "" && columns != nil {
		labels := new(label.Column)
		for row := range l.Len() {
			var name []byte
			if hot := hotColumn(columns, row); hot != nil {
				name = []byte(hot.Name)
			}
			labels.Add(name)
		}
		s.notes.Add("Each image's label is the name of the column that has its 1.")
		return labels, "", nil
	}
	if reference == "" {
		column, err := s.guessListLabel(l, classes)
		if err != nil {
			return nil, "", err
		}
		if column != nil {
			reference = cmp.Or(column.Name, strconv.Itoa(slices.Index(l.Columns, column)+1))
			if len(l.Columns) > 2 {
				s.notes.Add("The label is taken to be %v; Options.Label picks another.", column)
			}
		}
	} else if column, _ := l.Find(reference); column == l.names {
		return nil, "", fmt.Errorf("Options.Label: %v holds the names of the files", column)
	}
	labels, err := l.Labels(table.Choices{Label: reference, Categorical: s.knownColumns(l, s.options.Categorical)}, l.names, classes)
	return labels, reference, err
}

func (s *source) knownColumns(l *imageList, references []string) []string {
	if s.schema == nil {
		return references
	}
	return slices.DeleteFunc(slices.Clone(references), func(name string) bool { _, err := l.Find(name); return err != nil })
}

// guessListLabel returns the one column that can be the label, or nil where a table's usual rules must decide.
func (s *source) guessListLabel(l *imageList, classes []string) (*table.Column, error) {
	columns := slices.DeleteFunc(slices.Clone(l.Columns), func(c *table.Column) bool {
		return c == l.names || distinctCells(c, l.sample) == 0 || table.SplitName.MatchString(c.Name) || s.isIgnored(l.Table, c)
	})
	if len(columns) == 0 {
		return nil, errNoLabelColumn
	}
	index, all := label.NewIndex(classes), subset.All(l.Len())
	for _, fits := range []func(*table.Column) bool{
		func(c *table.Column) bool {
			return 2*l.count(c, func(cell []byte) bool { class, _ := index.Find(label.Canonical(string(cell))); return class >= 0 }) > len(l.sample)
		},
		func(c *table.Column) bool { return labelName.MatchString(c.Name) },
		func(c *table.Column) bool { n := distinctCells(c, all); return n > 1 && n < l.Len() },
	} {
		if fitting := slices.DeleteFunc(slices.Clone(columns), func(c *table.Column) bool { return !fits(c) }); len(fitting) > 0 {
			columns = fitting
		}
	}
	if len(columns) > 1 {
		return nil, nil
	}
	return columns[0], nil
}
