package picture

import (
	"bytes"
	"image"
	"image/jpeg"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
)

// noisyJPEG stays clear of black and white, where the full decoder clips each pixel before the mean is taken.
func noisyJPEG(t *testing.T, random *rand.Rand, width, height int) []byte {
	t.Helper()
	pixels := image.NewRGBA(image.Rect(0, 0, width, height))
	for i := range pixels.Pix {
		if pixels.Pix[i] = byte(70 + i%4*(i/4%width)*20/width + i/pixels.Stride*30/height + random.IntN(40)); i%4 == 3 {
			pixels.Pix[i] = 0xff
		}
	}
	var file bytes.Buffer
	if err := jpeg.Encode(&file, pixels, &jpeg.Options{Quality: 50 + random.IntN(51)}); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func cameraFiles(t *testing.T, random *rand.Rand) (files [][]byte) {
	t.Helper()
	for _, name := range []string{"camera-422.jpeg", "camera-444.jpeg"} {
		content, err := os.ReadFile("testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, content)
	}
	for range 20 {
		files = append(files, noisyJPEG(t, random, 4+4*random.IntN(20), 4+4*random.IntN(20)))
	}
	return files
}

func TestAQuarterHasTheMeansOfTheFullDecoder(t *testing.T) {
	for i, content := range cameraFiles(t, rand.New(rand.NewPCG(1, 2))) {
		decoded, err := jpeg.Decode(bytes.NewReader(content))
		small := decodeQuarter(content)
		if err != nil || small == nil || small.Rect.Max.Mul(quarter) != decoded.Bounds().Max {
			t.Fatalf("file %d: not decoded, or at the wrong size: %v", i, err)
		}
		full := decoded.(*image.YCbCr)
		for plane, p := range []struct {
			small, full             []byte
			smallStride, fullStride int
		}{{small.Y, full.Y, small.YStride, full.YStride}, {small.Cb, full.Cb, small.CStride, full.CStride}, {small.Cr, full.Cr, small.CStride, full.CStride}} {
			for at, got := range p.small {
				mean, corner := 0.0, quarter*(at/p.smallStride*p.fullStride+at%p.smallStride)
				for n := range quarter * quarter {
					mean += float64(p.full[corner+n/quarter*p.fullStride+n%quarter]) / (quarter * quarter)
				}
				if !(math.Abs(float64(got)-mean) <= 1) {
					t.Fatalf("file %d, plane %d, sample %d: %d, want %g", i, plane, at, got, mean)
				}
			}
		}
	}
}

func TestAQuarterLeavesOtherFilesToTheFullDecoder(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	progressive, err := os.ReadFile("testdata/restart-rows.jpg")
	if err != nil || decodeQuarter(progressive) != nil || decodeQuarter(noisyJPEG(t, random, 18, 16)) != nil {
		t.Errorf("a progressive file or an odd width was decoded, or %v", err)
	}
	for i, content := range cameraFiles(t, random) {
		for range 40 {
			if end := random.IntN(len(content) - 3); decodeQuarter(content[:end]) != nil {
				t.Fatalf("file %d was decoded from %d of its %d bytes", i, end, len(content))
			}
			// A changed value may still be a sound file, but never one of another size than its header says.
			damaged := slices.Clone(content)
			damaged[random.IntN(len(damaged))] = byte(random.IntN(256))
			if file, err := Inspect(damaged); err == nil {
				if small := decodeQuarter(damaged); small != nil && small.Rect.Max.Mul(quarter) != image.Pt(file.Width, file.Height) {
					t.Fatalf("file %d: %v for %d×%d", i, small.Rect, file.Width, file.Height)
				}
			}
		}
	}
}

func TestALargePhotoGivesTheSameSquare(t *testing.T) {
	const side = 16
	file, err := Inspect(noisyJPEG(t, rand.New(rand.NewPCG(5, 6)), 260, 196))
	if err != nil {
		t.Fatal(err)
	}
	file.orientation.transposed = true
	full, err := file.decode()
	if err != nil {
		t.Fatal(err)
	}
	got, err := file.RGB(side, 0)
	if want := square(full, side, 0, file.orientation); err != nil || !slices.EqualFunc(got, want, func(a, b byte) bool { return max(a, b)-min(a, b) <= 3 }) {
		t.Errorf("%v, want %v; %v", got, want, err)
	}
}
