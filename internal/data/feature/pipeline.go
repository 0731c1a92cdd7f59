// Package feature turns a frame's columns into a network's inputs. What it needs for that is fitted on the
// training rows alone, and is stored with the model as its encoding.
package feature

import (
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/leak"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// Pipeline turns the rows of one frame into samples. Screen comes first, then Fit unless a model has given the schema, then Transform.
type Pipeline struct {
	// Schema is nil until the pipeline is fitted. Its Encoding is the form that a model file stores.
	Schema *spec.Schema
	roles  *role.Roles
	inputs transformer
	keys   []uint64
}

// transformer handles one kind of input: a table, pictures, pixels as numbers, or sparse rows.
// Its errors name the place within the file, and not the file.
type transformer interface {
	// screen tries the rows, and drops from the labels those that cannot be read. No later call is given them.
	screen() (*input.BadRows, error)
	// entries gives the features by which copies are found.
	entries() leak.Entries
	// fit chooses the shape and the encoding from these rows alone.
	fit(rows []int) (model.Shape, model.Encoding, error)
	// transform returns the values of these rows, which ascend.
	transform(schema *spec.Schema, rows []int) (*sample.Samples, error)
}

// New returns the pipeline of a frame whose columns have their roles.
func New(r *role.Roles) (p *Pipeline, err error) {
	p = &Pipeline{Schema: r.Schema, roles: r}
	var grid *pixels
	switch block := r.Frame.Block(); {
	case block == nil && r.WantsPixels():
		grid, err = tablePixels(r)
	case block == nil:
		p.inputs = &table{Roles: r}
	case block.Kind == frame.PictureKind:
		p.inputs, err = newPictures(r, block.Pictures)
	case block.Kind == frame.ArrayKind:
		grid, err = arrayPixels(r, block.Array)
	default:
		p.inputs, err = newSparse(r, block.Sparse)
	}
	if grid != nil {
		p.inputs = grid.orEncoded()
	}
	return p, err
}

// Screen drops the rows that cannot be read from the labels, and returns their faults.
func (p *Pipeline) Screen() (*input.BadRows, error) { return p.inputs.screen() }

// Fit sets the Schema from these rows. Rule is that of all the frame's rows, and quantity is nil for classes.
func (p *Pipeline) Fit(rows []int, rule split.Splitter, classes []string, quantity *model.Quantity) error {
	if t, ok := p.inputs.(*table); ok && t.Options.Features == spec.AutoFeatures {
		t.teacher = t.newTeacher(rows, rule, quantity)
	}
	shape, encoding, err := p.inputs.fit(rows)
	if options := p.roles.Options; err == nil && spec.NamesEncoder(options) && len(encoding.Encoders) == 0 {
		err = UnusedEncoder(options.Encoder)
	}
	encoding.Quantity = quantity
	p.Schema = &spec.Schema{Shape: shape, Classes: classes, Encoding: encoding}
	return err
}

// Follow makes a table of test rows take the form of its training data, dense or sparse, since an engine reads one form.
func (p *Pipeline) Follow(training *sample.Samples) {
	if t, ok := p.inputs.(*table); ok {
		t.isSparse = new(training.Sparse != nil)
	}
}

// Widen makes room in the Schema, which the training data shares, for all the features of a sparse test file.
func (p *Pipeline) Widen() {
	if s, ok := p.inputs.(*sparse); ok {
		s.widen(p.Schema)
	}
}

// Transform returns the samples of these rows, which ascend. Classes has one for each row of the frame, or is nil.
func (p *Pipeline) Transform(rows []int, classes []int32) (*sample.Samples, error) {
	samples, err := p.inputs.transform(p.Schema, rows)
	if err != nil {
		return nil, err
	}
	if complete(samples, p.Schema, len(rows)); classes != nil {
		samples.Labels = sample.Gather(classes, 1, rows)
	}
	for i := 0; classes != nil && i < len(rows); i++ {
		if id := p.roles.Labels.IDs[rows[i]]; samples.Labels[i] < 0 && id >= 0 {
			samples.Foreign = append(samples.Foreign, make([]string, len(rows)-len(samples.Foreign))...)
			samples.Foreign[i] = p.roles.Labels.Names[id]
		}
	}
	if p.roles.Values != nil {
		samples.Values, samples.Targets = sample.Gather(p.roles.Values, 1, rows), make([]float32, len(rows))
		for i, value := range samples.Values {
			samples.Targets[i] = float32(p.Schema.Encoding.Quantity.Target(value))
		}
	}
	return samples, nil
}

// complete gives so many samples, which have only their values, all else but their classes.
func complete(samples *sample.Samples, schema *spec.Schema, rows int) {
	samples.Shape, samples.Labels, samples.Encoding = schema.Shape, label.Unknown(rows).IDs, &schema.Encoding
	samples.ChannelMean, samples.ChannelDeviation = schema.Encoding.ChannelMean, schema.Encoding.ChannelDeviation
}

// RowBytes estimates the memory of one sample.
func (p *Pipeline) RowBytes() int {
	if sized, ok := p.inputs.(interface{ rowBytes(*spec.Schema) int }); ok {
		return sized.rowBytes(p.Schema)
	}
	return 4 * p.Schema.Shape.Size()
}

// Note says what was odd in all the rows that have been transformed.
func (p *Pipeline) Note() {
	if t, ok := p.inputs.(*table); ok {
		t.note()
	}
}

// checkHeld refuses samples that would not fit the limit on memory.
func checkHeld(rows int, shape model.Shape, bytesEach int) error {
	if size := float64(rows) * float64(shape.Size()) * float64(bytesEach); size > float64(input.MaxHeld) {
		return fmt.Errorf("%d samples of %d values would take %.0f GiB, more than the limit of %d GiB",
			rows, shape.Size(), size/(1<<30), input.MaxHeld>>30)
	}
	return memory.Check(fmt.Sprintf("%d samples of %d values", rows, shape.Size()), int64(rows)*int64(shape.Size())*int64(bytesEach))
}
