package feature

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"math"
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/resize"
	"github.com/trish-gpu/trish-gpu/model"
)

// encodedPictures has the features of a list of pictures. The pictures are not kept, but for thumbnails.
type encodedPictures struct {
	runner  embedding.Runner
	encoder *model.Encoder
	// small is the size of a thumbnail, or zero for none.
	small model.Shape
	// key and square give a row's hash and its pixels for the encoder.
	key    func(row int) (embedding.Key, error)
	square func(row int) ([]byte, error)

	// These are indexed by row, and are zero for one that was not encoded. Any row may lack its thumbnail.
	keys       []embedding.Key
	features   [][]float32
	thumbnails [][]byte
	lock       sync.Mutex
}

// Beyond so many pictures, a thumbnail is only made when it is asked for, so that memory follows the features.
const mostThumbnails = 5000

// encode takes these of so many rows, and reports each that cannot be read.
func (p *encodedPictures) encode(count int, rows []int, refuse func(row int, err error)) error {
	p.keys, p.features, p.thumbnails = make([]embedding.Key, count), make([][]float32, count), make([][]byte, count)
	pictures := make([]embedding.Picture, len(rows))
	_ = parallel.Each(len(rows), func(i int) (err error) { // refuse has the errors
		row := rows[i]
		if p.keys[row], err = p.key(row); err != nil {
			refuse(row, err)
			return nil
		}
		pictures[i] = embedding.Picture{Key: p.keys[row], Pixels: func() ([]byte, error) {
			pixels, err := p.square(row)
			if err == nil && p.small.Height > 0 && len(rows) <= mostThumbnails {
				p.thumbnails[row] = thumbnail(pixels, p.small)
			}
			return pixels, err
		}}
		return nil
	})
	features, faults, err := p.runner.Pictures(p.encoder, pictures)
	for i := 0; err == nil && i < len(rows); i++ {
		if faults[i] != nil {
			refuse(rows[i], faults[i])
		} else if pictures[i].Pixels != nil {
			p.features[rows[i]] = features[i*p.encoder.Features:][:p.encoder.Features]
		}
	}
	return err
}

// thumbnail shrinks an encoder's pixels, and returns the three planes.
func thumbnail(square []byte, shape model.Shape) []byte {
	large := image.NewRGBA(image.Rect(0, 0, encoder.Side, encoder.Side))
	for i := range encoder.Side * encoder.Side {
		large.Pix[4*i], large.Pix[4*i+1], large.Pix[4*i+2], large.Pix[4*i+3] = square[3*i], square[3*i+1], square[3*i+2], 0xff
	}
	small, area := resize.Bicubic(large, shape.Width, shape.Height), shape.Width*shape.Height
	planes := make([]byte, 3*area)
	for i := range planes {
		planes[i] = small.Pix[4*(i%area)+i/area]
	}
	return planes
}

const encoderNote = "The pictures go through the pretrained encoder %s (licence: %s); --encoder none trains on their pixels."

// fit returns the encoding that standardises these rows' features.
func (p *encodedPictures) fit(rows []int) model.Encoding {
	return model.Encoding{
		Kind: model.ImageInput, PixelScale: byteScale, Encoders: []*model.Encoder{p.encoder}, ImageShape: p.small,
		Pictures: fitEmbedding(p.encoder.Features, rows, func(row int) []float32 { return p.features[row] }, true, math.Sqrt(float64(p.encoder.Features))),
	}
}

// samples returns the values of these rows.
func (p *encodedPictures) samples(schema *spec.Schema, rows []int) (*sample.Samples, error) {
	if err := checkHeld(len(rows), schema.Shape, 4); err != nil {
		return nil, err
	}
	size, scaling := schema.Shape.Size(), schema.Encoding.Pictures
	s := &sample.Samples{Dense: make([]float32, len(rows)*size), Keys: make([]uint64, len(rows))}
	for i, row := range rows {
		embed(s.Dense[i*size:], scaling, p.features[row])
		s.Keys[i] = binary.LittleEndian.Uint64(p.keys[row][:])
	}
	s.Pictures = &sample.Pictures{Rows: rows, Thumbnails: p.smallSamples, Mirror: func(rows []int, of *sample.Samples) (*sample.Samples, error) {
		return p.mirror(scaling, rows, of)
	}}
	return s, nil
}

