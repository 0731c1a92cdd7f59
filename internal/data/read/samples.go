package read

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

func (s Schema) validate() error {
	if err := s.Encoding.Validate(s.Shape); err != nil {
		return fmt.Errorf("the model's encoding: %w", err)
	}
	return nil
}

// ForModel reads data as a model's training data was read: with labels to evaluate it, or without to predict.
func ForModel(path string, schema Schema, options Options, labelled bool) (*Samples, error) {
	if err := cmp.Or(options.Validate(), schema.validate()); err != nil {
		return nil, err
	}
	src := &source{path: path, options: options, schema: &schema, labelled: labelled, notes: new(input.Notes)}
	if err := src.load(); err != nil {
		return nil, err
	}
	return src.samples()
}

// samples encodes a loaded source, or its test part, for its schema.
func (s *source) samples() (*Samples, error) {
	s = s.preferTest()
	split, rows, err := s.encodeAll(*s.schema)
	if err != nil {
		return nil, err
	}
	return &Samples{Split: split, Names: s.names(rows), Notes: *s.notes, TestPart: s.isTestPart}, nil
}

// preferTest returns the source's test part, or the source where it has none.
func (s *source) preferTest() *source {
	if s.test == nil {
		return s
	}
	s.notes.Add("Only the test part is read, which is %s.", s.test.title)
	s.test.isTestPart = true
	return s.test
}

// encodeAll encodes the rows, and returns which they are. Labelled data leaves out
// those that have none of the schema's classes.
func (s *source) encodeAll(schema Schema) (*Split, []int, error) {
	defer s.noteEncoded()
	if err := s.screen(&schema); err != nil {
		return nil, nil, err
	}
	if !s.labelled {
		column := s.data.labels()
		rows := column.Readable()
		split, err := s.split(schema, label.Unknown(len(column.IDs)).IDs, rows)
		return split, rows, err
	}
	classes, rows, err := s.classify(schema.Classes)
	if err != nil {
		return nil, nil, s.fail(err)
	}
	split, err := s.split(schema, classes, rows)
	return split, rows, err
}

// noteEncoded says what was odd in all the rows that have been encoded.
func (s *source) noteEncoded() {
	if data, ok := s.data.(interface{ note() }); ok {
		data.note()
	}
}

// rowNamer is data whose rows may have names of their own.
type rowNamer interface{ name(row int) string }

func (s *source) names(rows []int) []string {
	names := make([]string, len(rows))
	namer, hasNames := s.data.(rowNamer)
	for i, row := range rows {
		if hasNames {
			names[i] = namer.name(row)
		}
		if names[i] == "" {
			names[i] = strconv.Itoa(row + 1)
		}
	}
	return names
}
