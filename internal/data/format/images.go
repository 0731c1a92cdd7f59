package format

import (
	"errors"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/model"
)

// expectImages fails unless image files suit the model and the options. Used lists the flags, beside --shape, that apply.
func (s *Source) expectImages(what string, used ...string) error {
	if s.Schema != nil && !s.Takes(model.ImageInput) {
		return s.Schema.Mismatch(what)
	}
	return s.RefuseUnused(what, append(used, "shape")...)
}

// adoptFiles makes the frame of a folder's images.
func (s *Source) adoptFiles(paths []string, labels *label.Column) error {
	column := &frame.Column{Kind: frame.PictureKind, Pictures: make([]frame.Picture, len(paths))}
	for row, path := range paths {
		column.Pictures[row].Path = path
	}
	if s.Labelled {
		s.markMasks(column.Pictures, labels)
	}
	s.Format, s.Frame = "image folder", frame.Of(column, labels, func(row int) string { return relative(s.Path, paths[row]) }, s.Notes)
	return s.expectImages("a folder of images", "label")
}

// isMeantAsImage says that a file to predict goes by an image's name, whatever has become of its content.
func (s *Source) isMeantAsImage() bool {
	return s.Options.SkipBad && !s.Labelled && s.Takes(model.ImageInput) && picture.HasExtension(s.Path)
}

func (s *Source) loadImage(file *input.File) error {
	if s.Labelled {
		return errors.New("this is one image; training and evaluation need a folder of images for each class, or a table of file names and labels")
	}
	if err := s.expectImages("an image"); err != nil {
		return err
	}
	content, err := file.ReadAll(picture.MaxBytes, "an image") // it may be a pipe
	column := &frame.Column{Kind: frame.PictureKind, Pictures: []frame.Picture{{Path: s.Path, Content: content}}}
	s.Format, s.Frame = "image", frame.Of(column, label.Unknown(1), func(int) string { return "" }, s.Notes)
	return err
}
