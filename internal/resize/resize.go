// Package resize stretches pictures as Pillow's bicubic filter does, which is what pretrained encoders are used to.
//
// The filter runs down columns only, where it takes whole vectors. To filter rows, they are turned into columns.
package resize

import (
	"image"
	"image/draw"
	"math"
	"os"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
)

// Every instruction set gives the same bytes, so a name that is not known is left for the engines to report.
var kernels = sync.OnceValue(func() *simd.Kernels {
	k, err := simd.Select(os.Getenv("TRISH_ISA"))
	if err != nil {
		k, _ = simd.Select("")
	}
	return k
})

// stripRows is the number of rows that are turned at once.
const stripRows = 16

// Bicubic returns src stretched to the given size, over white where it is transparent.
// The rows are filtered first, and their result is rounded to bytes.
func Bicubic(src image.Image, width, height int) *image.RGBA {
	dst, bounds := image.NewRGBA(image.Rect(0, 0, width, height)), src.Bounds()
	photo, isPhoto := src.(*image.YCbCr)
	if isPhoto = isPhoto && bounds.Min == (image.Point{}); isPhoto && bounds.Dx() >= largeRatio*width && bounds.Dy() >= largeRatio*height {
		shrinkPlanes(dst, photo)
		return dst
	}
	opaque, tells := src.(interface{ Opaque() bool })
	isOpaque := tells && opaque.Opaque()
	across, strip := filter(float64(bounds.Dx()), width), image.NewRGBA(image.Rect(0, 0, bounds.Dx(), stripRows))
	turned, filtered := make([]byte, len(strip.Pix)), make([]byte, stripRows*dst.Stride)
	narrow := make([]byte, (bounds.Dy()+stripRows)*dst.Stride)
	for y := 0; y < bounds.Dy(); y += stripRows {
		switch corner := bounds.Min.Add(image.Pt(0, y)); {
		case isPhoto:
			drawPhoto(strip, photo, y)
		case isOpaque:
			draw.Draw(strip, strip.Rect, src, corner, draw.Src)
		default:
			draw.Draw(strip, strip.Rect, image.White, image.Point{}, draw.Src)
			draw.Draw(strip, strip.Rect, src, corner, draw.Over)
		}
		turnPixels(turned, strip.Pix, stripRows, bounds.Dx())
		filterDown(filtered, turned, 4*stripRows, across)
		turnPixels(narrow[y*dst.Stride:], filtered, width, stripRows)
	}
	filterDown(dst.Pix, narrow, dst.Stride, filter(float64(bounds.Dy()), height))
	return dst
}

// turnPixels transposes a picture that has four bytes to a pixel.
func turnPixels(dst, src []byte, rows, columns int) {
	for row := range rows {
		for column := range columns {
			*(*[4]byte)(dst[4*(column*rows+row):]) = [4]byte(src[4*(row*columns+column):])
		}
	}
}

// filterDown fills dst with a row for each of down. The rows of src lie stride apart.
func filterDown(dst, src []byte, stride int, down []taps) {
	width := len(dst) / len(down)
	for y, taps := range down {
		kernels().FilterBytes(dst[y*width:][:width], src[taps.first*stride:], stride, taps.weights)
	}
}

// taps are the weights of consecutive samples in one result.
type taps struct {
	first   int
	weights []int32
}

// filter returns the taps that stretch samples to a size. The last sample may lie partly outside the picture.
func filter(samples float64, size int) []taps {
	scale := samples / float64(size)
	spread := max(scale, 1)
	all := make([]taps, size)
	var weights []float64
	for i := range all {
		centre := (float64(i) + 0.5) * scale
		first, end := max(int(centre-2*spread+0.5), 0), min(int(centre+2*spread+0.5), int(math.Ceil(samples)))
		sum := 0.0
		weights = weights[:0]
		for at := first; at < end; at++ {
			weight := cubic((float64(at) + 0.5 - centre) / spread)
			weights, sum = append(weights, weight), sum+weight
		}
		all[i] = taps{first, make([]int32, len(weights))}
		for k, weight := range weights {
			all[i].weights[k] = int32(math.Round(weight / sum * (1 << simd.FilterBits)))
		}
	}
	return all
}

// Matrix returns the filter of one axis, with a row for each sample and a column for each result.
func Matrix(samples, size int) []float32 {
	matrix := make([]float32, samples*size)
	for column, taps := range filter(float64(samples), size) {
		for i, weight := range taps.weights {
			matrix[(taps.first+i)*size+column] = float32(weight) / (1 << simd.FilterBits)
		}
	}
	return matrix
}

// cubic is Keys's kernel with a = -1/2.
func cubic(x float64) float64 {
	switch x = math.Abs(x); {
	case x < 1:
		return (1.5*x-2.5)*x*x + 1
	case x < 2:
		return ((2.5-0.5*x)*x-4)*x + 2
	}
	return 0
}
