package read

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/table"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

func (s *source) loadTable(file *input.File) error {
	if s.options.Sheet != "" && s.schema == nil {
		return errors.New("this is a table in a text file, to which Options.Sheet doesn't apply")
	}
	parsed, err := s.parseTable(file)
	if err != nil {
		return err
	}
	return s.adoptTable(parsed)
}

// parseTable splits delimited text into cells, and names its format. Rows to predict may be handed over on the way.
func (s *source) parseTable(file *input.File) (*table.Table, error) {
	options := s.tableOptions()
	if s.parts != nil && s.schema.Encoding.Kind == model.TableInput {
		options.UsePart, options.PartBytes = s.useTablePart, partBytes/textParts
	} else if size := file.Size(); size > table.MaxBytes {
		return nil, fmt.Errorf("the file is larger than the limit of %d GiB for a table", (table.MaxBytes+1)>>30)
	} else if err := memory.Check("the table's text", size); err != nil {
		return nil, err
	}
	parsed, err := table.Parse(file, options, s.notes)
	if err != nil {
		return nil, err
	}
	separator := map[byte]string{',': "commas", ';': "semicolons", '\t': "tabs", ' ': "spaces", table.NoSeparator: "one column"}[parsed.Separator]
	s.format = "table with " + cmp.Or(separator, input.Quote([]byte{parsed.Separator}))
	return parsed, nil
}

func (s *source) useTablePart(parsed *table.Table) error {
	if _, err := s.planTable(parsed); err != nil {
		return err
	}
	return s.usePart(&parsed.Bad, parsed.IsBad)
}

func (s *source) tableOptions() table.Options {
	options := table.Options{Header: s.options.Header, Missing: s.options.Missing, Pixels: s.wantsPixels(), FirstRules: s.options.FirstRules}
	options.Separator, _ = s.options.separator() // Validate has checked it
	if s.options.Decimal != "" {
		options.Decimal = s.options.Decimal[0]
	}
	if s.options.Label != "" {
		options.Names = append(options.Names, s.options.Label)
	}
	if s.schema != nil {
		options.Missing = slices.Concat(options.Missing, s.schema.Encoding.Missing)
		for _, column := range s.schema.Encoding.Columns {
			options.Names = append(options.Names, column.Name)
			// Such a cell has spaces and commas of its own.
			if isWhole := column.Role == model.TextColumn || column.Pixels > 0; isWhole && column.Inputs() == s.schema.Shape.Size() {
				options.OneFeature, options.Classes = !s.labelled, s.schema.Classes
			}
		}
	}
	return options
}

// adoptTable decides what each column is for, reads the labels, and refuses or drops the bad rows.
func (s *source) adoptTable(parsed *table.Table) error {
	if isList, err := s.adoptImageList(parsed); isList {
		return err
	}
	if s.schema != nil && s.schema.Encoding.Kind == model.SparseInput {
		return mismatch("a table", *s.schema)
	}
	if s.schema == nil && !s.wantsPixels() && !s.options.FirstRules && len(s.options.Ignore)+len(s.options.Categorical) == 0 {
		if side := parsed.ImageSide(); side > 0 {
			s.options.Shape = model.Shape{Height: side, Width: side}
			s.notes.Add("The lists of numbers are taken for images of %d×%[1]d pixels; Options.Shape gives another shape.", side)
		}
	}
	d, err := s.planTable(parsed)
	if err != nil {
		// Rows that could not be split may be the cause.
		return errors.Join(parsed.Bad.Settle(s.options.SkipBad, s.notes), err)
	}
	if err := s.dropBad(&parsed.Bad, parsed.IsBad); err != nil {
		return err
	}
	shape := s.options.Shape
	if s.schema != nil {
		shape = s.schema.Shape
	}
	if !s.wantsPixels() {
		return nil
	}
	return d.readPixels(shape, s.notes)
}

func (s *source) wantsPixels() bool {
	if s.schema != nil {
		return s.schema.Encoding.Kind == model.ImageInput
	}
	return s.options.Shape != model.Shape{}
}

// planTable keeps the plan of a table's first part for the later ones.
func (s *source) planTable(parsed *table.Table) (d *tableData, err error) {
	choices := table.Choices{
		Label: s.options.Label, Ignore: s.options.Ignore, Categorical: s.options.Categorical,
		Pixels: s.wantsPixels(), NoLabel: !s.labelled,
	}
	d, isLater := s.data.(*tableData)
	if isLater = isLater && d.table == parsed; !isLater {
		d = &tableData{table: parsed, missing: s.tableOptions().Missing, scaling: s.options.Scaling, inParts: s.parts != nil}
	}
	var classes []string
	switch {
	case isLater:
		err = d.plan.Settle()
	case s.schema == nil:
		d.plan, err = parsed.Assign(choices)
	default:
		classes = s.schema.Classes
		d.plan, err = planFor(parsed, *s.schema, choices)
	}
	if err != nil {
		return nil, err
	}
	if s.data, d.rows, d.column = d, d.rows+parsed.Len(), label.Unknown(parsed.Len()); s.labelled {
		if d.column, err = d.plan.Labels(classes); err != nil {
			return nil, err
		}
	}
	// The first release found a bad number only as it came to encode it.
	if !s.options.FirstRules || s.options.SkipBad || choices.Pixels {
		d.plan.Screen(s.usedRows(choices.Pixels))
	}
	return d, nil
}

// usedRows tells the rows that will be encoded from those that are left out for their labels.
func (s *source) usedRows(all bool) func(row int) bool {
	column := s.data.labels()
	if all || !s.labelled {
		return func(int) bool { return true }
	}
	unknown := make([]bool, len(column.Names))
	if s.testOnly() {
		index := s.classIndex(s.schema.Classes)
		for id, name := range column.Names {
			_, match := index.Find(name)
			unknown[id] = match == label.Unseen
		}
	}
	return func(row int) bool { return column.IDs[row] >= 0 && !unknown[column.IDs[row]] }
}

// planFor finds a model's inputs in a table, whether or not the model was trained on one.
func planFor(parsed *table.Table, schema Schema, choices table.Choices) (*table.Plan, error) {
	if !choices.Pixels || len(schema.Encoding.Columns) > 0 {
		return parsed.Match(schema.columns(), choices)
	}
	spare := len(parsed.Columns) - len(choices.Ignore) - schema.Shape.Size()
	if spare < 0 && !parsed.HasLists() {
		return nil, mismatch(fmt.Sprintf("a table of %s, too few for %d pixels", input.Count(len(parsed.Columns), "column"), schema.Shape.Size()), schema)
	}
	choices.Features = schema.Shape.Size()
	return parsed.Assign(choices)
}

// columns returns the model's columns. A model that lists none takes numbers as they are.
func (s Schema) columns() []model.Column {
	if len(s.Encoding.Columns) > 0 {
		return s.Encoding.Columns
	}
	return slices.Repeat([]model.Column{{Role: model.NumberColumn, Deviation: 1}}, s.Shape.Size())
}
