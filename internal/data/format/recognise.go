package format

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"

	"github.com/trish-gpu/trish-gpu/internal/data/format/arff"
	"github.com/trish-gpu/trish-gpu/internal/data/format/idx"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/jsonl"
	"github.com/trish-gpu/trish-gpu/internal/data/format/libsvm"
	"github.com/trish-gpu/trish-gpu/internal/data/format/npz"
	"github.com/trish-gpu/trish-gpu/internal/data/format/parquet"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/format/xlsx"
	"github.com/trish-gpu/trish-gpu/model"
)

// Load recognises the format by its content, and parses the data. A file is read once, so it may be a pipe.
func (s *Source) Load() error {
	load := s.loadFile
	if info, err := os.Stat(s.Path); err == nil && info.IsDir() {
		load = s.loadFolder
	}
	return s.Fail(load())
}

func (s *Source) loadFile() error {
	file, err := input.Open(s.Path)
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

// loadZip reads a workbook or NumPy's archive.
func (s *Source) loadZip(file *input.File) error {
	content, err := file.ReadAll(input.MaxHeld, "a workbook or NumPy arrays")
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return fmt.Errorf("the zip archive or workbook is cut short or damaged: %w", err)
	}
	if xlsx.Is(archive) {
		return s.loadWorkbook(content, archive)
	}
	if err := foreignArchive(archive); err != nil {
		return err
	}
	return s.loadNPZ(archive, len(content))
}
