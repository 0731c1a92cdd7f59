package feature

import (
	"errors"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// encodedFiles is the transformer of image files that go through an encoder.
type encodedFiles struct {
	files *pictures
	*encodedPictures
	white int
}

// withEncoder returns the transformer for these files, which has an encoder if the model or the options call for one.
func withEncoder(files *pictures) (transformer, error) {
	runner := spec.RunnerOf(files.Options)
	if schema := files.Schema; schema != nil && schema.Encoding.Pictures != nil {
		return &encodedFiles{files: files, encodedPictures: picturesFor(schema.Encoding, runner), white: int(schema.Encoding.WhiteLevel)}, nil
	} else if schema != nil {
		return files, nil
	}
	e, err := getEncoder(files.Reading, true, hub.Pictures, nil)
	if e == nil {
		return files, err
	}
	return &encodedFiles{files: files, encodedPictures: &encodedPictures{runner: runner, encoder: e}}, nil
}

// screen encodes every picture. The white level and the thumbnails' size go by all the rows, so that it does that once.
func (d *encodedFiles) screen() (*input.BadRows, error) {
	files, rows := d.files, d.files.Labels.Readable()
	if files.Schema != nil {
		files.noteOtherDepth()
	} else {
		files.readHeaders()
		target, _ := files.chooseTarget(rows)
		d.white, d.small = target.White, model.Shape{Channels: 3, Height: max(target.Height, 1), Width: max(target.Width, 1)}
	}
	d.key = func(row int) (key embedding.Key, err error) {
		err = files.open(row, func(file *picture.File) error { key = file.Hash(d.white); return nil })
		return key, err
	}
	d.square = func(row int) (pixels []byte, err error) {
		err = files.open(row, func(file *picture.File) (err error) { pixels, err = file.RGB(encoder.Side, d.white); return err })
		return pixels, err
	}
	bad := &input.BadRows{Noun: "image"}
	faults := make([]error, len(files.files))
	err := d.encode(len(faults), rows, func(row int, err error) { faults[row] = err })
	for row, fault := range faults {
		if errors.Is(fault, memory.ErrNotEnough) {
			return bad, fault
		} else if fault != nil {
			bad.Add(row, fault)
		}
	}
	files.Labels.Drop(bad.Has)
	return bad, err
}

func (d *encodedFiles) fit(rows []int) (model.Shape, model.Encoding, error) {
	encoding := d.encodedPictures.fit(rows)
	encoding.WhiteLevel = uint16(d.white)
	d.files.Notes.Add(encoderNote, d.encoder.Name, d.encoder.Licence)
	if d.white != 0 {
		d.files.Notes.Add(whiteNote, d.white)
	}
	return model.Vector(d.encoder.Features), encoding, nil
}

func (d *encodedFiles) transform(schema *spec.Schema, rows []int) (*sample.Samples, error) {
	return d.samples(schema, rows)
}

// Shots returns, for each row of the frame, the first row that shows the same object. Rows with a negative class stand alone.
// It is nil unless the rows have pictures that go through an encoder.
func (p *Pipeline) Shots(classes []int32) []int32 {
	if d, ok := p.inputs.(*encodedFiles); ok {
		return embedding.Shots(d.features, classes)
	}
	if t, ok := p.inputs.(*table); ok && t.pictures != nil {
		classes = slices.Clone(classes)
		for row, features := range t.pictures.features {
			if features == nil {
				classes[row] = -1
			}
		}
		return embedding.Shots(t.pictures.features, classes)
	}
	return nil
}

// PictureFeatures returns what the encoder gave for these rows, which must be pictures that go through one.
func (p *Pipeline) PictureFeatures(rows []int) [][]float32 {
	return sample.Gather(p.inputs.(*encodedFiles).features, 1, rows)
}
