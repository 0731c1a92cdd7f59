package read

import (
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/subset"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// imageFormat starts the name of every format whose samples are image files.
const imageFormat = "image folder"

// nearlyBlack is the brightest that a 12-bit scan gets in a 16-bit file that is not stretched.
const nearlyBlack = 16

// imageData is a list of image files.
type imageData struct {
	source *source
	root   string
	paths  []string
	column *label.Column
	// list is the table that named the files, or nil.
	list *imageList
	// only is the image where the source is one file, which may have been a pipe.
	only *picture.File
	// faults holds, by row, what is known to be wrong before any file is opened.
	faults map[int]error
	// headers is nil where there is a schema.
	headers []imageHeader
	// planes holds every image in colour, drawn as this target.
	planes []byte
	drawn  picture.Target
}

// newImageData starts the source's data. Used lists the options, beside Shape, that it has a use for.
func (s *source) newImageData(what string, used ...string) (*imageData, error) {
	if s.schema != nil && s.schema.Encoding.Kind != model.ImageInput {
		return nil, mismatch(what, *s.schema)
	}
	if err := s.refuseUnused(what, append(used, "Shape")...); err != nil {
		return nil, err
	}
	d := &imageData{source: s, root: s.path, column: new(label.Column), faults: make(map[int]error)}
	s.format, s.data = imageFormat, d
	return d, nil
}

// isMeantAsImage says that a file to predict goes by an image's name, whatever has become of its content.
func (s *source) isMeantAsImage() bool {
	return s.options.SkipBad && !s.labelled && s.schema != nil && s.schema.Encoding.Kind == model.ImageInput && picture.HasExtension(s.path)
}

func (s *source) loadImage(file *input.File) error {
	if s.labelled {
		return errors.New("this is one image; training and evaluation need a folder of images for each class, or a table of file names and labels")
	}
	d, err := s.newImageData("an image")
	if err != nil {
		return err
	}
	content, err := file.ReadAll(picture.MaxBytes, "an image")
	if err != nil {
		return err
	}
	d.paths, d.column = []string{s.path}, label.Unknown(1)
	if d.only, err = picture.Inspect(content); errors.Is(err, image.ErrFormat) {
		d.faults[0] = errNoImage
	} else if err != nil {
		d.faults[0] = err
	}
	return nil
}

var errNoImage = errors.New("the file is empty, or no image of a format that can be read")

func (d *imageData) labels() *label.Column { return d.column }

func (d *imageData) place(row int) string {
	if d.list != nil {
		return d.list.place(row)
	}
	return relative(d.root, d.paths[row])
}

func (d *imageData) name(row int) string { return d.paths[row] }

// open hands a row's image to use, and names the row in an error.
func (d *imageData) open(row int, use func(*picture.File) error) error {
	file, err := d.only, d.faults[row]
	if file == nil && err == nil {
		if file, err = picture.Open(d.paths[row]); errors.Is(err, image.ErrFormat) {
			err = errNoImage
		}
	}
	if err == nil {
		err = use(file)
	}
	if err != nil && d.paths[row] != d.root {
		return fmt.Errorf("%s: %w", d.place(row), err)
	}
	return err
}

func (s Schema) target() picture.Target {
	return picture.Target{Height: s.Shape.Height, Width: s.Shape.Width, White: int(s.Encoding.WhiteLevel)}
}

// render draws one image for the source's schema, whose shape this is.
func (d *imageData) render(row int, planes []byte, shape model.Shape) error {
	target := Schema{Shape: shape, Encoding: d.source.schema.Encoding}.target()
	return d.open(row, func(file *picture.File) error { return file.Render(planes, target) })
}

// screen draws every image. With no schema it goes by all the rows, which seldom differs from what the training rows then choose.
func (d *imageData) screen(schema *Schema, bad *input.BadRows) error {
	bad.Noun = "image"
	defer d.addStrays(bad)
	if schema != nil {
		return errors.Join(checkChannels(schema.Shape), d.draw(schema.target(), bad))
	}
	if err := checkChannels(d.source.options.Shape); err != nil {
		return err
	}
	d.readHeaders()
	target, _ := d.chooseTarget(d.column.Readable())
	return d.draw(target, bad)
}

// addStrays makes an error name the skipped files too, since it takes the place of their note.
func (d *imageData) addStrays(bad *input.BadRows) {
	if bad.Len() == 0 || d.source.options.SkipBad {
		return
	}
	for i, name := range d.source.strays {
		bad.Add(len(d.paths)+i, fmt.Errorf("%s: %w", name, errNoImage))
	}
}

func (d *imageData) draw(target picture.Target, bad *input.BadRows) error {
	shape := model.Shape{Channels: 3, Height: target.Height, Width: target.Width}
	d.planes = nil
	if err := checkHeld(len(d.paths), shape, 1); err != nil {
		return err
	}
	size, rows := shape.Size(), d.column.Readable()
	d.planes, d.drawn = make([]byte, len(d.paths)*size), target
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
func (d *imageData) redraw(target picture.Target) error {
	if d.drawn == target {
		return nil
	}
	changed := input.BadRows{Noun: "image"}
	return errors.Join(d.draw(target, &changed), changed.Settle(false, nil))
}

func (d *imageData) learn(rows []int) (model.Shape, model.Encoding, error) {
	notes := d.source.notes
	target, resizes := d.chooseTarget(rows)
	shape := model.Shape{Channels: d.source.options.Shape.Channels, Height: target.Height, Width: target.Width}
	encoding := model.Encoding{Kind: model.ImageInput, PixelScale: byteScale, WhiteLevel: uint16(target.White)}
	if resizes {
		notes.Add("Images are scaled to a height of %d and a width of %d; Options.Shape sets another size.", shape.Height, shape.Width)
	}
	if target.White != 0 {
		notes.Add("The 16-bit images use only part of their range, so %d is taken as white.", target.White)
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

func (d *imageData) encode(schema Schema, rows []int) (*Split, error) {
	if err := d.redraw(schema.target()); err != nil {
		return nil, err
	}
	if err := checkHeld(len(rows), schema.Shape, 1); err != nil && len(rows)*schema.Shape.Size() < len(d.planes) {
		return nil, err
	}
	return schema.fromPlanes(d.planes, rows), nil
}

// fromPlanes returns some of a list of colour images, with the schema's channels. The rows ascend.
func (s Schema) fromPlanes(planes []byte, rows []int) *Split {
	size := 3 * s.Shape.Height * s.Shape.Width
	split := &Split{PixelScale: s.Encoding.PixelScale}
	if s.Shape.Channels == 3 {
		if split.Pixels = planes; len(rows)*size < len(planes) {
			split.Pixels = subset.Gather(planes, size, rows)
		}
		return split
	}
	split.Pixels = make([]byte, 0, len(rows)*s.Shape.Size())
	for _, row := range rows {
		split.Pixels = picture.AppendGrey(split.Pixels, planes[row*size:(row+1)*size])
	}
	return split
}
