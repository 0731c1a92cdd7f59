package format

import (
	"archive/zip"
	"bytes"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/npz"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

// loadNPY reads one array of samples. Its labels and any test part are files beside it.
func (s *Source) loadNPY(file *input.File) error {
	s.Format, s.labelsApart = "NumPy array", true
	// As with an archive, the test part stands for the whole where a trained model is scored on its training data.
	if samples, labels := s.npyTest(); samples != "" && s.Labelled && s.Title == "" && s.Options.Test == "" && s.Options.HoldOut == 0 {
		s.Test = s.part(samples)
		s.Test.Title, s.Test.Options.Label = filepath.Base(samples), labels
		if err := s.Test.Load(); err != nil || s.TestOnly() {
			return err
		}
	}
	samples, err := readNPY(file)
	if err != nil {
		return err
	}
	var labels *npz.Array
	if s.Labelled {
		if labels, err = s.readNPYLabels(); err != nil {
			return err
		}
	} else if s.Schema != nil && isOneSample(s.Schema, samples) {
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

func (s *Source) loadNPZ(reader *zip.Reader, size int) error {
	archive, err := npz.Open(reader, int64(size))
	if err != nil {
		return err
	}
	s.Format = "NumPy"
	train, test, err := archive.Pairs(s.Options.Label)
	if err != nil {
		return err
	}
	if test.Samples != "" && (test.Labels != "" || !s.Labelled) {
		s.Test = s.part(s.Path)
		s.Test.Title = "the array " + input.Quote(test.Samples)
		if err := s.Test.loadPair(archive, test); err != nil || s.TestOnly() {
			return err
		}
	}
	if err := s.loadPair(archive, train); err != nil {
		return err
	}
	if s.Labelled {
		s.Notes.Add("The samples are the array %s, and the labels %s.", input.Quote(train.Samples), input.Quote(train.Labels))
	}
	return nil
}

func (s *Source) loadPair(archive *npz.Archive, pair npz.Pair) error {
	if s.Labelled && pair.Labels == "" {
		return fmt.Errorf("can't tell the labels among the arrays %s; --label names them", input.List(archive.Names))
	}
	samples, err := archive.Read(pair.Samples)
	if err != nil {
		return err
	}
	var labels *npz.Array
	if s.Labelled {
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
func isOneSample(s *spec.Schema, array *npz.Array) bool {
	if s.Encoding.Kind == model.ImageInput {
		return array.Dims[0] > 1 && array.Dims[0]*array.RowSize() == s.Shape.Size()
	}
	return len(array.Dims) == 1 && array.Dims[0] == len(s.ArrayColumns())
}
