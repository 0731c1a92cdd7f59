// Package read recognises a user's files, and encodes them for a network.
// Its types mirror those of package dataset. Aliases there would hide their fields from go doc and apidiff.
package read

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/subset"
)

// Open reads training data, and finds or holds out its test data. given is nil, or the schema of a model to fine-tune.
func Open(path string, given *Schema, options Options) (*Set, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if options.NoHoldOut && options.Test != "" {
		return nil, errors.New("Options.NoHoldOut doesn't apply, since Options.Test gives the test data")
	}
	if given != nil {
		if err := given.validate(); err != nil {
			return nil, err
		}
	}
	train := &source{path: path, options: options, schema: given, training: true, labelled: true, notes: new(input.Notes)}
	if err := train.load(); err != nil {
		return nil, err
	}
	if options.HoldOut != 0 && train.test != nil {
		return nil, train.fail(fmt.Errorf("Options.HoldOut doesn't apply, since the test data is %s", train.test.title))
	}
	if options.NoHoldOut && train.test != nil {
		return nil, train.fail(fmt.Errorf("Options.NoHoldOut doesn't apply, since the test data is %s", train.test.title))
	}
	if err := train.screen(given); err != nil {
		return nil, err
	}
	names, err := train.findClasses()
	if err != nil {
		return nil, train.fail(err)
	}
	schema := Schema{Classes: names}
	classes, rows, err := train.classify(names)
	if err != nil {
		return nil, train.fail(err)
	}
	set := &Set{Name: filepath.Base(shownPath(path)), Format: train.format, Classes: names}
	var held []int
	if options.Test == "" && train.test == nil {
		if set.HeldOut = true; !options.NoHoldOut {
			rows, held = subset.Stratify(classes, cmp.Or(options.HoldOut, DefaultHoldOut), options.Seed)
		}
	}
	if given != nil {
		schema.Shape, schema.Encoding = given.Shape, given.Encoding
	} else if schema.Shape, schema.Encoding, err = train.data.learn(rows); err != nil {
		return nil, train.fail(err)
	}

	switch {
	case !set.HeldOut:
		set.Test, err = train.readTest(&schema)
	case len(held) > 0:
		train.notes.Add("With no Options.Test, %d of the %d rows are held out for testing, stratified by class, with seed %d.",
			len(held), len(held)+len(rows), options.Seed)
		set.Test, err = train.split(schema, classes, held)
	}
	if err != nil {
		return nil, err
	}
	if set.Train, err = train.split(schema, classes, rows); err != nil {
		return nil, err
	}
	train.noteEncoded()
	if set.Test == nil && !options.NoHoldOut {
		train.notes.Add("No class has a second row to hold out, so the test figures are those of the training rows.")
	}
	set.Test = cmp.Or(set.Test, set.Train)
	set.Encoding, set.Notes = schema.Encoding, *train.notes
	return set, nil
}

// readTest reads the test data that goes with s. A sparse test file may widen the schema.
func (s *source) readTest(schema *Schema) (*Split, error) {
	test := s.test
	if s.options.Test != "" {
		test = &source{path: s.options.Test, options: s.options, schema: schema, labelled: true, notes: new(input.Notes)}
		test.options.Label = s.testLabel()
		if err := test.load(); err != nil {
			return nil, err
		}
		test = test.preferTest()
	}
	if test == s.test {
		s.notes.Add("The test data is %s.", test.title)
	}
	if sparse, ok := test.data.(*sparseData); ok && s.schema == nil {
		sparse.widen(schema)
	}
	if table, ok := test.data.(*tableData); ok {
		table.joinForm(s.data)
	}
	split, _, err := test.encodeAll(*schema)
	if test.notes != s.notes {
		for _, note := range *test.notes {
			s.notes.Add("%s: %s", filepath.Base(shownPath(test.path)), note)
		}
	}
	return split, err
}
