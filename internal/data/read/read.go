// Package read takes a user's data the whole way, from a path to samples:
// format reads a frame, role decides its columns, split holds rows out, and feature fits and transforms.
package read

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/format"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// Samples is data that has been encoded for a trained model.
type Samples struct {
	*Split
	// Names identifies each sample: by its image file's path, by its cell in the table's id
	// column, or else by its row's number from 1.
	Names []string
	// Notes tell the user what was guessed or skipped, one sentence each.
	Notes []string
	// TestPart reports that the path has a test part of its own, and that only it was read.
	TestPart bool
}

// Split is the name that package dataset gives to encoded samples.
type Split = sample.Samples

// Rows is a frame on its way to samples.
type Rows struct {
	*format.Source
	roles    *role.Roles
	pipeline *feature.Pipeline
	// classes has each row's class or −1, and is nil where no labels are read. usable lists the rows that can become samples.
	classes  []int32
	usable   []int
	warnings []string
}

// load reads a file or a folder into a frame.
func load(path string, reading spec.Reading) (*format.Source, error) {
	source := &format.Source{Path: path, Reading: reading}
	source.Notes = new(input.Notes)
	if err := validate(reading); err != nil {
		return nil, err
	}
	return source, source.Load()
}

func validate(reading spec.Reading) error {
	if err := reading.Options.Validate(); err != nil || reading.Schema == nil {
		return err
	}
	return reading.Schema.Validate()
}

// newRows gives a frame's columns their roles and their pipeline.
func newRows(source *format.Source) (r *Rows, err error) {
	const rowBytes = 80 // in the lists of labels, usable rows and parts of the split, as they grow
	if err := memory.Check(fmt.Sprintf("sorting out %d rows", source.Frame.Len()), rowBytes*int64(source.Frame.Len())); err != nil {
		return nil, err
	}
	r = &Rows{Source: source}
	if r.roles, err = role.Decide(source.Frame, source.Reading); err == nil {
		r.pipeline, err = feature.New(r.roles)
	}
	return r, err
}

// screen refuses the rows that cannot be read, or leaves them out.
func (r *Rows) screen() error {
	bad, err := r.pipeline.Screen()
	if r.usable = r.roles.Labels.Readable(); err != nil || bad.Len() == 0 {
		return err
	}
	if err := bad.Settle(r.Options.SkipBad, r.Notes); err != nil || len(r.usable) > 0 || r.UsePart != nil && r.Frame.Earlier > 0 {
		return err
	}
	return errors.New("nothing is left. " + strings.TrimSuffix((*r.Notes)[len(*r.Notes)-1], "."))
}

// prepare takes a source that has a schema up to where its rows can be transformed.
// Labelled data leaves out those that have none of the schema's classes.
func prepare(source *format.Source) (*Rows, error) {
	r, err := newRows(source)
	if err == nil {
		err = r.screen()
	}
	if err == nil && r.Labelled {
		_, err = r.readLabels()
	}
	return r, source.Fail(err)
}

// ForModel reads data as a model's training data was read: with labels to evaluate it, or without to predict.
// Of a folder or an archive with a test part, it reads that part.
func ForModel(path string, schema spec.Schema, options spec.Options, labelled bool) (*Rows, error) {
	source, err := load(path, spec.Reading{Options: options, Schema: &schema, Labelled: labelled})
	if err != nil {
		return nil, err
	}
	return prepare(source.PreferTest())
}

// Follow makes the samples take the form of others, dense or sparse, since an engine reads one form.
func (r *Rows) Follow(others *sample.Samples) { r.pipeline.Follow(others) }

// All returns the samples of all the usable rows.
func (r *Rows) All() (*Samples, error) {
	samples, err := r.transform(r.usable)
	if err != nil {
		return nil, err
	}
	r.pipeline.Note()
	return &Samples{Split: samples, Names: r.roles.Names(r.usable), Notes: *r.Notes, TestPart: r.IsTestPart}, nil
}

// Origin leads from samples back to the cells and the pictures that gave them.
type Origin struct {
	// Columns has the frame's column for each of the model's. It is nil where the frame has others, or none.
	Columns  []*frame.Column
	Pictures []frame.Picture
	// Rows has each sample's row.
	Rows []int
}

// Origin returns that of the samples of All.
func (r *Rows) Origin() Origin {
	o := Origin{Rows: r.usable}
	if n := len(r.roles.Sources); n > 0 && n == len(r.Schema.Columns()) {
		o.Columns = r.roles.Sources
	}
	if block := r.Frame.Block(); block != nil {
		o.Pictures = block.Pictures
	}
	return o
}

func (r *Rows) transform(rows []int) (*sample.Samples, error) {
	samples, err := r.pipeline.Transform(rows, r.classes)
	return samples, r.Fail(err)
}

// Images encodes images that are in memory.
func Images(schema spec.Schema, images []image.Image) (*sample.Samples, error) {
	if err := schema.Validate(); err != nil {
		return nil, err
	}
	return feature.Images(&schema, images)
}

// Cells encodes a table's rows that are in memory.
func Cells(schema spec.Schema, header []string, cells [][]string) (*sample.Samples, error) {
	f, err := table.FromRows(header, cells, schema.Encoding.Missing)
	if err = cmp.Or(schema.Validate(), err); err != nil {
		return nil, err
	}
	r, err := newRows(&format.Source{Frame: f, Reading: spec.Reading{Schema: &schema, Notes: new(input.Notes)}})
	if err != nil {
		return nil, err
	}
	if bad, err := r.pipeline.Screen(); err != nil {
		return nil, err
	} else if bad.Len() > 0 {
		return nil, bad.First()
	}
	return r.pipeline.Transform(sample.All(f.Len()), nil)
}
