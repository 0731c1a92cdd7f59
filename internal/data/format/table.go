package format

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

func (s *Source) loadTable(file *input.File) error {
	if s.Options.Sheet != "" && s.Schema == nil {
		return errors.New("this is a table in a text file, to which --sheet doesn't apply")
	}
	options := s.tableOptions()
	if s.UsePart != nil && s.Takes(model.TableInput) && s.pictureColumn() < 0 {
		options.PartBytes, options.UsePart = s.PartBytes, func(part *frame.Frame) error {
			s.Frame = part
			return s.UsePart()
		}
	} else if size := file.Size(); size > frame.MaxBytes {
		return fmt.Errorf("the file is larger than the limit of %d GiB for a table", (frame.MaxBytes+1)>>30)
	} else if err := memory.Check("the table's text", size); err != nil {
		return err
	}
	parsed, separator, err := table.Parse(file, options, s.Notes)
	if err != nil {
		return err
	}
	name := map[byte]string{',': "commas", ';': "semicolons", '\t': "tabs", ' ': "spaces", table.NoSeparator: "one column"}[separator]
	s.Format = "table with " + cmp.Or(name, input.Quote([]byte{separator}))
	return s.adoptTable(parsed)
}

// tableOptions adds what a model expects to what the user has said.
func (s *Source) tableOptions() table.Options {
	options := table.Options{Header: s.Options.Header, Missing: s.Options.Missing, Pixels: s.WantsPixels()}
	options.Separator, _ = s.Options.SeparatorByte() // Validate has checked it
	if s.Options.Decimal != "" {
		options.Decimal = s.Options.Decimal[0]
	}
	if s.Options.Label != "" {
		options.Names = append(options.Names, s.Options.Label)
	}
	if s.isForEncoder() {
		// No model says what the text is called.
		options.Names, options.OneFeature = append(options.Names, "text"), strings.EqualFold(filepath.Ext(s.Path), ".txt")
	}
	if s.Schema != nil {
		options.Missing = slices.Concat(options.Missing, s.Schema.Encoding.Missing)
		for _, column := range s.Schema.Encoding.Columns {
			options.Names = append(options.Names, column.Name)
			// Such a cell has spaces and commas of its own.
			if isWhole := column.Role == model.TextColumn || column.Pixels > 0; isWhole && column.Inputs() == s.Schema.Shape.Size() {
				options.OneFeature, options.Classes = !s.Labelled, s.Schema.Classes
			}
		}
	}
	return options
}
