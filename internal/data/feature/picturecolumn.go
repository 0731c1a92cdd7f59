package feature

import (
	"errors"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/model"
)

// pictureLength is that of a picture's inputs beside other columns, which inputs of deviation 1 each would drown.
const pictureLength = 4

// screenPictures encodes the column that names pictures, if the table has one. A picture that cannot be read makes a bad row.
func (t *table) screenPictures() error {
	at := slices.IndexFunc(t.Columns, func(c model.Column) bool { return c.Role == model.PictureColumn })
	if at < 0 {
		return nil
	}
	column, source := &t.Columns[at], t.Sources[at]
	p := &encodedPictures{runner: spec.RunnerOf(t.Options)}
	if t.Schema != nil {
		p.encoder = t.Schema.Encoding.Encoders[column.Embedding.Encoder]
	} else if e, err := t.pictureEncoder(); e == nil {
		column.Role = model.IgnoredColumn
		return err
	} else {
		p.encoder = e
	}
	file := func(row int) frame.Picture {
		if source.Pictures == nil { // rows in memory
			return frame.Picture{Path: string(source.Cell(row))}
		}
		return source.Pictures[row]
	}
	p.key = func(row int) (embedding.Key, error) {
		opened, err := file(row).Open()
		if err != nil {
			return embedding.Key{}, err
		}
		return opened.Hash(0), nil
	}
	p.square = func(row int) ([]byte, error) {
		opened, err := file(row).Open()
		if err != nil {
			return nil, err
		}
		return opened.RGB(encoder.Side, 0)
	}
	faults := make([]error, t.Frame.Len())
	rows := slices.DeleteFunc(t.Labels.Readable(), func(row int) bool { return frame.IsGap(source.Cell(row)) && len(file(row).Content) == 0 })
	t.pictures = p
	err := p.encode(len(faults), rows, func(row int, err error) { faults[row] = err })
	for row, fault := range faults {
		if errors.Is(fault, memory.ErrNotEnough) {
			return fault
		} else if fault != nil {
			t.Frame.Bad.Add(t.Frame.Line(row), fmt.Errorf("%w: %w", source.Errorf(row, "names a picture that cannot be read"), fault))
		}
	}
	return err
}

// pictureEncoder leaves an encoder that the user has named to whichever kind of column it takes.
func (t *table) pictureEncoder() (*model.Encoder, error) {
	t.Pictures = true
	return getEncoder(t.Reading, true, hub.Pictures, nil)
}

func (t *table) fitPictures(rows []int) {
	for i := range t.Columns {
		if column, p := &t.Columns[i], t.pictures; column.Role == model.PictureColumn {
			column.Embedding = fitEmbedding(p.encoder.Features, rows, func(row int) []float32 { return p.features[row] }, true, pictureLength)
			column.Embedding.Encoder = enlist(&t.encoders, p.encoder)
			t.Notes.Add("The pictures of %v go through the pretrained encoder %s (licence: %s), beside the other columns; --ignore leaves out either.",
				t.Sources[i], p.encoder.Name, p.encoder.Licence)
		}
	}
}

// pictureStep gives the features of the picture that a cell names.
type pictureStep struct {
	*model.Embedding
	table *table
}

func (s pictureStep) nonZeros() int { return s.Inputs() }

func (s pictureStep) transform(rows []int, out *block) error {
	inputs := make([]float32, s.Inputs())
	for n, row := range rows {
		embed(inputs, s.Embedding, s.table.pictures.features[row])
		out.set(n, 0, inputs...)
	}
	return nil
}
