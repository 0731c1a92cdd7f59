package format

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/format/xlsx"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// loadZip reads a workbook, NumPy's archive, or else what the archive holds, as a folder.
func (s *Source) loadZip(file *input.File) error {
	content, err := file.ReadAll(input.MaxHeld, "a zip archive")
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return fmt.Errorf("the zip archive or workbook is cut short or damaged: %w", err)
	}
	arrays := 0
	for _, member := range archive.File {
		if strings.HasSuffix(member.Name, ".npy") {
			arrays++
		}
	}
	switch err := foreignArchive(archive); {
	case xlsx.Is(archive):
		return s.loadWorkbook(content, archive)
	case err != nil:
		return err
	case 4*arrays > len(archive.File):
		return s.loadNPZ(archive, len(content))
	case s.files.InArchive():
		return errors.New("this is an archive within an archive; unpack the outer one")
	}
	if s.files, err = input.Mount(archive, int64(len(content)), s.Path, s.Options.Encoding); err != nil {
		return err
	}
	if err := s.loadFolder(); err != nil {
		return err
	}
	if s.Format += ", zip"; s.Test != nil {
		err = s.unpackPictures(s.Test.Frame)
	}
	err = cmp.Or(err, s.unpackPictures(s.Frame))
	if s.files = (input.Files{}); s.Test != nil {
		s.Test.files = s.files
	}
	return err
}

// unpackPictures reads the files of a frame's pictures, which are opened after the archive has gone.
func (s *Source) unpackPictures(f *frame.Frame) error {
	if f == nil || f.Block() == nil {
		return nil
	}
	var growth input.Growth
	held := int64(0)
	for i := range f.Block().Pictures {
		p := &f.Block().Pictures[i]
		info, err := s.files.Stat(p.Path)
		switch {
		case p.Fault != nil || p.Content != nil:
		case err != nil:
			p.Fault = input.Cause(err)
		case info.Size() > picture.MaxBytes:
			p.Fault = fmt.Errorf("the image file is larger than the limit of %d GiB", picture.MaxBytes>>30)
		default:
			held += info.Size()
			if err := cmp.Or(growth.Check(held, 0), memory.Check("an image file", info.Size())); err != nil {
				return err
			}
			p.Content, p.Fault = fs.ReadFile(s.files, p.Path)
		}
	}
	return nil
}
