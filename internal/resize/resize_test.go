package resize

import (
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// The checksums are of Pillow 13's resize(size, BICUBIC).tobytes().
func TestBytesEqualPillows(t *testing.T) {
	src := image.NewRGBA(image.Rect(3, 5, 3+301, 5+97))
	for i := range src.Pix {
		if src.Pix[i] = byte(i * i / 7); i%4 == 3 {
			src.Pix[i] = 0xff
		}
	}
	for size, want := range map[image.Point]uint32{{224, 224}: 3838543015, {20, 13}: 1475620621, {301, 97}: 962869040, {1, 1}: 2236084121} {
		if got := crc32.ChecksumIEEE(Bicubic(src, size.X, size.Y).Pix); got != want {
			t.Errorf("%v: checksum %d, want %d", size, got, want)
		}
	}
}

func TestTransparencyShowsWhite(t *testing.T) {
	src := image.NewNRGBA(image.Rect(0, 0, 2, 1))
	src.SetNRGBA(1, 0, color.NRGBA{R: 255, A: 128})
	if got := Bicubic(src, 2, 1).Pix; !slices.Equal(got, []byte{255, 255, 255, 255, 255, 127, 127, 255}) {
		t.Error(got)
	}
}

func photo(width, height int, ratio image.YCbCrSubsampleRatio) *image.YCbCr {
	src := image.NewYCbCr(image.Rect(0, 0, width, height), ratio)
	for y := range height {
		for x := range width {
			u, v := float64(x)/float64(width), float64(y)/float64(height)
			src.Y[src.YOffset(x, y)] = byte(70 + (x*x+7*y)%50 + 60*(x/9%2))
			src.Cb[src.COffset(x, y)], src.Cr[src.COffset(x, y)] = byte(128+20*math.Sin(2*u+v)), byte(128+20*math.Cos(u-2*v))
		}
	}
	return src
}

func TestLargePhotosAgreeWithThePlainWay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		src := photo(rapid.IntRange(48, 130).Draw(t, "width"), rapid.IntRange(48, 130).Draw(t, "height"), image.YCbCrSubsampleRatio(rapid.IntRange(0, 5).Draw(t, "ratio")))
		fast, plain := Bicubic(src, 16, 12), Bicubic(struct{ image.Image }{src}, 16, 12)
		for i := range plain.Pix {
			if gap := int(fast.Pix[i]) - int(plain.Pix[i]); gap < -4 || gap > 4 {
				t.Fatalf("byte %d is %d, want %d", i, fast.Pix[i], plain.Pix[i])
			}
		}
	})
}

func BenchmarkBicubic(b *testing.B) {
	for _, size := range []image.Point{{341, 256}, {3456, 2592}} {
		src := photo(size.X, size.Y, image.YCbCrSubsampleRatio420)
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				Bicubic(src, 224, 224)
			}
		})
	}
}

func TestHalvedColourIsInterpolated(t *testing.T) {
	src := image.NewYCbCr(image.Rect(0, 0, 4, 3), image.YCbCrSubsampleRatio420)
	copy(src.Y, slices.Repeat([]byte{100}, 12))
	copy(src.Cr, []byte{128, 128, 128, 128})
	copy(src.Cb, []byte{128, 144, 160, 176})
	got := Bicubic(src, 4, 3)
	for i, blue := range []byte{128, 132, 140, 144, 136, 140, 148, 152, 152, 156, 164, 168} {
		if want := byte(math.Round(100 + 1.772*float64(blue-128))); got.Pix[4*i+2] != want {
			t.Errorf("pixel %d has a blue of %d, want %d", i, got.Pix[4*i+2], want)
		}
	}
}
