package read

import (
	"archive/zip"
	"bytes"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/npz"
	"github.com/trish-gpu/trish-gpu/model"
)

// loadNPY reads one array of samples. Its labels and any test part are files beside it.
func (s *source) loadNPY(file *input.File) error {
	s.format = npyFormat
	// As with an archive, the test part stands for the whole where a trained model is scored on its training data.
	if samples, labels := s.npyTest(); samples != "" && s.labelled && s.title == "" && s.options.Test == "" && s.options.HoldOut == 0 {
		s.test = s.part(samples)
		s.test.title, s.test.options.Label = filepath.Base(samples), labels
		if err := s.test.load(); err != nil || s.testOnly() {
			return err
		}
	}
	samples, err := readNPY(file)
	if err != nil {
		return err
	}
	var labels *npz.Array
	if s.labelled {
		if labels, err = s.readNPYLabels(); err != nil {
			return err
		}
	} else if s.schema != nil && s.schema.isOneSample(samples) {
		samples.Dims = slices.Insert(samples.Dims, 0, 1)
	}
	return s.adoptArrays(samples, labels)
}

func readNPY(file *input.File) (*npz.Array, error) {
	content, err := file.ReadAll(input.MaxHeld, "a NumPy array")
	if err != nil {
		return nil, err
	}
	return npz.ReadArray(bytes.NewReader(content), int64(len(content)))
}

func (s *source) loadNPZ(reader *zip.Reader, size int) error {
	archive, err := npz.Open(reader, int64(size))
	if err != nil {
		return err
	}
	s.format = "NumPy"
	train, test, err := archive.Pairs(s.options.Label)
	if err != nil {
		return err
	}
	if test.Samples != "" && (test.Labels != "" || !s.labelled) {
		s.test = s.part(s.path)
		s.test.title = "the array " + input.Quote(test.Samples)
		if err := s.test.loadPair(archive, test); err != nil || s.testOnly() {
			return err
		}
	}
	if err := s.loadPair(archive, train); err != nil {
		return err
	}
	if s.labelled {
		s.notes.Add("The samples are the array %s, and the labels %s.", input.Quote(train.Samples), input.Quote(train.Labels))
	}
	return nil
}

func (s *source) loadPair(archive *npz.Archive, pair npz.Pair) error {
	if s.labelled && pair.Labels == "" {
		return fmt.Errorf("can't tell the labels among the arrays %s; Options.Label names them", input.List(archive.Names))
	}
	samples, err := archive.Read(pair.Samples)
	if err != nil {
		return err
	}
	var labels *npz.Array
	if s.labelled {
		if labels, err = archive.Read(pair.Labels); err != nil {
			return err
		}
	}
	if err := s.adoptArrays(samples, labels); err != nil {
		return fmt.Errorf("array %s: %w", input.Quote(pair.Samples), err)
	}
	return nil
}

// isOneSample recognises an image or a row that was saved alone, without the axis that lists samples.
func (s Schema) isOneSample(array *npz.Array) bool {
	if s.Encoding.Kind == model.ImageInput {
		return array.Dims[0] > 1 && array.Dims[0]*array.RowSize() == s.Shape.Size()
	}
	return len(array.Dims) == 1 && array.Dims[0] == len(s.arrayColumns())
}
