package onnx

import (
	"fmt"

	"github.com/trish-gpu/trish-gpu/model"
)

// image scales pixels as predict scales an array of them.
func (g *graph) image(e model.Encoding, shape model.Shape) value {
	scale, about := e.PixelScale, "pixels from 0 to 255"
	// A model of pixels from 0 to 1 takes bytes too. Any other range is its data's own, and stays.
	if e.ValueScale != 0 && e.ValueScale != 1 && e.ValueScale != e.PixelScale {
		scale, about = e.ValueScale, fmt.Sprintf("pixels from 0 to %.6g, as in the training data", 1/e.ValueScale)
	}
	about += deepPixels(e)
	g.metadata["pixels"] = about
	g.metadata["resize"] = fmt.Sprintf("stretch to a height of %d and a width of %d, with no crop, by a bilinear filter that widens when it shrinks, as Pillow's BILINEAR does",
		shape.Height, shape.Width)
	x := g.input(Port{inputName, Float32, []int{shape.Channels, shape.Height, shape.Width}, about})
	x = g.op("Mul", x, g.float(scale))
	if len(e.ChannelMean) > 0 {
		x = g.op("Sub", x, g.tensor("channel_mean", e.ChannelMean, shape.Channels, 1, 1))
		x = g.op("Div", x, g.tensor("channel_deviation", e.ChannelDeviation, shape.Channels, 1, 1))
	}
	return value{name: x}
}

func deepPixels(e model.Encoding) string {
	if e.WhiteLevel == 0 {
		return ""
	}
	return fmt.Sprintf("; a 16-bit image's sample x is min(round(255·x/%d), 255)", e.WhiteLevel)
}
