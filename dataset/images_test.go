package dataset

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/image/bmp"
	"golang.org/x/image/tiff"

	"github.com/trish-gpu/trish-gpu/model"
)

func filled(img draw.Image, c color.Color) image.Image {
	draw.Draw(img, img.Bounds(), image.NewUniform(c), image.Point{}, draw.Src)
	return img
}

func imageFile(t testing.TB, format string, img image.Image) string {
	t.Helper()
	var (
		content bytes.Buffer
		err     error
	)
	switch format {
	case "png":
		err = png.Encode(&content, img)
	case "jpeg":
		err = jpeg.Encode(&content, img, nil)
	case "gif":
		err = gif.Encode(&content, img, nil)
	case "bmp":
		err = bmp.Encode(&content, img)
	default:
		err = tiff.Encode(&content, img, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	return content.String()
}

func greyFile(t testing.TB, width, height int, level uint8) string {
	return imageFile(t, "png", filled(image.NewGray(image.Rect(0, 0, width, height)), color.Gray{Y: level}))
}

func TestImageFolderOfMixedKinds(t *testing.T) {
	dir, box, red := t.TempDir(), image.Rect(0, 0, 6, 4), color.RGBA{R: 255, A: 255}
	for name, content := range map[string]string{
		"class2/a.png":        imageFile(t, "png", filled(image.NewRGBA(box), red)),
		"class2/b.jpg":        imageFile(t, "png", filled(image.NewRGBA64(image.Rect(0, 0, 60, 50)), red)),
		"class2/deep/c":       imageFile(t, "gif", filled(image.NewRGBA(box), red)),
		"class2/d.bmp":        imageFile(t, "bmp", filled(image.NewRGBA(image.Rect(0, 0, 2, 2)), red)),
		"class2/e.tif":        imageFile(t, "tiff", filled(image.NewRGBA(box), red)),
		"class2/f.ppm":        "P6 1 1 255\n\xff\x00\x00",
		"class10/clear.png":   imageFile(t, "png", image.NewNRGBA(box)),
		"class10/white.jpeg":  imageFile(t, "jpeg", filled(image.NewGray(box), color.White)),
		"class10/sixteen.png": imageFile(t, "png", filled(image.NewGray16(box), color.White)),
		"class10/text.pgm":    "P2\n# made by hand\n1 1\n15\n15\n",
		"class10/notes.txt":   "BMW pictures",
		"class10/._clear.png": "\x89PNG junk",
		"loose.png":           greyFile(t, 1, 1, 0),
		"unused/Thumbs.db":    "junk",
	} {
		saveAs(t, dir, name, content)
	}
	_ = os.Symlink(dir, filepath.Join(dir, "class2", "loop")) // not every system has links
	set := mustOpen(t, dir, Options{})
	if set.Train.Shape != (model.Shape{Channels: 3, Height: 4, Width: 6}) || !slices.Equal(set.Classes, []string{"class2", "class10"}) || set.Train.Len()+set.Test.Len() != 10 {
		t.Fatalf("shape %v, classes %q, %d + %d images", set.Train.Shape, set.Classes, set.Train.Len(), set.Test.Len())
	}
	colours := [][]float32{slices.Concat(slices.Repeat([]float32{1}, 24), make([]float32, 48)), slices.Repeat([]float32{1}, 72)}
	for _, split := range []*Split{set.Train, set.Test} {
		for i, sample := range seen(split) {
			if !slices.Equal(sample, colours[split.Labels[i]]) {
				t.Errorf("an image of class %d is %v", split.Labels[i], sample)
			}
		}
	}
	for _, note := range []string{"notes.txt", "loose.png", `"unused"`, "height of 4 and a width of 6"} {
		wantNote(t, set.Notes, note)
	}

	all := mustReadInputs(t, filepath.Join(dir, "class10"), set)
	one := mustReadInputs(t, all.Names[0], set)
	if all.Len() != 4 || filepath.Base(one.Names[0]) != "clear.png" || !slices.Equal(seen(one.Split)[0], colours[1]) {
		t.Errorf("to predict: %q", all.Names)
	}
	inMemory, err := schemaOf(set).EncodeImages(filled(image.NewCMYK(image.Rect(3, 3, 20, 9)), red))
	if err != nil || !slices.Equal(seen(inMemory)[0], colours[0]) {
		t.Errorf("a CMYK image gives %v, %v", inMemory, err)
	}
}

func TestImageFolderWithItsOwnTestPart(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"train/a/1", "train/b/1", "train/b/2", "val/b/1", "test/unlabelled"} {
		saveAs(t, dir, "unpacked/"+name, greyFile(t, 400, 300, 51))
	}
	set := mustOpen(t, dir, Options{})
	if set.Train.Shape != (model.Shape{Channels: 1, Height: 48, Width: 64}) || set.Train.Len() != 3 || !slices.Equal(set.Test.Labels, []int32{1}) || set.Test.Pixels[99] != 51 {
		t.Errorf("shape %v, %d images, test labels %v", set.Train.Shape, set.Train.Len(), set.Test.Labels)
	}
	if test, err := ReadLabelled(dir, schemaOf(set), Options{}); err != nil || test.Len() != 1 {
		t.Errorf("to evaluate: %v, %v", test, err)
	}
	shape := model.Shape{Channels: 3, Height: 8, Width: 8}
	if got := mustOpen(t, dir, Options{Shape: shape}).Test; got.Shape != shape || len(got.Pixels) != shape.Size() {
		t.Errorf("with --shape: %v", got.Shape)
	}
}

func TestBadImageFolders(t *testing.T) {
	good := greyFile(t, 9, 9, 7)
	for cause, files := range map[string]map[string]string{
		"no image":                    {"a/notes.pdf": "", "b.pdf": ""},
		"have no labels":              {"1.png": good, "2.png": good},
		`"test", "train" are no`:      {"train/1.png": good, "test/1.png": good},
		"two classes":                 {"a/1.png": good, "a/2.png": good},
		"2.png: the PNG image is dam": {"a/1.png": good, "b/2.png": good[:len(good)-20]},
		"2.pgm: the image is 60000":   {"a/1.png": good, "b/2.pgm": "P5 60000 60000 255\n"},
	} {
		dir := t.TempDir()
		for name, content := range files {
			saveAs(t, dir, name, content)
		}
		_, err := Open(dir, Options{})
		wantMessage(t, err, dir, cause)
	}
}

// scan is a 16-bit image at one level, with a hot pixel.
func scan(level uint16) *image.Gray16 {
	img := image.NewGray16(image.Rect(0, 0, 4, 4))
	filled(img, color.Gray16{Y: level})
	img.SetGray16(3, 3, color.Gray16{Y: 0xffff})
	return img
}

func TestDimSixteenBitImagesShareOneScale(t *testing.T) {
	dir := t.TempDir()
	saveAs(t, dir, "01/a.png", imageFile(t, "png", scan(1000)))
	saveAs(t, dir, "01/b.pgm", "P5 4 4 65535\n"+string(scan(2000).Pix))
	saveAs(t, dir, "02/c.tif", imageFile(t, "tiff", scan(4000)))
	saveAs(t, dir, "02/d.png", greyFile(t, 4, 4, 9))
	saveAs(t, dir, "02/e.png", imageFile(t, "png", scan(60000)))
	corners := func(split *Split) (levels []byte) {
		for image := range slices.Chunk(split.Pixels, 16) {
			levels = append(levels, image[0])
		}
		return levels
	}
	set, want := mustOpen(t, dir, Options{NoHoldOut: true}), []byte{62, 125, 249, 9, 255}
	if wantNote(t, set.Notes, "4095 is taken as white"); set.Encoding.WhiteLevel != 4095 || !slices.Equal(corners(set.Train), want) {
		t.Errorf("white level %d, pixels %v", set.Encoding.WhiteLevel, corners(set.Train))
	}
	if got := corners(mustReadInputs(t, dir, set).Split); !slices.Equal(got, want) {
		t.Errorf("read for the model: %v", got)
	}
	err := schemaOf(set).EachPart([]string{filepath.Join(dir, "01", "a.png")}, Options{}, func(part *Samples) error {
		inMemory, err := schemaOf(set).EncodeImages(scan(1000))
		if err == nil && (part.Pixels[0] != want[0] || inMemory.Pixels[0] != want[0]) {
			t.Errorf("to predict: %v from a file, and %v from memory", part.Pixels, inMemory.Pixels)
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
	set.Encoding.WhiteLevel = 0
	wantNote(t, mustReadInputs(t, dir, set).Notes, "the model takes 65535 as white")
}

func TestNearlyBlackImagesAreNamed(t *testing.T) {
	dir := t.TempDir()
	for _, class := range []string{"01", "02"} {
		saveAs(t, dir, class+"/mask.png", greyFile(t, 4, 4, 15))
	}
	set := mustOpen(t, dir, Options{})
	if wantNote(t, set.Notes, "brighter than 15 of 255"); !slices.Equal(set.Classes, []string{"01", "02"}) {
		t.Errorf("classes %q", set.Classes)
	}
}

func TestDamagedImagesAreNamedOrSkipped(t *testing.T) {
	dir, clean := t.TempDir(), t.TempDir()
	var paths []string
	for i := range 17 {
		name, content := fmt.Sprintf("%d/%d.png", i%2, i), greyFile(t, 3+i, 3, uint8(9*i))
		if i < 7 {
			content = content[:8+7*i]
		} else {
			saveAs(t, clean, name, content)
		}
		paths = append(paths, saveAs(t, dir, name, content))
	}
	saveAs(t, dir, "1/page.jpg", "<html>")
	_, err := Open(dir, Options{})
	wantMessage(t, err, "8 images", "--skip-bad", "0.png: the PNG image is damaged", "6.png", "and 3 more")
	set := mustOpen(t, dir, Options{SkipBad: true})
	wantSameSet(t, set, mustOpen(t, clean, Options{}))
	wantNote(t, set.Notes, "Left out 8 images")
	if got, err := ReadLabelled(dir, schemaOf(set), Options{SkipBad: true}); err != nil || got.Len() != 10 {
		t.Errorf("to evaluate: %+v, %v", got, err)
	}
	var names []string
	use := func(part *Samples) error { names = append(names, part.Names...); return nil }
	wantMessage(t, schemaOf(set).EachPart(paths, Options{}, use), "7 images", paths[0])
	if err := schemaOf(set).EachPart(append(paths, saveAs(t, dir, "empty.jpg", "")), Options{SkipBad: true}, use); err != nil || !slices.Equal(names, paths[7:]) {
		t.Errorf("to predict: %q, %v", names, err)
	}
}
