package picture

import (
	"bytes"
	"encoding/binary"
	"image"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestWhiteLevel(t *testing.T) {
	dim := slices.Repeat([]Brightness{{3000, 2900, fullWhite}}, 20)
	for name, c := range map[string]struct {
		images []Brightness
		want   int
	}{
		"12 bits":               {dim, 4095},
		"hot pixels":            {[]Brightness{{fullWhite, 900, fullWhite}, {fullWhite, 700, fullWhite}}, 1023},
		"one wild image":        {append(dim[:20:20], Brightness{fullWhite, 60000, fullWhite}), 4095},
		"one brighter image":    {append(dim[:20:20], Brightness{7000, 6000, fullWhite}), 8191},
		"mostly black images":   {append(slices.Repeat([]Brightness{{0, 0, fullWhite}}, 30), dim[0]), 4095},
		"the whole range":       {[]Brightness{{50000, 40000, fullWhite}}, 0},
		"a header that says so": {[]Brightness{{3000, 2900, 4095}}, 0},
		"only black":            {[]Brightness{{0, 0, fullWhite}}, 0},
	} {
		if got := WhiteLevel(c.images); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestBrightnessTellsHotPixelsFromSmallObjects(t *testing.T) {
	for want, pixels := range map[int]map[int]uint16{
		100:  {2: 60000, 39: 50000, 40: 60000, 500: fullWhite, 501: fullWhite},
		3000: {500: 3100, 540: 3000, 7: 60000},
	} {
		content := append([]byte("P5 40 40 65535\n"), bytes.Repeat([]byte{0, 100}, 1600)...)
		for at, level := range pixels {
			binary.BigEndian.PutUint16(content[len(content)-3200+2*at:], level)
		}
		file, err := Inspect(content)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := file.Brightness(); err != nil || got.Bright != want {
			t.Errorf("got %+v, %v; want %d", got, err, want)
		}
	}
}

func TestNetpbmCommentsStandAnywhere(t *testing.T) {
	comment := rapid.SampledFrom([]string{"", "", "#\n", "# 9 9\r", "#" + strings.Repeat("long ", 20) + "\n#2\n"})
	rapid.Check(t, func(t *rapid.T) {
		header := ""
		for _, field := range []string{"P5", "2", "1"} {
			gap := comment.Draw(t, "before") + rapid.SampledFrom([]string{"", " ", "\r\n"}).Draw(t, "space") + comment.Draw(t, "after")
			if header += field + gap; gap == "" {
				header += "\t"
			}
		}
		file, err := Inspect([]byte(header + rapid.SampledFrom([]string{"255\n", "255# last\n"}).Draw(t, "end") + "#\n"))
		planes := make([]byte, 6)
		if err != nil || file.Render(planes, Target{Height: 1, Width: 2}) != nil || !bytes.HasPrefix(planes, []byte("#\n")) {
			t.Fatalf("%q gives %q, %v", header, planes, err)
		}
	})
}

// The weights are those of Pillow's BILINEAR, which docs/data.md names for anyone who deploys a model.
func TestResizingIsTheDocumentedFilter(t *testing.T) {
	weights := func(i, from, to int) []float64 {
		scale, total := float64(from)/float64(to), 0.0
		w := make([]float64, from)
		for j := range w {
			w[j] = max(0, 1-math.Abs(float64(j)+0.5-(float64(i)+0.5)*scale)/max(1, scale))
			total += w[j]
		}
		for j := range w {
			w[j] /= total
		}
		return w
	}
	side := rapid.IntRange(1, 12)
	rapid.Check(t, func(t *rapid.T) {
		src := image.NewGray(image.Rect(0, 0, side.Draw(t, "w"), side.Draw(t, "h")))
		src.Pix = rapid.SliceOfN(rapid.Byte(), len(src.Pix), len(src.Pix)).Draw(t, "pixels")
		target := Target{Height: side.Draw(t, "height"), Width: side.Draw(t, "width")}
		planes := make([]byte, 3*target.Height*target.Width)
		Draw(planes, target, src)
		for at, got := range planes[:len(planes)/3] {
			sum := 0.0
			for y, down := range weights(at/target.Width, src.Rect.Dy(), target.Height) {
				for x, across := range weights(at%target.Width, src.Rect.Dx(), target.Width) {
					sum += down * across * float64(src.GrayAt(x, y).Y)
				}
			}
			const tie = 1e-6
			if low, high := int(math.Round(257*sum-tie))/256, int(math.Round(257*sum+tie))/256; int(got) != low && int(got) != high {
				t.Fatalf("pixel %d is %d, and the filter gives %v", at, got, sum)
			}
		}
	})
}
