package read

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/model"
)

const testPeriods = 10

// Set is the data of one training run.
type Set struct {
	Name        string
	Train, Test *Split
	// Format names the format of a user's data, such as "LIBSVM".
	Format string
	// Pictures says that the samples are a user's image files.
	Pictures bool
	// HeldOut says that Test was taken from the training data. Where that has too few
	// samples, Test is Train itself.
	HeldOut bool
	// Seen lists the test samples that are copies of rows which the model learns from, or has learnt from before.
	Seen []int
	// Repeated is the chance that a new row is a copy of a training row, as the training rows tell it.
	Repeated float64
	// Classes names each label.
	Classes  []string
	Encoding model.Encoding
	// Notes tell the user what was guessed, skipped or held out, one sentence each.
	Notes []string
	// Warnings repeats those of the notes that put a score in doubt.
	Warnings []string
}

// Opened is a Set, with how it was split.
type Opened struct {
	*Set
	// Splitter divides the training samples further, by the same rule.
	Splitter split.Splitter
	// Split is what a run stores. It is nil for a named set.
	Split *split.Stored
	Dates Dates
}

// Earlier is what a run may bring to its data. Any part may be nil.
type Earlier struct {
	// Schema is that of a model to fine-tune.
	Schema *spec.Schema
	// Split is the run's own, where it has read the data before, and InitSplit that of the run which trained the model to fine-tune.
	Split, InitSplit *split.Stored
}

// Open reads training data, and finds or holds out its test data.
func Open(path string, options spec.Options, earlier Earlier) (*Opened, error) {
	train, err := openTraining(path, options, earlier.Schema)
	if err != nil {
		return nil, err
	}
	classes, err := train.readLabels()
	if err != nil {
		return nil, train.Fail(err)
	}
	set := &Set{
		Name: filepath.Base(train.Name()), Format: train.Format, Classes: classes,
		Pictures: train.Frame.HasPictures(), HeldOut: options.Test == "" && train.Test == nil,
	}
	parts := split.Split{Train: train.usable}
	rule, err := train.findRule()
	if err == nil && set.HeldOut && !options.NoHoldOut {
		parts, err = train.holdOut(rule, earlier)
	}
	if err != nil {
		return nil, train.Fail(err)
	}
	if err := train.fit(parts.Train, rule.Splitter, classes); err != nil {
		return nil, train.Fail(err)
	}
	train.warnOfLeaks(rule, parts.Train)
	test, err := train.fill(set, parts)
	if err != nil {
		return nil, err
	}
	stored := train.store(rule, parts, earlier)
	if test != nil {
		train.checkGroups(rule, test)
		set.Seen = test.seen(test.usable, stored, train.nearCopies(test))
	} else if earlier.Schema != nil {
		set.Seen = train.seen(parts.Test, stored, nil)
	}
	if set.Repeated = train.repeatedShare(rule, parts.Train); rule.Groups != nil {
		if set.Train.Groups = sample.Gather(rule.Groups, 1, parts.Train); len(parts.Test) > 0 {
			set.Test.Groups = sample.Gather(rule.Groups, 1, parts.Test)
		}
	}
	// Rows of one period rise and fall together, so an accuracy's interval counts periods.
	if rule.Times != nil && len(parts.Test) > 0 {
		set.Test.Groups = rule.Subset(parts.Test).Periods(testPeriods)
	}
	set.Encoding, set.Notes, set.Warnings = train.pipeline.Schema.Encoding, *train.Notes, train.warnings
	return &Opened{Set: set, Splitter: rule.Subset(parts.Train), Split: stored, Dates: train.dates(rule, parts)}, nil
}

func openTraining(path string, options spec.Options, schema *spec.Schema) (*Rows, error) {
	if options.NoHoldOut && options.Test != "" {
		return nil, errors.New("--holdout 0 doesn't apply, since --test gives the test data")
	}
	source, err := load(path, spec.Reading{Options: options, Schema: schema, Training: true, Labelled: true})
	if err != nil {
		return nil, err
	}
	if (options.HoldOut != 0 || options.NoHoldOut) && source.Test != nil {
		return nil, source.Fail(fmt.Errorf("--holdout %g doesn't apply, since the test data is %s", options.HoldOut, source.Test.Title))
	}
	r, err := newRows(source)
	if err == nil {
		err = r.screen()
	}
	return r, source.Fail(err)
}

// fill gives the set its samples, once the pipeline is fitted. It returns the test data, unless that was held out.
func (r *Rows) fill(set *Set, parts split.Split) (test *Rows, err error) {
	if !set.HeldOut {
		if test, err = r.openTest(); err != nil {
			return nil, err
		}
	}
	if set.Train, err = r.transform(parts.Train); err != nil {
		return nil, err
	}
	switch set.Test = set.Train; {
	case test != nil:
		set.Test, err = r.transformTest(test, set.Train)
	case len(parts.Test) > 0:
		set.Test, err = r.transform(parts.Test)
	case !r.Options.NoHoldOut:
		r.Notes.Add("No class has a second row to hold out, so the test figures are those of the training rows.")
	}
	r.pipeline.Note()
	return test, err
}

// openTest reads the test data that goes with r. A sparse test file may widen the schema.
func (r *Rows) openTest() (test *Rows, err error) {
	source := r.Test
	if r.Options.Test != "" {
		options := r.Options
		options.Label = r.TestLabel()
		if source, err = load(options.Test, spec.Reading{Options: options, Schema: r.pipeline.Schema, Labelled: true}); err != nil {
			return nil, err
		}
		source = source.PreferTest()
	} else {
		source.Schema, source.Training = r.pipeline.Schema, false
		r.Notes.Add("The test data is %s.", source.Title)
	}
	if test, err = prepare(source); err == nil && r.Schema == nil {
		test.pipeline.Widen()
	}
	return test, err
}

func (r *Rows) transformTest(test *Rows, training *sample.Samples) (*sample.Samples, error) {
	test.Follow(training)
	samples, err := test.transform(test.usable)
	if test.pipeline.Note(); test.Notes != r.Notes {
		for _, note := range *test.Notes {
			r.Notes.Add("%s: %s", filepath.Base(test.Name()), note)
		}
	}
	return samples, err
}
