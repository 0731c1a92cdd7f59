package format

import (
	"bytes"
	"errors"

	"github.com/trish-gpu/trish-gpu/internal/data/format/arff"
	"github.com/trish-gpu/trish-gpu/internal/data/format/idx"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/jsonl"
	"github.com/trish-gpu/trish-gpu/internal/data/format/libsvm"
	"github.com/trish-gpu/trish-gpu/internal/data/format/npz"
	"github.com/trish-gpu/trish-gpu/internal/data/format/parquet"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/model"
)

// Load recognises the format by its content, and parses the data. A file is read once, so it may be a pipe.
func (s *Source) Load() error {
	load := s.loadFile
	if info, err := s.files.Stat(s.Path); err == nil && info.IsDir() {
		load = s.loadFolder
	}
	return s.Fail(load())
}

func (s *Source) loadFile() error {
	file, err := s.files.Content(s.Path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := s.loadContent(file); err != nil {
		return err
	}
	if file.Compression != "" {
		s.Format += ", " + file.Compression
	}
	return nil
}

func (s *Source) loadContent(file *input.File) error {
	head, err := file.Head()
	switch {
	case err != nil:
		return err
	case idx.Is(head):
		return s.loadIDX(file)
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return s.loadZip(file)
	case bytes.HasPrefix(head, []byte(npz.Magic)):
		return s.loadNPY(file)
	case parquet.Is(head):
		return s.loadParquet(file)
	case picture.Is(head), s.isMeantAsImage():
		return s.loadImage(file)
	}
	if err := foreignBinary(head); err != nil {
		return err
	}
	if err := file.DecodeText(s.Options.Encoding); err != nil {
		return err
	}
	if head, err = file.Head(); err != nil {
		return err
	}
	switch {
	case jsonl.Is(head):
		return s.loadJSON(file)
	case arff.Is(head):
		return s.loadARFF(file)
	}
	if err := foreignText(head); err != nil {
		return err
	}
	if s.Options.Separator == "" && isVowpalWabbit(head) {
		return errors.New("this is a Vowpal Wabbit file, whose features have names and namespaces; convert it to LIBSVM or to a table")
	}
	expectSparse := s.Takes(model.SparseInput)
	if s.Options.Separator == "" && libsvm.Resembles(head, expectSparse) {
		return s.loadSparse(file)
	}
	return s.loadTable(file)
}
