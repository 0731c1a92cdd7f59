package frame

import (
	"errors"
	"image"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
)

// Picture is an image file that has not been decoded.
type Picture struct {
	// Path only names the picture where Content is not nil.
	Path    string
	Content []byte
	// Fault is what is known to be wrong before the file is opened.
	Fault error
}

// ErrNoImage is the fault of a file that only goes by an image's name.
var ErrNoImage = errors.New("the file is empty, or no image of a format that can be read")

// Open reads the picture's header. It is safe for concurrent use.
func (p Picture) Open() (file *picture.File, err error) {
	switch {
	case p.Fault != nil:
		return nil, p.Fault
	case p.Content != nil:
		file, err = picture.Inspect(p.Content)
	default:
		file, err = picture.Open(p.Path)
	}
	if errors.Is(err, image.ErrFormat) {
		err = ErrNoImage
	}
	return file, err
}

// Array is a block of numbers, with the same axes in every row.
type Array struct {
	// Dims starts with the number of rows.
	Dims []int
	// At returns a value by its index in the whole block, in which the last axis runs fastest.
	At func(i int) float64
}

// RowSize returns the number of values in a row.
func (a *Array) RowSize() int {
	size := 1
	for _, n := range a.Dims[1:] {
		size *= n
	}
	return size
}

// Sparse is a block of numbers that are mostly 0.
type Sparse struct {
	// Row returns a row's indices as the file writes them, ascending, and their values. NaN is missing.
	Row func(row int) ([]int32, []float32)
	// Highest is the highest index, or −1.
	Highest int
	// HasZero says that index 0 appears, and HasGaps that some value is missing.
	HasZero, HasGaps bool
}

// Of returns the frame of a file that has whole inputs in one column, and their labels apart.
func Of(inputs *Column, labels *label.Column, place func(row int) string, notes *input.Notes) *Frame {
	inputs.frame = &Frame{Columns: []*Column{inputs}, Labels: labels, Bad: new(input.BadRows), Place: place, notes: notes}
	return inputs.frame
}

// Block returns the column whose cells are whole inputs: pictures, an array or sparse rows. It is nil for a table of features.
func (f *Frame) Block() *Column {
	for _, c := range f.Columns {
		if c.Kind >= PictureKind {
			return c
		}
	}
	return nil
}

// HasPictures reports whether the Block is one of pictures.
func (f *Frame) HasPictures() bool {
	block := f.Block()
	return block != nil && block.Kind == PictureKind
}

// Unstack turns the frame of an array into a table, whose columns of numbers are views of it.
func (f *Frame) Unstack(missing []string) {
	array, rows := f.Block().Array, f.Len()
	width := array.RowSize()
	f.Columns, f.options.Missing = make([]*Column, width), missing
	for i := range f.Columns {
		f.Columns[i] = &Column{Kind: NumberKind, frame: f, position: i + 1, array: array, stride: width}
	}
	parallel.Parts(width, func(from, to int) {
		for row := range rows {
			for _, c := range f.Columns[from:to] {
				c.countTyped(row, c.typed(row))
			}
		}
	})
}
