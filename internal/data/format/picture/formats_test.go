package picture

import (
	"bytes"
	"image"
	"image/color"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func planesOf(t *testing.T, path string) []byte {
	file, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	planes := make([]byte, 3*file.Height*file.Width)
	if err := file.Render(planes, Target{Height: file.Height, Width: file.Width}); err != nil {
		t.Fatal(path, err)
	}
	return planes
}

// scripts/picture_fixtures.py writes the files.
func TestPixelsAreThoseThatPillowReads(t *testing.T) {
	twins, _ := filepath.Glob("testdata/*.png")
	if len(twins) < 6 {
		t.Fatal(twins)
	}
	for _, twin := range twins {
		got, want := planesOf(t, strings.TrimSuffix(twin, ".png")), planesOf(t, twin)
		for i := range want {
			// The decoders round differently.
			if off := int(got[i]) - int(want[i]); max(off, -off) > 4 {
				t.Errorf("%s: sample %d is %d, want %d", twin, i, got[i], want[i])
				break
			}
		}
	}
}

func TestNoDamageToAFilePanics(t *testing.T) {
	for _, name := range []string{"restart-rows.jpg", "lossy.webp", "fax4.tiff"} {
		whole, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			t.Fatal(err)
		}
		refused := 0
		for i := range whole {
			flipped := bytes.Clone(whole)
			flipped[i] ^= 0x81
			for _, content := range [][]byte{whole[:i], flipped} {
				file, err := Inspect(content)
				if err == nil && file.Height*file.Width < 1<<12 {
					_, err = file.RGB(2, 0)
				}
				if err != nil {
					refused++
				}
			}
		}
		if refused < len(whole)/2 {
			t.Errorf("%s: only %d damaged copies were refused", name, refused)
		}
	}
}

func TestWhatIsLightLiesOverBlack(t *testing.T) {
	for ink, want := range map[color.NRGBA][]byte{
		{255, 255, 255, 255}: {255, 0}, {255, 255, 255, 100}: {100, 0}, {90, 90, 90, 255}: {90, 255}, {}: {255, 255},
	} {
		src, planes := image.NewNRGBA(image.Rect(0, 0, 2, 1)), make([]byte, 6)
		src.SetNRGBA(0, 0, ink)
		if Draw(planes, Target{Height: 1, Width: 2}, src); !bytes.HasPrefix(planes, want) {
			t.Errorf("%v beside a clear pixel gives %v", ink, planes)
		}
	}
}

func TestFormatsThatCannotBeReadAreNamed(t *testing.T) {
	for head, name := range map[string]string{
		"\x00\x00\x00\x20ftypavif": "AVIF", "\x00\x00\x00\x18ftypheic": "HEIC", "\x00\x00\x00\x0cJXL \r\n": "JPEG XL",
		"II*\x00\x08\x00\x00\x00\x00\x00": "TIFF",
	} {
		if _, err := Inspect([]byte(head)); !Is([]byte(head)) || err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%q gives %v", head, err)
		}
	}
}

func TestRGBIsUpright(t *testing.T) {
	content, _ := oriented(t, 6)
	file, err := Inspect(content)
	if err != nil {
		t.Fatal(err)
	}
	if pixels, err := file.RGB(12, 0); err != nil || pixels[0] != 4*40 || pixels[3*11] != 40 || pixels[len(pixels)-1] != 3*40 {
		t.Errorf("got %v, %v", pixels, err)
	}
}
