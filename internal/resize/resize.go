// Package resize stretches pictures as Pillow's bicubic filter does, which is what pretrained encoders are used to.
package resize

import (
	"image"
	"image/color"
	"image/draw"
	"math"
)

// Weights are fixed-point numbers with this many bits after the point. As in Pillow, the rows are filtered first, and
// their result is rounded to bytes.
const fractionBits = 22

// Bicubic returns src stretched to the given size, over white where it is transparent.
func Bicubic(src image.Image, width, height int) *image.RGBA {
	dst := image.NewRGBA(image.Rect(0, 0, width, height))
	if photo, ok := src.(*image.YCbCr); ok && photo.Rect.Min == (image.Point{}) && photo.Rect.Dx() >= largeRatio*width && photo.Rect.Dy() >= largeRatio*height {
		shrinkPlanes(dst, photo)
		return dst
	}
	bounds := src.Bounds()
	across, down := filter(float64(bounds.Dx()), width), filter(float64(bounds.Dy()), height)
	line := image.NewRGBA(image.Rect(0, 0, bounds.Dx(), 1))
	opaque, tells := src.(interface{ Opaque() bool })
	isOpaque := tells && opaque.Opaque()
	narrow := make([]byte, bounds.Dy()*dst.Stride)
	for y := range bounds.Dy() {
		if isOpaque {
			draw.Draw(line, line.Rect, src, bounds.Min.Add(image.Pt(0, y)), draw.Src)
		} else {
			draw.Draw(line, line.Rect, image.White, image.Point{}, draw.Src)
			draw.Draw(line, line.Rect, src, bounds.Min.Add(image.Pt(0, y)), draw.Over)
		}
		out := narrow[y*dst.Stride:]
		for x, taps := range across {
			var r, g, b int32
			pixels := line.Pix[4*taps.first:]
			for i, weight := range taps.weights {
				p := pixels[4*i : 4*i+3]
				r, g, b = r+weight*int32(p[0]), g+weight*int32(p[1]), b+weight*int32(p[2])
			}
			out[4*x], out[4*x+1], out[4*x+2], out[4*x+3] = toByte(r), toByte(g), toByte(b), 0xff
		}
	}
	filterDown(dst.Pix, narrow, dst.Stride, down)
	return dst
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
			all[i].weights[k] = int32(math.Round(weight / sum * (1 << fractionBits)))
		}
	}
	return all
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

func toByte(sum int32) byte { return byte(min(max((sum+1<<(fractionBits-1))>>fractionBits, 0), 0xff)) }

// filterDown filters the columns of rows that are stride bytes long.
func filterDown(dst, src []byte, stride int, down []taps) {
	sums := make([]int32, stride)
	for y, taps := range down {
		clear(sums)
		for i, weight := range taps.weights {
			for x, sample := range src[(taps.first+i)*stride:][:len(sums)] {
				sums[x] += weight * int32(sample)
			}
		}
		for x, sum := range sums {
			dst[y*stride+x] = toByte(sum)
		}
	}
}

// A JPEG that shrinks by this ratio or more is filtered plane by plane, and only the result is converted to RGB.
const largeRatio = 3

func shrinkPlanes(dst *image.RGBA, src *image.YCbCr) {
	size, width, height := dst.Rect.Size(), float64(src.Rect.Dx()), float64(src.Rect.Dy())
	// The offsets of a pixel's colour tell how it is subsampled.
	across, down := 4/float64(src.COffset(4, 0)), 4/float64(src.COffset(0, 4)/src.CStride)
	luma := shrinkPlane(src.Y, src.YStride, width, height, size)
	blue := shrinkPlane(src.Cb, src.CStride, width/across, height/down, size)
	red := shrinkPlane(src.Cr, src.CStride, width/across, height/down, size)
	for i := range luma {
		p := dst.Pix[4*i : 4*i+4]
		p[0], p[1], p[2] = color.YCbCrToRGB(luma[i], blue[i], red[i])
		p[3] = 0xff
	}
}

// shrinkPlane filters the columns first, since that pass reads whole words.
func shrinkPlane(plane []byte, stride int, width, height float64, size image.Point) []byte {
	across := filter(width, size.X)
	line := newLine(int(math.Ceil(width)))
	dst := make([]byte, size.X*size.Y)
	for y, rows := range filter(height, size.Y) {
		samples := line.filter(plane, stride, rows)
		for x, taps := range across {
			var sum int64
			for i, sample := range samples[taps.first:][:len(taps.weights)] {
				sum += int64(taps.weights[i]) * int64(sample)
			}
			dst[y*size.X+x] = toByte(int32(sum >> fractionBits))
		}
	}
	return dst
}
