package read

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/arff"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/jsonl"
	"github.com/trish-gpu/trish-gpu/internal/data/format/parquet"
	"github.com/trish-gpu/trish-gpu/internal/data/format/xlsx"
	"github.com/trish-gpu/trish-gpu/internal/data/subset"
	"github.com/trish-gpu/trish-gpu/internal/data/table"
	"github.com/trish-gpu/trish-gpu/model"
)

// typedOptions returns the options of a table whose file knows its own cells and numbers.
// Used lists the options that it has a use for, beside those of every table.
func (s *source) typedOptions(what string, used ...string) (table.Options, error) {
	options := s.tableOptions()
	used = append(used, "Label", "Shape", "Ignore", "Categorical", "Missing")
	// Its numbers are written with a point, whatever a CSV file that shares the options has.
	if options.Decimal == ',' {
		options.Decimal = 0
	} else {
		used = append(used, "Decimal")
	}
	return options, s.refuseUnused(what, used...)
}

func (s *source) loadParquet(file *input.File) error {
	options, err := s.typedOptions("a Parquet file")
	if err != nil {
		return err
	}
	content, err := file.ReadAll(table.MaxBytes, "a table")
	if err != nil {
		return err
	}
	parsed, err := parquet.Read(content, options, s.notes)
	if err != nil {
		return err
	}
	s.format = "Parquet"
	return s.adoptTable(parsed)
}

func (s *source) loadWorkbook(content []byte, archive *zip.Reader) error {
	options, err := s.typedOptions("a workbook", "Header", "Sheet")
	if err != nil {
		return err
	}
	parsed, sheet, err := xlsx.Read(content, archive, s.options.Sheet, options, s.notes)
	if err != nil {
		return err
	}
	s.format = "xlsx, sheet " + input.Quote(sheet)
	if err := s.adoptTable(parsed); err != nil {
		if s.options.Sheet == "" && slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == "xl/worksheets/sheet2.xml" }) {
			return fmt.Errorf("sheet %s (Options.Sheet picks another): %w", input.Quote(sheet), err)
		}
		return fmt.Errorf("sheet %s: %w", input.Quote(sheet), err)
	}
	return nil
}

// readText returns the rest of a file as UTF-8, and names the source's format.
func (s *source) readText(file *input.File, format string) ([]byte, error) {
	text, err := file.ReadAll(table.MaxBytes, "a table")
	if err != nil && text != nil {
		return nil, fmt.Errorf("line %d: %w", input.LineAt(text, len(text)), err)
	} else if err != nil {
		return nil, err
	}
	if at := bytes.IndexByte(text, 0); at >= 0 {
		return nil, fmt.Errorf("line %d: the table has binary data in it", input.LineAt(text, at))
	}
	s.format = format
	return text, nil
}

func (s *source) loadJSON(file *input.File) error {
	options, err := s.typedOptions("JSON")
	if err != nil {
		return err
	}
	text, err := s.readText(file, "JSON records")
	if err != nil {
		return err
	}
	parsed, absent, err := jsonl.Read(text, s.featureNames(), options, s.notes)
	switch {
	case err != nil:
		return err
	case s.schema == nil && parsed.Len() == 1 && !jsonl.IsArray(text):
		return errors.New(`the JSON is one record; write a record for each row, in a list or one to a line, as pandas does with orient="records"`)
	case len(absent) > 0:
		s.notes.Add("Read as missing, since no record has them: %s.", input.List(absent))
	}
	return s.adoptTable(parsed)
}

// featureNames lists the columns that a model of a table takes its inputs from.
func (s *source) featureNames() (names []string) {
	if s.schema == nil || s.schema.Encoding.Kind != model.TableInput {
		return nil
	}
	for _, column := range s.schema.Encoding.Columns {
		if column.Name != "" && column.Inputs() > 0 {
			names = append(names, column.Name)
		}
	}
	return names
}

func (s *source) loadARFF(file *input.File) error {
	options, err := s.typedOptions("an ARFF file")
	if err != nil {
		return err
	}
	text, err := s.readText(file, "ARFF")
	if err != nil {
		return err
	}
	parsed, endsInNominal, err := arff.Read(text, options, s.notes)
	if err != nil {
		return err
	}
	if s.schema == nil && s.options.Label == "" {
		// The options are those of the test data too, which may name its label otherwise.
		defer func() { s.options.Label = "" }()
		s.takeLastAsLabel(parsed, endsInNominal)
	}
	return s.adoptTable(parsed)
}

// takeLastAsLabel follows ARFF's convention, unless the last attribute is ignored or holds no classes.
func (s *source) takeLastAsLabel(parsed *table.Table, isNominal bool) {
	const fewValues = 20
	last := parsed.Columns[len(parsed.Columns)-1]
	if s.isIgnored(parsed, last) {
		return
	}
	named := slices.IndexFunc(parsed.Columns, func(c *table.Column) bool { return c != last && labelName.MatchString(c.Name) })
	// Weka's filters put the class before the counts of words.
	if !isNominal && (named >= 0 && !labelName.MatchString(last.Name) || distinctCells(last, subset.All(parsed.Len())) > min(fewValues, parsed.Len()/2)) {
		return
	}
	s.options.Label = last.Name
	other := ""
	if named >= 0 {
		other = ", such as " + input.Quote(parsed.Columns[named].Name)
	}
	s.notes.Add("The label is taken to be the last attribute, %s; Options.Label picks another%s.", input.Quote(last.Name), other)
}

func distinctCells(column *table.Column, rows []int) int {
	seen := make(map[string]bool)
	for _, row := range rows {
		if cell := column.Cell(row); len(cell) > 0 && !seen[string(cell)] {
			seen[string(cell)] = true
		}
	}
	return len(seen)
}
