package read

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/npz"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/model"
)

// arrayData is an array of images or of features, from NumPy or from an IDX file.
type arrayData struct {
	array   *npz.Array
	column  *label.Column
	missing []string
	options Options
	notes   *input.Notes
	// pixels is nil where the rows are features.
	pixels *pixelGrid
	// gaps counts the missing features that have been encoded, and standIn says what took their place.
	gaps    int
	standIn string
}

// adoptArrays takes an array of samples, and one of labels or nil.
func (s *source) adoptArrays(samples, labels *npz.Array) (err error) {
	if err := s.refuseUnused("an array", "Label", "Shape", "Missing"); err != nil {
		return err
	}
	d := &arrayData{array: samples, column: label.Unknown(samples.Dims[0]), missing: s.tableOptions().Missing, options: s.options, notes: s.notes}
	shape, isImage := s.options.Shape, len(samples.Dims) > 2
	if s.schema != nil {
		if kind := s.schema.Encoding.Kind; kind == model.SparseInput || kind == model.TableInput && isImage {
			return mismatch(fmt.Sprintf("an array of shape %v", samples.Dims), *s.schema)
		} else if shape = (model.Shape{}); kind == model.ImageInput {
			shape = s.schema.Shape
		}
	}
	switch {
	case samples.IsText():
		return errors.New("the samples are strings, and not numbers; a table can have text columns")
	case samples.Dims[0] > input.MaxRows || samples.RowSize() > maxSampleSize:
		return fmt.Errorf("an array of shape %v is over the limit of %d rows of %d values", samples.Dims, input.MaxRows, maxSampleSize)
	case isImage || shape != model.Shape{}:
		err = d.findImages(shape)
	}
	if err == nil && labels != nil {
		d.column, err = arrayLabels(labels, samples.Dims[0], s.options.FirstRules)
	}
	s.data = d
	return err
}

// findImages works out the shape of the images and the place of their channels. Wanted may be empty.
func (d *arrayData) findImages(wanted model.Shape) (err error) {
	dims, size := d.array.Dims[1:], d.array.RowSize()
	fits := func(shape model.Shape) bool {
		if wanted == (model.Shape{}) {
			return len(dims) == 2 || shape.Channels <= 4
		}
		return shape.Height == wanted.Height && shape.Width == wanted.Width && (wanted.Channels == 0 || wanted.Channels == shape.Channels)
	}
	d.pixels = &pixelGrid{notes: d.notes, at: func(row, i int) float32 { return float32(d.array.Number(row*size + i)) }}
	var first, last model.Shape
	switch len(dims) {
	case 0, 1:
		d.pixels.shape, err = fitShape(wanted, size)
		return err
	case 2:
		first = model.Shape{Channels: 1, Height: dims[0], Width: dims[1]}
		last = first
	case 3:
		first = model.Shape{Channels: dims[0], Height: dims[1], Width: dims[2]}
		last = model.Shape{Channels: dims[2], Height: dims[0], Width: dims[1]}
	default:
		return fmt.Errorf("an array of shape %v has more axes than a list of images", d.array.Dims)
	}
	switch {
	case wanted == model.Shape{} && first != last && fits(first) == fits(last):
		return fmt.Errorf("an array of shape %v could have its channels first or last; pass Options.Shape %v or Options.Shape %v", d.array.Dims, first, last)
	case fits(first):
		d.pixels.shape = first
	case fits(last):
		d.pixels.shape = last
		area := last.Height * last.Width
		d.pixels.at = func(row, i int) float32 { return float32(d.array.Number(row*size + i%area*last.Channels + i/area)) }
	default:
		return fmt.Errorf("an array of shape %v doesn't hold images of shape %s", d.array.Dims, strings.TrimPrefix(wanted.String(), "0x"))
	}
	return nil
}

// screen finds the samples with a value that float32 can't hold. Among features, NaN and inf are missing.
func (d *arrayData) screen(_ *Schema, bad *input.BadRows) error {
	size := d.array.RowSize()
	bad.Noun = "sample"
	parallel.Parts(d.array.Dims[0], func(from, to int) {
		for i := from * size; i < to*size; i++ {
			if value := math.Abs(d.array.Number(i)); !(value <= math.MaxFloat32) && (d.pixels != nil || value <= math.MaxFloat64) {
				bad.Add(i/size, fmt.Errorf("%s, value %d: %v is not a finite float32", d.place(i/size), i%size+1, d.array.Number(i)))
				i += size - 1 - i%size
			}
		}
	})
	return nil
}

// arrayLabels reads a list of labels, or one-hot rows. NaN is a missing label, and among numbers so is inf.
func arrayLabels(labels *npz.Array, rows int, firstRules bool) (*label.Column, error) {
	if labels.Dims[0] != rows {
		return nil, fmt.Errorf("there are %d samples and %d labels", rows, labels.Dims[0])
	}
	column, width := new(label.Column), labels.RowSize()
	if width > 1 && (labels.IsText() || len(labels.Dims) > 2) {
		return nil, fmt.Errorf("the labels have shape %v, and each sample needs one", labels.Dims)
	}
	for row := range rows {
		text := labels.Text(row)
		if width > 1 && math.IsNaN(labels.Number(row*width)) {
			text = ""
		} else if width > 1 {
			class := oneHotClass(labels, row)
			if class < 0 {
				return nil, fmt.Errorf("sample %d: its %d labels are not one 1 among zeros; multi-label data is not supported", row+1, width)
			}
			text = fmt.Sprint(class)
		} else if !labels.IsText() && !(math.Abs(labels.Number(row)) <= math.MaxFloat64) || !firstRules && label.IsNaN(text) {
			text = ""
		}
		column.Add([]byte(strings.TrimSpace(text)))
	}
	return column, nil
}

func oneHotClass(labels *npz.Array, row int) int {
	class, width := -1, labels.RowSize()
	for i := range width {
		if value := labels.Number(row*width + i); value == 1 && class < 0 {
			class = i
		} else if value != 0 {
			return -1
		}
	}
	return class
}

func (d *arrayData) labels() *label.Column { return d.column }

func (d *arrayData) place(row int) string { return fmt.Sprintf("sample %d", row+1) }

func (d *arrayData) learn(rows []int) (model.Shape, model.Encoding, error) {
	if d.pixels != nil {
		return d.pixels.shape, d.pixels.learn(rows, d.options.Scaling), nil
	}
	return d.learnFeatures(rows)
}

func (d *arrayData) encode(schema Schema, rows []int) (*Split, error) {
	if d.pixels != nil {
		// An archive's own test part was read before the training part had given the schema.
		if schema.Encoding.Kind != model.ImageInput || d.pixels.shape != schema.Shape {
			return nil, fmt.Errorf("the images have shape %v, and the training samples %v", d.pixels.shape, schema.Shape)
		}
		return d.pixels.encode(schema, rows)
	}
	return d.encodeFeatures(schema, rows)
}

func (d *arrayData) grid() *pixelGrid { return d.pixels }
