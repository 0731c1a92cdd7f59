package rundata

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/model"
)

// SchemaOf returns how a model's training data was encoded.
func SchemaOf(file *model.File) recipe.Schema {
	return recipe.Schema{Shape: file.Net.Spec.Input, Classes: file.Classes, Encoding: file.Encoding}
}

// isRescaled reports whether an encoding differs from what the standard scaling gives.
func isRescaled(e model.Encoding) bool {
	if e.Kind == model.SparseInput {
		return e.SparseScaling != nil
	}
	return slices.ContainsFunc(e.Columns, func(c model.Column) bool { return c.Clip != 0 })
}

// initError is a failure to read the training data with the --init model's schema.
type initError struct{ error }

func (e initError) Error() string {
	return "reading the data as that of the --init model: " + e.error.Error()
}

func (e initError) Unwrap() error { return e.error }

// open reads a user's files.
func open(s recipe.Source) (*dataset.Set, error) {
	if s.Schema == nil {
		return dataset.Open(s.Train, s.Options())
	}
	schema := dataset.Schema(*s.Schema)
	if s.FineTune {
		set, err := schema.Open(s.Train, s.Options())
		if err != nil {
			return nil, initError{err}
		}
		return set, nil
	}
	samples, err := dataset.ReadLabelled(s.Train, schema, s.Options())
	if err != nil {
		return nil, initError{err}
	}
	if samples.TestPart {
		// Only Open reads the training part of a folder or an archive that has both. The first release
		// learnt the encoding afresh there, which gives none of the later scalings.
		if isRescaled(schema.Encoding) {
			return schema.Open(s.Train, s.Options())
		}
		if schema.Encoding.Kind == model.ImageInput {
			s.Read.Shape = cmp.Or(s.Read.Shape, schema.Shape)
		}
		return dataset.Open(s.Train, s.Options())
	}
	set := &dataset.Set{Name: filepath.Base(s.Train), Train: samples.Split, Classes: schema.Classes, Encoding: schema.Encoding, Notes: samples.Notes}
	if s.Read.Test != "" {
		test, err := dataset.ReadLabelled(s.Read.Test, schema, withoutTrainingLabels(s).Options())
		if err != nil {
			return nil, err
		}
		set.Test, set.Notes = test.Split, append(set.Notes, test.Notes...)
		return set, nil
	}
	if s.Read.NoHoldOut {
		set.Test = set.Train
		return set, nil
	}
	if set.Train, set.Test = holdOut(s, samples.Split); set.Test.Len() == 0 {
		return nil, fmt.Errorf("%s has too few rows to hold any out; give test data with --test", s.Train)
	}
	set.Notes = append(set.Notes, fmt.Sprintf("%d of the %d rows are held out for testing, with seed %d.", set.Test.Len(), samples.Len(), s.Read.Seed))
	return set, nil
}

// standardise gives a named set a model's channel means and deviations.
func standardise(set *dataset.Set, from model.Encoding) error {
	set.Encoding.ChannelMean, set.Encoding.ChannelDeviation = from.ChannelMean, from.ChannelDeviation
	for _, split := range []*sample.Samples{set.Train, set.Test} {
		split.ChannelMean, split.ChannelDeviation = from.ChannelMean, from.ChannelDeviation
	}
	if err := set.Encoding.Validate(set.Train.Shape); err != nil {
		return fmt.Errorf("%s does not suit the --init model: %w", set.Name, err)
	}
	return nil
}

// holdOut splits a file's rows as dataset.Open does.
func holdOut(s recipe.Source, rows *sample.Samples) (kept, held *sample.Samples) {
	return rows.HoldOut(cmp.Or(s.Read.HoldOut, dataset.DefaultHoldOut), s.Read.Seed)
}
