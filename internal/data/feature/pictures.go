package feature

import (
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// nearlyBlack is the brightest that a 12-bit scan gets in a 16-bit file that is not stretched.
const nearlyBlack = 16

const whiteNote = "The 16-bit images use only part of their range, so %d is taken as white."

// pictures is the transformer of image files, which it draws at one size.
type pictures struct {
	*role.Roles
	files []frame.Picture
	// headers is nil where a model has given the schema.
	headers []imageHeader
	// planes holds every image in colour, drawn as this target.
	planes []byte
	drawn  picture.Target
}

func newPictures(r *role.Roles, files []frame.Picture) (transformer, error) {
	if r.Schema != nil && !r.Takes(model.ImageInput) {
		return nil, r.Schema.Mismatch("a table of images")
	}
	if err := checkChannels(r.ImageShape()); err != nil {
		return nil, err
	}
	return withEncoder(&pictures{Roles: r, files: files})
}

// open hands a row's image to use, and names the row in an error.
func (d *pictures) open(row int, use func(*picture.File) error) error {
	file, err := d.files[row].Open()
	if err == nil {
		err = use(file)
	}
	if err != nil && d.Frame.Place(row) != "" {
		return fmt.Errorf("%s: %w", d.Frame.Place(row), err)
	}
	return err
}

func targetOf(s *spec.Schema) picture.Target {
	return picture.Target{Height: s.Shape.Height, Width: s.Shape.Width, White: int(s.Encoding.WhiteLevel)}
}

// screen draws every image. With no schema it goes by all the rows, which seldom differs from what the training rows then choose.
func (d *pictures) screen() (*input.BadRows, error) {
	var target picture.Target
	if d.Schema != nil {
		target = targetOf(d.Schema)
		d.noteOtherDepth()
	} else {
		d.readHeaders()
		target, _ = d.chooseTarget(d.Labels.Readable())
	}
	bad := &input.BadRows{Noun: "image"}
	err := d.draw(target, bad)
	d.Labels.Drop(bad.Has)
	return bad, err
}

// Images returns the samples of images that are in memory.
func Images(schema *spec.Schema, images []image.Image) (*sample.Samples, error) {
	if schema.Encoding.Kind != model.ImageInput {
		return nil, schema.Mismatch("an image")
	}
	if schema.Encoding.Pictures != nil {
		return encodeImages(schema, images)
	}
	if err := errors.Join(checkChannels(schema.Shape), checkHeld(len(images), schema.Shape, 3)); err != nil {
		return nil, err
	}
	size := 3 * schema.Shape.Height * schema.Shape.Width
	planes := make([]byte, len(images)*size)
	err := parallel.Each(len(images), func(i int) error {
		if images[i] == nil || images[i].Bounds().Empty() {
			return fmt.Errorf("image %d has no pixels", i+1)
		}
		picture.Draw(planes[i*size:(i+1)*size], targetOf(schema), images[i])
		return nil
	})
	if err != nil {
		return nil, err
	}
	samples := fromPlanes(schema, planes, sample.All(len(images)))
	complete(samples, schema, len(images))
	return samples, nil
}

func (d *pictures) draw(target picture.Target, bad *input.BadRows) error {
	shape := model.Shape{Channels: 3, Height: target.Height, Width: target.Width}
	d.planes = nil
	if err := checkHeld(len(d.files), shape, 1); err != nil {
		return err
	}
	size, rows := shape.Size(), d.Labels.Readable()
	d.planes, d.drawn = make([]byte, len(d.files)*size), target
	return parallel.Each(len(rows), func(i int) error {
		err := d.open(rows[i], func(file *picture.File) error { return file.Render(d.planes[rows[i]*size:][:size], target) })
		if err == nil || errors.Is(err, memory.ErrNotEnough) {
			return err
		}
		bad.Add(rows[i], err)
		return nil
	})
}

// redraw makes sure that the images which passed the screen are drawn as target.
func (d *pictures) redraw(target picture.Target) error {
	if d.drawn == target {
		return nil
	}
	changed := input.BadRows{Noun: "image"}
	return errors.Join(d.draw(target, &changed), changed.Settle(false, nil))
}

func (d *pictures) fit(rows []int) (model.Shape, model.Encoding, error) {
	notes := d.Notes
	target, resizes := d.chooseTarget(rows)
	shape := model.Shape{Channels: d.Options.Shape.Channels, Height: target.Height, Width: target.Width}
	encoding := model.Encoding{Kind: model.ImageInput, PixelScale: byteScale, WhiteLevel: uint16(target.White)}
	if resizes {
		notes.Add("Images are scaled to a height of %d and a width of %d; --shape sets another size.", shape.Height, shape.Width)
	}
	if target.White != 0 {
		notes.Add(whiteNote, target.White)
	}
	if err := d.redraw(target); err != nil {
		return shape, encoding, err
	}
	if !slices.ContainsFunc(d.planes, func(level byte) bool { return level > nearlyBlack }) {
		notes.Add("The images are nearly black: no pixel is brighter than %d of 255.", slices.Max(d.planes))
	}
	if shape.Channels != 0 {
		return shape, encoding, nil
	}
	size := 3 * shape.Height * shape.Width
	if shape.Channels = 1; slices.ContainsFunc(rows, func(row int) bool { return !picture.IsGrey(d.planes[row*size : (row+1)*size]) }) {
		shape.Channels = 3
	}
	return shape, encoding, nil
}

func checkChannels(shape model.Shape) error {
	if shape.Channels == 2 || shape.Channels > 3 {
		return fmt.Errorf("an image file gives 1 or 3 channels, and shape %v has %d", shape, shape.Channels)
	}
	return nil
}

func (d *pictures) transform(schema *spec.Schema, rows []int) (*sample.Samples, error) {
	if err := d.redraw(targetOf(schema)); err != nil {
		return nil, err
	}
	if err := checkHeld(len(rows), schema.Shape, 1); err != nil && len(rows)*schema.Shape.Size() < len(d.planes) {
		return nil, err
	}
	return fromPlanes(schema, d.planes, rows), nil
}

// fromPlanes returns some of a list of colour images, with the schema's channels. The rows ascend.
func fromPlanes(s *spec.Schema, planes []byte, rows []int) *sample.Samples {
	size := 3 * s.Shape.Height * s.Shape.Width
	split := &sample.Samples{PixelScale: s.Encoding.PixelScale}
	if s.Shape.Channels == 3 {
		if split.Pixels = planes; len(rows)*size < len(planes) {
			split.Pixels = sample.Gather(planes, size, rows)
		}
		return split
	}
	split.Pixels = make([]byte, 0, len(rows)*s.Shape.Size())
	for _, row := range rows {
		split.Pixels = picture.AppendGrey(split.Pixels, planes[row*size:(row+1)*size])
	}
	return split
}
