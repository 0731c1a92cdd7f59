package feature

import (
	"crypto/sha256"
	"fmt"
	"image"

	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
	"github.com/trish-gpu/trish-gpu/model"
)

// encodedPixels is the transformer of images that come as numbers, and go through an encoder.
type encodedPixels struct {
	*pixels
	// fitted spares the training rows a second encoding.
	fitted *sample.Samples
}

// orEncoded adds the encoder that the model has, or that the user has named for an array.
func (g *pixels) orEncoded() transformer {
	if g.Schema != nil && g.Schema.Encoding.Pictures != nil || g.Schema == nil && spec.NamesEncoder(g.Options) && g.Columns == nil {
		return &encodedPixels{pixels: g}
	}
	return g
}

func (g *encodedPixels) raw(encoding model.Encoding, rows []int) (*sample.Samples, error) {
	schema := &spec.Schema{Shape: g.shape, Encoding: encoding}
	images, err := g.pixels.transform(schema, rows)
	if err == nil {
		complete(images, schema, len(rows))
	}
	return images, err
}

func (g *encodedPixels) fit(rows []int) (shape model.Shape, encoding model.Encoding, err error) {
	if _, encoding, err = g.pixels.fit(rows); err != nil {
		return shape, encoding, err
	}
	images, err := g.raw(encoding, rows)
	if err != nil {
		return shape, encoding, err
	}
	if g.fitted, err = FitEncoder(g.Reading, images); err != nil {
		return shape, encoding, err
	}
	g.fitted.Encoding.ValueScale = encoding.ValueScale
	return g.fitted.Shape, *g.fitted.Encoding, nil
}

func (g *encodedPixels) transform(schema *spec.Schema, rows []int) (*sample.Samples, error) {
	if fitted := g.fitted; fitted != nil { // the training rows come first
		if g.fitted = nil; fitted.Len() == len(rows) {
			return fitted, nil
		}
	}
	images, err := g.raw(schema.Encoding, rows)
	if err != nil {
		return nil, err
	}
	return EncodeSamples(schema.Encoding, images, spec.RunnerOf(g.Options))
}

// FitEncoder returns the features that the options' encoder gives these training images. Their Encoding is fitted to them.
func FitEncoder(reading spec.Reading, images *sample.Samples) (*sample.Samples, error) {
	if images.Sparse != nil || images.Shape.Height*images.Shape.Width == 1 {
		return nil, UnusedEncoder(reading.Options.Encoder)
	}
	e, err := getEncoder(reading, true, hub.Pictures, nil)
	if err != nil {
		return nil, err
	}
	p := &encodedPictures{runner: spec.RunnerOf(reading.Options), encoder: e, small: images.Shape}
	if err := p.encodeSamples(images); err != nil {
		return nil, err
	}
	reading.Notes.Add(encoderNote, e.Name, e.Licence)
	return p.samplesOf(p.fit(sample.All(images.Len())), images)
}

// EncodeSamples returns the features of images, in which white is 1, as an encoding that has Pictures gives them.
func EncodeSamples(encoding model.Encoding, images *sample.Samples, runner embedding.Runner) (*sample.Samples, error) {
	p := picturesFor(encoding, runner)
	if err := p.encodeSamples(images); err != nil {
		return nil, err
	}
	return p.samplesOf(encoding, images)
}

func (p *encodedPictures) samplesOf(encoding model.Encoding, images *sample.Samples) (*sample.Samples, error) {
	schema := &spec.Schema{Shape: model.Vector(encoding.Pictures.Inputs()), Encoding: encoding}
	samples, err := p.samples(schema, sample.All(images.Len()))
	if err == nil {
		complete(samples, schema, images.Len())
		samples.Labels = images.Labels
	}
	return samples, err
}

func (p *encodedPictures) encodeSamples(images *sample.Samples) error {
	shape := images.Shape
	if images.Sparse != nil || shape.Channels != 1 && shape.Channels != 3 {
		return fmt.Errorf("an encoder takes grey or RGB images, and these have the shape %v", shape)
	}
	draw := func(row int) *image.RGBA {
		values, area := make([]float32, shape.Size()), shape.Height*shape.Width
		images.Sample(row, values)
		drawn := image.NewRGBA(image.Rect(0, 0, shape.Width, shape.Height))
		for i := range drawn.Pix {
			if drawn.Pix[i] = 0xff; i%4 < 3 {
				drawn.Pix[i] = byte(255*min(max(values[i%4%shape.Channels*area+i/4], 0), 1) + 0.5)
			}
		}
		return drawn
	}
	p.key = func(row int) (embedding.Key, error) { return sha256.Sum256(fmt.Append(draw(row).Pix, shape)), nil }
	p.square = func(row int) ([]byte, error) { return picture.Square(draw(row), encoder.Side, 0), nil }
	return p.encodeAll(images.Len())
}
