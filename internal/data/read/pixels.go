package read

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/model"
)

// byteScale makes white 1.
const byteScale = float32(1) / 255

// pixelGrid is images that come as numbers of any range, from a table or an array.
type pixelGrid struct {
	shape model.Shape
	// at returns value i of a row's image, in the order (channel, row, column).
	at    func(row, i int) float32
	notes *input.Notes
	// whole, if not nil, is the survey of the rows that are being encoded part by part.
	whole *pixelSurvey
}

type pixelSurvey struct {
	top      float32
	allBytes bool
}

// surveyWhole makes every part of these rows take the same scale.
func (g *pixelGrid) surveyWhole(rows []int) {
	top, allBytes := g.survey(rows)
	g.whole = &pixelSurvey{top, allBytes}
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
func (g *pixelGrid) survey(rows []int) (top float32, allBytes bool) {
	if g.whole != nil {
		return g.whole.top, g.whole.allBytes
	}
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

// learn scales the values so that white is 1, as in an image file.
func (g *pixelGrid) learn(rows []int, way string) model.Encoding {
	const darkestWhite = 64 // bytes that stay below it are taken to have a scale of their own
	encoding := model.Encoding{Kind: model.ImageInput, PixelScale: byteScale}
	top, allBytes := g.survey(rows)
	if !allBytes && (way == scaling.Robust || way == scaling.Bins) {
		if usual, outliers := g.usualTop(rows); outliers > 0 {
			g.notes.Add("The scale of the pixels leaves out %s with values as far out as %v.", input.Count(outliers, "image"), top)
			top = usual
		}
	}
	switch {
	case top <= 1:
		encoding.ValueScale = 1
	case top <= darkestWhite || top > 255:
		encoding.ValueScale = 1 / top
		g.notes.Add("Pixels are divided by %v, the largest in the training rows.", top)
	}
	return encoding
}

// usualTop returns the largest magnitude but for the few images that would turn all others black, and counts those.
func (g *pixelGrid) usualTop(rows []int) (top float32, outliers int) {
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

func (g *pixelGrid) encode(schema Schema, rows []int) (*Split, error) {
	encoding := schema.Encoding
	scale := cmp.Or(encoding.ValueScale, encoding.PixelScale)
	top, allBytes := g.survey(rows)
	switch {
	case encoding.ValueScale == 0 && top <= 1 && !allBytes:
		scale = encoding.PixelScale * 255
		g.notes.Add("Pixels run from 0 to 1 here and to 255 in the training data, so they are rescaled.")
	case encoding.ValueScale == 1 && top > 16 && allBytes:
		scale = encoding.PixelScale
		g.notes.Add("Pixels run from 0 to 255 here and to 1 in the training data, so they are rescaled.")
	}
	if allBytes {
		pixels, err := gatherGrid(g, rows, 1, func(value float32) byte { return byte(value) })
		return &Split{Pixels: pixels, PixelScale: scale}, err
	}
	dense, err := gatherGrid(g, rows, 4, func(value float32) float32 { return value * scale })
	return &Split{Dense: dense}, err
}

func gatherGrid[T any](g *pixelGrid, rows []int, bytesEach int, convert func(float32) T) ([]T, error) {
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
