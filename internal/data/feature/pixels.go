package feature

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

// byteScale makes white 1.
const byteScale = float32(1) / 255

// pixels is the transformer of images that come as numbers of any range, from a table or an array.
type pixels struct {
	*role.Roles
	shape model.Shape
	check func() (*input.BadRows, error)
	// at returns value i of a row's image, in the order (channel, row, column). It is ready after check.
	at func(row, i int) float32
	// top and allBytes are the survey of data to predict, by which all its parts take the same scale.
	top      float32
	allBytes bool
}

func (g *pixels) screen() (*input.BadRows, error) {
	bad, err := g.check()
	if err == nil && !g.Labelled {
		g.top, g.allBytes = g.survey(g.Labels.Readable())
	}
	return bad, err
}

// fitShape checks that a row of size values is an image of this shape, and fills in its channels.
func fitShape(shape model.Shape, size int) (model.Shape, error) {
	area := shape.Height * shape.Width
	if shape.Channels == 0 {
		if shape.Channels = 1; size%area == 0 && size/area <= 4 {
			shape.Channels = max(1, size/area)
		}
	}
	if shape.Size() != size {
		return shape, fmt.Errorf("a row has %s, and an image of shape %v needs %d", input.Count(size, "value"), shape, shape.Size())
	}
	return shape, nil
}

// survey returns the largest magnitude in these rows, and whether every value is a byte.
func (g *pixels) survey(rows []int) (top float32, allBytes bool) {
	allBytes = true
	size := g.shape.Size()
	for _, row := range rows {
		for i := range size {
			value := g.at(row, i)
			if value > top || -value > top {
				top = max(value, -value)
			}
			allBytes = allBytes && value >= 0 && value <= 255 && value == float32(int(value))
		}
	}
	return top, allBytes
}

// fit scales the values so that white is 1, as in an image file.
func (g *pixels) fit(rows []int) (model.Shape, model.Encoding, error) {
	const darkestWhite = 64 // bytes that stay below it are taken to have a scale of their own
	encoding := model.Encoding{Kind: model.ImageInput, PixelScale: byteScale, Columns: g.Columns}
	top, allBytes := g.survey(rows)
	if way := g.Options.Scaling; !allBytes && (way == scaling.Robust || way == scaling.Bins) {
		if usual, outliers := g.usualTop(rows); outliers > 0 {
			g.Notes.Add("The scale of the pixels leaves out %s with values as far out as %v.", input.Count(outliers, "image"), top)
			top = usual
		}
	}
	switch {
	case top <= 1:
		encoding.ValueScale = 1
	case top <= darkestWhite || top > 255:
		encoding.ValueScale = 1 / top
		g.Notes.Add("Pixels are divided by %v, the largest in the training rows.", top)
	}
	return g.shape, encoding, nil
}

// usualTop returns the largest magnitude but for the few images that would turn all others black, and counts those.
func (g *pixels) usualTop(rows []int) (top float32, outliers int) {
	const rowsPerOutlier, dominance = 50, 16
	tops := make([]float32, len(rows))
	for i := range rows {
		tops[i], _ = g.survey(rows[i : i+1])
	}
	slices.Sort(tops)
	last := len(tops) - 1 - min(len(tops)/rowsPerOutlier+1, len(tops)/4)
	for limit := dominance * tops[last]; last+1 < len(tops) && (tops[last+1] <= limit || limit == 0); {
		last++
	}
	return tops[last], len(tops) - 1 - last
}

func (g *pixels) transform(schema *spec.Schema, rows []int) (*sample.Samples, error) {
	encoding := schema.Encoding
	scale := cmp.Or(encoding.ValueScale, encoding.PixelScale)
	top, allBytes := g.top, g.allBytes
	if g.Labelled {
		top, allBytes = g.survey(rows)
	}
	switch {
	case encoding.ValueScale == 0 && top <= 1 && !allBytes:
		scale = encoding.PixelScale * 255
		g.Notes.Add("Pixels run from 0 to 1 here and to 255 in the training data, so they are rescaled.")
	case encoding.ValueScale == 1 && top > 16 && allBytes:
		scale = encoding.PixelScale
		g.Notes.Add("Pixels run from 0 to 255 here and to 1 in the training data, so they are rescaled.")
	}
	if allBytes {
		values, err := gatherGrid(g, rows, 1, func(value float32) byte { return byte(value) })
		return &sample.Samples{Pixels: values, PixelScale: scale}, err
	}
	dense, err := gatherGrid(g, rows, 4, func(value float32) float32 { return value * scale })
	return &sample.Samples{Dense: dense}, err
}

func gatherGrid[T any](g *pixels, rows []int, bytesEach int, convert func(float32) T) ([]T, error) {
	if err := checkHeld(len(rows), g.shape, bytesEach); err != nil {
		return nil, err
	}
	size := g.shape.Size()
	values := make([]T, 0, len(rows)*size)
	for _, row := range rows {
		for i := range size {
			values = append(values, convert(g.at(row, i)))
		}
	}
	return values, nil
}
