package dataset

import (
	"image"

	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
)

// Schema is what a model file records about its training data: its Shape, Classes and Encoding.
type Schema spec.Schema

// Samples is a Split that has been encoded for a trained model. Its Names identify each sample: by its image
// file's path, by its cell in the table's id column, or else by its row's number from 1. Its Notes say what was
// guessed or skipped, and TestPart that the path has a test part of its own, and that only it was read.
type Samples = read.Samples

// ErrOtherClasses reports data of which over a tenth has labels that the schema lacks, and that lacks one of the schema's classes.
var ErrOtherClasses = role.ErrOtherClasses

// ReadLabelled reads data to evaluate a model on. It leaves out the rows that have none of the schema's classes.
// Of a folder or an archive with a test part, it reads that part.
func ReadLabelled(path string, schema Schema, options Options) (*Samples, error) {
	return schema.read(path, options, true)
}

// ReadInputs reads data to predict. It needs no labels, and gives every sample the label −1.
// The path may also be one image, or any folder of images.
func ReadInputs(path string, schema Schema, options Options) (*Samples, error) {
	return schema.read(path, options, false)
}

// EachPart is [ReadInputs] for any number of paths, in their order. It hands the samples to use in parts of
// about 64 MiB, and reads a text table or a LIBSVM file as it goes, so an error may follow some parts. A part is valid
// until use returns. It has the notes that are new, and the last may have nothing else. Where there are several
// paths, the name of a row begins with its path and a colon.
func (s Schema) EachPart(paths []string, options Options, use func(*Samples) error) error {
	return read.EachPart(paths, spec.Schema(s), options, use)
}

// Open is the function [Open] for fine-tuning: the samples get the schema's shape and encoding.
// The classes are the schema's if they include every label, and else the data's own.
func (s Schema) Open(path string, options Options) (*Set, error) {
	return open(path, options, (*spec.Schema)(&s))
}

func (s Schema) read(path string, options Options, labelled bool) (*Samples, error) {
	rows, err := read.ForModel(path, spec.Schema(s), options, labelled)
	if err != nil {
		return nil, err
	}
	samples, err := rows.All()
	if err == nil && samples.Foreign != nil {
		samples.Names, samples.Split = sample.Gather(samples.Names, 1, samples.KnownRows()), samples.Known()
	}
	return samples, err
}

// EncodeImages scales and recolours images as the training images were. Their labels are −1.
// It is safe for concurrent use.
func (s Schema) EncodeImages(images ...image.Image) (*Split, error) {
	return read.Images(spec.Schema(s), images)
}

// EncodeRows encodes a table's rows as the training rows were. Columns are matched by the names
// in header, or by position where it is nil. Numbers have a decimal point. The labels are −1.
// It is safe for concurrent use.
func (s Schema) EncodeRows(header []string, rows ...[]string) (*Split, error) {
	return read.Cells(spec.Schema(s), header, rows)
}
