package read

import (
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/subset"
	"github.com/trish-gpu/trish-gpu/internal/data/table"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// rawData is samples of one format that have been parsed, and not yet encoded for a network.
// Its errors name the place within the file, and not the file.
type rawData interface {
	labels() *label.Column
	// place names a row in a message, such as "line 12".
	place(row int) string
	// learn chooses the shape and the encoding from these rows alone.
	learn(rows []int) (model.Shape, model.Encoding, error)
	// encode returns these rows, which ascend, without their labels.
	encode(schema Schema, rows []int) (*Split, error)
}

// source is a file or a folder that is being read.
type source struct {
	// isTestPart is set where this source stands for the folder or archive that holds it.
	isTestPart bool

	path    string
	options Options
	// schema is nil for training data, which has yet to decide it.
	schema *Schema
	// training is set where a training part is read even though there is a schema.
	training bool
	// labelled is false where labels are neither needed nor read.
	labelled bool

	format string
	data   rawData
	// test is the test part of a folder or an archive that brings its own.
	test *source
	// title names such a part in a note.
	title string
	// parts is nil unless the rows are handed over as they are read.
	parts *partWriter
	// strays names the folder's files that are called images, and are none.
	strays []string
	// keep, if not nil, takes a parsed table in place of the source, which then has no data.
	keep  func(*table.Table)
	notes *input.Notes
}

// part returns a source for another path, or another part of this one, that is read in the same way.
func (s *source) part(path string) *source {
	return &source{path: path, options: s.options, schema: s.schema, training: s.training, labelled: s.labelled, format: s.format, notes: s.notes}
}

// testOnly reports whether a test part, if there is one, stands for the whole.
func (s *source) testOnly() bool { return s.schema != nil && !s.training }

// fail names the path in err.
func (s *source) fail(err error) error { return fmt.Errorf("%s: %w", shownPath(s.path), err) }

func shownPath(path string) string {
	if path == input.Stdin {
		return "standard input"
	}
	return path
}

// refuseUnused fails on an option that was given for training data, and that its format has no use for.
// Other data shares its options with the training data, which may be of another format.
func (s *source) refuseUnused(what string, used ...string) error {
	if s.schema != nil {
		return nil
	}
	for _, option := range s.options.formatOptions() {
		if !slices.Contains(used, option) {
			return fmt.Errorf("this is %s, to which Options.%s doesn't apply", what, option)
		}
	}
	return nil
}

// split encodes rows, and gives them their classes.
func (s *source) split(schema Schema, classes []int32, rows []int) (*Split, error) {
	split, err := s.data.encode(schema, rows)
	if err != nil {
		return nil, s.fail(err)
	}
	schema.complete(split, subset.Gather(classes, 1, rows))
	return split, nil
}

// complete gives a split that has its values all else.
func (s Schema) complete(split *Split, labels []int32) {
	split.Shape, split.Labels = s.Shape, labels
	split.ChannelMean, split.ChannelDeviation = s.Encoding.ChannelMean, s.Encoding.ChannelDeviation
}

// checkHeld refuses a split that would not fit the limit on memory.
func checkHeld(rows int, shape model.Shape, bytesEach int) error {
	if size := float64(rows) * float64(shape.Size()) * float64(bytesEach); size > float64(input.MaxHeld) {
		return fmt.Errorf("%d samples of %d values would take %.0f GiB, more than the limit of %d GiB",
			rows, shape.Size(), size/(1<<30), input.MaxHeld>>30)
	}
	return memory.Check(fmt.Sprintf("%d samples of %d values", rows, shape.Size()), int64(rows)*int64(shape.Size())*int64(bytesEach))
}

// mismatch is the error for data of another kind than the model's.
func mismatch(what string, schema Schema) error {
	trained := map[string]string{
		model.ImageInput: "images", model.TableInput: "a table", model.SparseInput: "a LIBSVM file",
	}[schema.Encoding.Kind]
	return fmt.Errorf("this is %s, and the training data was %s", what, trained)
}
