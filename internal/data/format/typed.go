package format

import (
	"archive/zip"
	"bytes"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/arff"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/jsonl"
	"github.com/trish-gpu/trish-gpu/internal/data/format/parquet"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/format/xlsx"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/model"
)

// typedOptions returns the options of a table whose file knows its own cells and numbers.
// Used lists the options that it has a use for, beside those of every table.
func (s *Source) typedOptions(what string, used ...string) (table.Options, error) {
	options := s.tableOptions()
	used = append(used, "label", "shape", "ignore", "categorical", "missing")
	// Its numbers are written with a point, whatever a CSV file that shares the options has.
	if options.Decimal == ',' {
		options.Decimal = 0
	} else {
		used = append(used, "decimal")
	}
	return options, s.RefuseUnused(what, used...)
}

func (s *Source) loadParquet(file *input.File) error {
	options, err := s.typedOptions("a Parquet file")
	if err != nil {
		return err
	}
	content, err := file.ReadAll(frame.MaxBytes, "a table")
	if err != nil {
		return err
	}
	parsed, err := parquet.Read(content, options, s.Notes)
	if err != nil {
		return err
	}
	s.Format = "Parquet"
	return s.adoptTable(parsed)
}

func (s *Source) loadWorkbook(content []byte, archive *zip.Reader) error {
	options, err := s.typedOptions("a workbook", "header", "sheet")
	if err != nil {
		return err
	}
	parsed, sheet, err := xlsx.Read(content, archive, s.Options.Sheet, options, s.Notes)
	if err != nil {
		return err
	}
	s.Format = "xlsx, sheet " + input.Quote(sheet)
	s.within = "sheet " + input.Quote(sheet) + ": "
	if s.Options.Sheet == "" && slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == "xl/worksheets/sheet2.xml" }) {
		s.within = "sheet " + input.Quote(sheet) + " (--sheet picks another): "
	}
	return s.adoptTable(parsed)
}

// readText returns the rest of a file as UTF-8, and names the source's format.
func (s *Source) readText(file *input.File, format string) ([]byte, error) {
	text, err := file.ReadAll(frame.MaxBytes, "a table")
	if err != nil && text != nil {
		return nil, fmt.Errorf("line %d: %w", input.LineAt(text, len(text)), err)
	} else if err != nil {
		return nil, err
	}
	if at := bytes.IndexByte(text, 0); at >= 0 {
		return nil, fmt.Errorf("line %d: the table has binary data in it", input.LineAt(text, at))
	}
	s.Format = format
	return text, nil
}

func (s *Source) loadJSON(file *input.File) error {
	options, err := s.typedOptions("JSON")
	if err != nil {
		return err
	}
	text, err := s.readText(file, "JSON records")
	if err != nil {
		return err
	}
	parsed, absent, err := jsonl.Read(text, s.featureNames(), options, s.Notes)
	switch {
	case err != nil:
		return err
	case s.Schema == nil && parsed.Len() == 1 && !jsonl.IsArray(text):
		return fmt.Errorf(`the JSON is one record, of %s; write a record for each row, in a list or one to a line, as pandas does with orient="records", `+
			`and a file for each split`, frame.Describe(parsed.Columns))
	case len(absent) > 0:
		s.Notes.Add("Read as missing, since no record has them: %s.", input.List(absent))
	}
	return s.adoptTable(parsed)
}

// featureNames lists the columns that a model of a table takes its inputs from.
func (s *Source) featureNames() (names []string) {
	if s.Schema == nil || s.Schema.Encoding.Kind != model.TableInput {
		return nil
	}
	for _, column := range s.Schema.Encoding.Columns {
		if column.Name != "" && column.Inputs() > 0 {
			names = append(names, column.Name)
		}
	}
	return names
}

func (s *Source) loadARFF(file *input.File) error {
	options, err := s.typedOptions("an ARFF file")
	if err != nil {
		return err
	}
	text, err := s.readText(file, "ARFF")
	if err != nil {
		return err
	}
	parsed, endsInNominal, err := arff.Read(text, options, s.Notes)
	if err != nil {
		return err
	}
	if s.Schema == nil && s.Options.Label == "" {
		s.takeLastAsLabel(parsed, endsInNominal)
	}
	return s.adoptTable(parsed)
}

// takeLastAsLabel follows ARFF's convention, unless the last attribute is ignored or holds no classes.
func (s *Source) takeLastAsLabel(parsed *frame.Frame, isNominal bool) {
	last := parsed.Columns[len(parsed.Columns)-1]
	if role.IsIgnored(parsed, last, s.Options) {
		return
	}
	named := slices.IndexFunc(parsed.Columns, func(c *frame.Column) bool { return c != last && role.LabelName.MatchString(c.Name) })
	// Weka's filters put the class before the counts of words.
	if !isNominal && (named >= 0 && !role.LabelName.MatchString(last.Name) || last.Distinct(frame.FewValues) > min(frame.FewValues, parsed.Len()/2)) {
		return
	}
	parsed.Label = last
	other := ""
	if named >= 0 {
		other = ", such as " + input.Quote(parsed.Columns[named].Name)
	}
	s.Notes.Add("The label is taken to be the last attribute, %s; --label picks another%s.", input.Quote(last.Name), other)
}
