package format

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// textFile has no extension in such sets as 20 Newsgroups.
var textFile = regexp.MustCompile(`(?i)^[^.]*$|\.(txt|text|md|eml|\d+)$`)

func isText(path string) bool {
	name := filepath.Base(path)
	return textFile.MatchString(name) && !partFile.MatchString(name) && !notLabels.MatchString(name) && name[0] != '_'
}

// textColumn returns the name of the model's only feature, if that is a text.
func (s *Source) textColumn() string {
	features := slices.DeleteFunc(slices.Clone(s.Schema.Encoding.Columns), func(c model.Column) bool {
		return c.Role == model.LabelColumn || c.Role == model.IDColumn || c.Role == model.IgnoredColumn
	})
	if len(features) != 1 || features[0].Role == model.NumberColumn || features[0].Role == model.PixelColumn {
		return ""
	}
	return cmp.Or(features[0].Name, "text")
}

// holdsTexts says that a folder's files are mostly texts, several to a folder, and no parts of a table.
func (s *Source) holdsTexts(images int, others []string) bool {
	const textsPerImage = 10
	folders, texts := make(map[string]bool), 0
	for _, path := range others {
		if isText(path) && (!s.Labelled || filepath.Dir(path) != filepath.Clean(s.Path)) {
			folders[filepath.Dir(path)], texts = true, texts+1
		}
	}
	if 2*texts <= len(others) || texts <= textsPerImage*images {
		return false
	}
	return s.Schema == nil && texts > len(folders) || s.Schema != nil && s.textColumn() != ""
}

// takeTexts puts a folder's texts in the place of its images.
func takeTexts(folder *picture.Folder) {
	files := slices.Concat(folder.Strays, folder.Images)
	folder.Images = slices.DeleteFunc(slices.Clone(files), func(path string) bool { return !isText(path) })
	folder.Strays = slices.DeleteFunc(files, isText)
	for _, below := range folder.Folders {
		takeTexts(below)
	}
}

// adoptTexts makes a table with a row for each file.
func (s *Source) adoptTexts(paths []string, labels *label.Column) error {
	names := []string{"id", "text", "label"}
	if s.Schema != nil {
		names[1] = s.textColumn()
		for _, c := range s.Schema.Encoding.Columns {
			if c.Role == model.LabelColumn && c.Name != "" {
				names[2] = c.Name
			}
		}
	}
	if !s.Labelled {
		names = names[:2]
	}
	if err := s.RefuseUnused("a folder of texts", "label"); err != nil {
		return err
	}
	f := frame.New(len(names), names, frame.Options{Unit: "file"}, s.Notes)
	for row, path := range paths {
		cells := [][]byte{[]byte(path), nil, nil}
		if s.Labelled {
			cells[2] = []byte(labels.Names[labels.IDs[row]])
		}
		text, err := s.readDocument(path)
		if cells[1] = frame.Trim(text); errors.Is(err, memory.ErrNotEnough) {
			return err
		} else if err != nil {
			f.Reject(row+1, fmt.Errorf("%s: %w", relative(s.Path, path), err))
		} else if err := f.AddRow(row+1, cells); err != nil {
			return err
		}
	}
	if f.Close(len(names)); f.Len() == 0 {
		return f.Bad.Settle(false, nil)
	} else if s.Labelled {
		f.Label, f.Columns[2].Nominal = f.Columns[2], true
	}
	f.Place = func(row int) string { return relative(s.Path, paths[f.Line(row)-1]) }
	s.Format, s.Frame, s.Options.Label = "text folder", f, ""
	return nil
}

func (s *Source) readDocument(path string) ([]byte, error) {
	file, err := s.files.Content(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if err := file.DecodeText(s.Options.Encoding); err != nil {
		return nil, err
	}
	return s.readText(file, "")
}
