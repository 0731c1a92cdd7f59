package read

import (
	"errors"
	"fmt"
	"image"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/subset"
	"github.com/trish-gpu/trish-gpu/internal/data/table"
	"github.com/trish-gpu/trish-gpu/model"
)

// EncodeImages encodes images that are in memory.
func (s Schema) EncodeImages(images ...image.Image) (*Split, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	if s.Encoding.Kind != model.ImageInput {
		return nil, mismatch("an image", s)
	}
	if err := errors.Join(checkChannels(s.Shape), checkHeld(len(images), s.Shape, 3)); err != nil {
		return nil, err
	}
	size := 3 * s.Shape.Height * s.Shape.Width
	planes := make([]byte, len(images)*size)
	err := parallel.Each(len(images), func(i int) error {
		if images[i] == nil || images[i].Bounds().Empty() {
			return fmt.Errorf("image %d has no pixels", i+1)
		}
		picture.Draw(planes[i*size:(i+1)*size], s.target(), images[i])
		return nil
	})
	if err != nil {
		return nil, err
	}
	split := s.fromPlanes(planes, subset.All(len(images)))
	s.complete(split, label.Unknown(len(images)).IDs)
	return split, nil
}

// EncodeRows encodes rows that are in memory.
func (s Schema) EncodeRows(header []string, rows ...[]string) (*Split, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	if s.Encoding.Kind == model.SparseInput {
		return nil, mismatch("a table", s)
	}
	src := &source{options: Options{Decimal: "."}, schema: &s, notes: new(input.Notes)}
	options := src.tableOptions()
	parsed, err := table.FromRows(header, rows, options)
	if err != nil {
		return nil, err
	}
	if err := src.adoptTable(parsed); err != nil {
		return nil, err
	}
	split, err := src.data.encode(s, subset.All(len(rows)))
	if err != nil {
		return nil, err
	}
	s.complete(split, label.Unknown(len(rows)).IDs)
	return split, nil
}
