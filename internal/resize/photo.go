package resize

import (
	"image"
	"math"
)

// A JPEG that shrinks by this ratio or more is filtered plane by plane, and only the result is converted to RGB.
const largeRatio = 3

// subsampling reads from the offsets of a pixel's colour how many pixels share it.
func subsampling(src *image.YCbCr) (across, down int) {
	return 4 / src.COffset(4, 0), 4 / (src.COffset(0, 4) / src.CStride)
}

func shrinkPlanes(dst *image.RGBA, src *image.YCbCr) {
	size, width, height := dst.Rect.Size(), float64(src.Rect.Dx()), float64(src.Rect.Dy())
	across, down := subsampling(src)
	luma := shrinkPlane(src.Y, src.YStride, width, height, size)
	blue := shrinkPlane(src.Cb, src.CStride, width/float64(across), height/float64(down), size)
	red := shrinkPlane(src.Cr, src.CStride, width/float64(across), height/float64(down), size)
	for i := range luma {
		setPixel(dst.Pix[dst.PixOffset(i/size.Y, i%size.Y):], luma[i], int32(blue[i]), int32(red[i]))
	}
}

// shrinkPlane returns its result column by column.
func shrinkPlane(plane []byte, stride int, width, height float64, size image.Point) []byte {
	columns := int(math.Ceil(width))
	low, turned, dst := make([]byte, size.Y*columns), make([]byte, columns*size.Y), make([]byte, size.X*size.Y)
	filterDown(low, plane, stride, filter(height, size.Y))
	for x := range columns {
		column := turned[x*size.Y:][:size.Y]
		for y := range column {
			column[y] = low[y*columns+x]
		}
	}
	filterDown(dst, turned, size.Y, filter(width, size.X))
	return dst
}

// drawPhoto fills a strip with rows of src from top down. Colour at half the resolution is interpolated, as libjpeg
// does it. Go's image package repeats it, and those blocks show in an encoder's features.
func drawPhoto(strip *image.RGBA, src *image.YCbCr, top int) {
	across, down := subsampling(src)
	width, height := src.Rect.Dx(), src.Rect.Dy()
	columns := make([][2]int, width)
	for x := range columns {
		columns[x][0], columns[x][1] = neighbours(x, across, width)
	}
	for y := top; y < min(top+stripRows, height); y++ {
		near, far := neighbours(y, down, height)
		near, far = near*src.CStride, far*src.CStride
		blue, farBlue, red, farRed := src.Cb[near:], src.Cb[far:], src.Cr[near:], src.Cr[far:]
		pixels := strip.Pix[(y-top)*strip.Stride:]
		for x, luma := range src.Y[y*src.YStride:][:width] {
			a, b := columns[x][0], columns[x][1]
			blend := func(near, far []byte) int32 {
				return (9*int32(near[a]) + 3*(int32(near[b])+int32(far[a])) + int32(far[b]) + 8 - int32(x&1)) >> 4
			}
			setPixel(pixels[4*x:], luma, blend(blue, farBlue), blend(red, farRed))
		}
	}
}

// neighbours returns the samples of colour that weigh three quarters and one quarter in a pixel's.
func neighbours(pixel, factor, pixels int) (near, far int) {
	if near = pixel / factor; factor != 2 {
		return near, near
	}
	return near, min(max(near+2*(pixel&1)-1, 0), (pixels-1)/2)
}

// setPixel converts JFIF's YCbCr, with 16 bits after the point.
func setPixel(pixel []byte, luma byte, blue, red int32) {
	y := int32(luma)<<16 + 1<<15
	blue, red = blue-128, red-128
	*(*[4]byte)(pixel) = [4]byte{toByte(y + 91881*red), toByte(y - 22554*blue - 46802*red), toByte(y + 116130*blue), 0xff}
}

func toByte(value int32) byte { return byte(min(max(value>>16, 0), 0xff)) }
