package picture

import (
	"image"
	"image/color"
	"math/bits"
	"slices"
)

// fullWhite is the highest 16-bit sample.
const fullWhite = 0xffff

func isDeep(model color.Model) bool {
	return model == color.Gray16Model || model == color.RGBA64Model || model == color.NRGBA64Model
}

func toByte(sample, white int) byte { return byte((min(sample, white)*255 + white/2) / white) }

// deepAt returns a pixel of a 16-bit image.
func deepAt(src image.Image, x, y int) color.NRGBA64 {
	switch src := src.(type) {
	case *image.Gray16:
		level := src.Gray16At(x, y).Y
		return color.NRGBA64{R: level, G: level, B: level, A: fullWhite}
	case *image.RGBA64:
		if pixel := src.RGBA64At(x, y); pixel.A == fullWhite {
			return color.NRGBA64(pixel)
		}
	case *image.NRGBA64:
		return src.NRGBA64At(x, y)
	case levelled:
		return src.NRGBA64At(x, y)
	}
	return color.NRGBA64Model.Convert(src.At(x, y)).(color.NRGBA64)
}

// to8Bits gives a 16-bit image 8 bits, with white as 255. Any other image is returned as it is, and so is
// one whose white is the highest sample: drawing drops its low bytes.
func to8Bits(src image.Image, white int) image.Image {
	if stated, ok := src.(levelled); ok && (white == 0 || stated.white < white) {
		white = stated.white
	}
	if white == 0 || !isDeep(src.ColorModel()) {
		return src
	}
	bounds := src.Bounds()
	dst := image.NewNRGBA(bounds)
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			p := deepAt(src, x, y)
			dst.SetNRGBA(x, y, color.NRGBA{R: toByte(int(p.R), white), G: toByte(int(p.G), white), B: toByte(int(p.B), white), A: byte(p.A >> 8)})
		}
	}
	return dst
}

// Brightness describes the brightest pixels of a 16-bit image.
type Brightness struct {
	// Peak is its highest sample, and Bright the highest but for hot pixels.
	Peak, Bright int
	// Ceiling is the white that its file implies.
	Ceiling int
}

// Brightness decodes an image that IsDeep.
func (f *File) Brightness() (Brightness, error) {
	src, err := f.decode()
	if err != nil {
		return Brightness{}, err
	}
	b := Brightness{Ceiling: fullWhite}
	if stated, ok := src.(levelled); ok {
		b.Ceiling = stated.white
	}
	// A hot pixel has no bright neighbour, and a small object has.
	bounds, saturated := src.Bounds(), 0
	above := make([]int, bounds.Dx()+1)
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for i := range bounds.Dx() {
			level := 0
			if p := deepAt(src, bounds.Min.X+i, y); p.A > 0 {
				level = int(max(p.R, p.G, p.B))
			}
			if b.Peak = max(b.Peak, level); level == fullWhite {
				level, saturated = 0, saturated+1
			}
			// above[i] has become the pixel to the left.
			b.Bright, above[i+1] = max(b.Bright, min(level, max(above[i], above[i+1]))), level
		}
	}
	// A few saturated pixels are a label or a scale bar that was burnt in.
	if saturated > 1+bounds.Dx()*bounds.Dy()/20 {
		b.Bright = fullWhite
	}
	if b.Bright == 0 { // a few dots on black are the picture itself
		b.Bright = b.Peak
	}
	return b, nil
}

// WhiteLevel returns the sample that is to be white in a set of 16-bit images: the top of the fewest bits that
// hold all but its outliers. It returns 0 where each file's own white will do.
func WhiteLevel(images []Brightness) int {
	if len(images) == 0 {
		return 0
	}
	brights, ceiling := make([]int, len(images)), 0
	for i, b := range images {
		brights[i] = b.Bright
	}
	slices.Sort(brights)
	if brights = brights[max(0, slices.IndexFunc(brights, func(level int) bool { return level > 0 })):]; brights[0] == 0 {
		return 0
	}
	// A level is an outlier at over four times what nine images in ten stay below.
	top := brights[(len(brights)-1)*9/10]
	limit := 4 * top
	for _, b := range images {
		for _, level := range []int{b.Bright, b.Peak} {
			if level <= limit {
				top = max(top, level)
			}
		}
		ceiling = max(ceiling, b.Ceiling)
	}
	if white := 1<<bits.Len(uint(top)) - 1; white < ceiling {
		return white
	}
	return 0
}