// smallSamples is sample.Pictures.Thumbnails.
func (p *encodedPictures) smallSamples(rows []int, channels int) (*sample.Samples, error) {
	p.lock.Lock()
	defer p.lock.Unlock()
	missing := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(rows))), func(row int) bool { return p.thumbnails[row] != nil })
	err := parallel.Each(len(missing), func(i int) error {
		pixels, err := p.square(missing[i])
		if err == nil {
			p.thumbnails[missing[i]] = thumbnail(pixels, p.small)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	s := &sample.Samples{Shape: p.small, PixelScale: byteScale, Labels: make([]int32, len(rows))}
	if s.Shape.Channels = channels; channels == 0 {
		if s.Shape.Channels = 1; slices.ContainsFunc(rows, func(row int) bool { return !picture.IsGrey(p.thumbnails[row]) }) {
			s.Shape.Channels = 3
		}
	}
	if err := errors.Join(checkChannels(s.Shape), checkHeld(len(rows), s.Shape, 1)); err != nil {
		return nil, err
	}
	s.Pixels = make([]byte, 0, len(rows)*s.Shape.Size())
	for _, row := range rows {
		if s.Shape.Channels == 1 {
			s.Pixels = picture.AppendGrey(s.Pixels, p.thumbnails[row])
		} else {
			s.Pixels = append(s.Pixels, p.thumbnails[row]...)
		}
	}
	return s, nil
}

// mirror is sample.Pictures.Mirror.
func (p *encodedPictures) mirror(scaling *model.Embedding, rows []int, of *sample.Samples) (*sample.Samples, error) {
	mirrored := &encodedPictures{runner: p.runner, encoder: p.encoder, small: p.small}
	mirrored.key = func(i int) (embedding.Key, error) { return sha256.Sum256(p.keys[rows[i]][:]), nil }
	mirrored.square = func(i int) ([]byte, error) {
		pixels, err := p.square(rows[i])
		for line := range slices.Chunk(pixels, 3*encoder.Side) {
			slices.Reverse(line)
			for pixel := range slices.Chunk(line, 3) {
				slices.Reverse(pixel)
			}
		}
		return pixels, err
	}
	if err := mirrored.encodeAll(len(rows)); err != nil {
		return nil, err
	}
	for i, features := range mirrored.features {
		embed(of.Dense[i*len(features):], scaling, features)
	}
	of.Pictures = &sample.Pictures{Rows: sample.All(len(rows)), Thumbnails: mirrored.smallSamples}
	return of, nil
}

// encodeAll fails on a picture that cannot be read.
func (p *encodedPictures) encodeAll(count int) error {
	faults := make([]error, count)
	err := p.encode(count, sample.All(count), func(row int, err error) { faults[row] = err })
	if at := slices.IndexFunc(faults, func(err error) bool { return err != nil }); at >= 0 && err == nil {
		return faults[at]
	}
	return err
}

// picturesFor returns the pictures that a model takes, still without a source.
func picturesFor(encoding model.Encoding, runner embedding.Runner) *encodedPictures {
	return &encodedPictures{runner: runner, encoder: encoding.Encoders[encoding.Pictures.Encoder], small: encoding.ImageShape}
}

// encodeImages is Images for a model that has an encoder.
func encodeImages(schema *spec.Schema, images []image.Image) (*sample.Samples, error) {
	p := picturesFor(schema.Encoding, embedding.Runner{})
	p.key = func(i int) (embedding.Key, error) {
		if images[i] == nil || images[i].Bounds().Empty() {
			return embedding.Key{}, fmt.Errorf("image %d has no pixels", i+1)
		}
		return sha256.Sum256(fmt.Append(nil, i)), nil // nothing is kept
	}
	p.square = func(i int) ([]byte, error) {
		return picture.Square(images[i], encoder.Side, int(schema.Encoding.WhiteLevel)), nil
	}
	if err := p.encodeAll(len(images)); err != nil {
		return nil, err
	}
	samples, err := p.samples(schema, sample.All(len(images)))
	if err == nil {
		complete(samples, schema, len(images))
	}
	return samples, err
}
