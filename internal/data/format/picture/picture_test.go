package picture

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/jpeg"
	"image/png"
	"testing"
)

func exifWith(value byte) string {
	return "MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00" + string(value) + "\x00\x00\x00\x00\x00\x00"
}

// oriented returns a PNG and a JPEG file of the blocks 1 2 3 over 4 5 6, with an EXIF orientation.
func oriented(t testing.TB, value byte) (pngFile, jpegFile []byte) {
	stored := image.NewGray(image.Rect(0, 0, 24, 16))
	for i := range stored.Pix {
		stored.Pix[i] = byte(40 * (1 + i%24/8 + 3*(i/24/8)))
	}
	var p, j bytes.Buffer
	if png.Encode(&p, stored) != nil || jpeg.Encode(&j, stored, &jpeg.Options{Quality: 100}) != nil {
		t.Fatal("can't encode")
	}
	const afterHeader = 33
	exif := exifWith(value)
	chunk := append(binary.BigEndian.AppendUint32(nil, uint32(len(exif))), "eXIf"+exif...)
	chunk = binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:]))
	segment := append([]byte{0xff, 0xe1, 0, byte(len(exif) + 8)}, exifPrefix+exif...)
	return bytes.Join([][]byte{p.Bytes()[:afterHeader], chunk, p.Bytes()[afterHeader:]}, nil),
		bytes.Join([][]byte{j.Bytes()[:2], segment, j.Bytes()[2:]}, nil)
}

func TestEXIFOrientation(t *testing.T) {
	for value, want := range []string{
		"123/456/", "123/456/", "321/654/", "654/321/", "456/123/", "14/25/36/", "41/52/63/", "63/52/41/", "36/25/14/", "123/456/",
	} {
		pngFile, jpegFile := oriented(t, byte(value))
		for _, content := range [][]byte{pngFile, jpegFile} {
			file, err := Inspect(content)
			if err != nil {
				t.Fatal(err)
			}
			height, width := file.Height/2, file.Width/2
			planes := make([]byte, 3*height*width)
			if err := file.Render(planes, Target{Height: height, Width: width}); err != nil {
				t.Fatal(err)
			}
			got := ""
			for y := 2; y < height; y += 4 {
				for x := 2; x < width; x += 4 {
					got += string('0' + (planes[y*width+x]+2)/40)
				}
				got += "/"
			}
			if got != want {
				t.Errorf("%s with orientation %d: %s, want %s", file.format.name, value, got, want)
			}
		}
	}
}

func TestShrinkingAveragesFineDetail(t *testing.T) {
	stripes := image.NewGray(image.Rect(0, 0, 200, 200))
	for i := range stripes.Pix {
		stripes.Pix[i] = byte(i % 2 * 255)
	}
	planes := make([]byte, 3*4*4)
	Draw(planes, Target{Height: 4, Width: 4}, stripes)
	for _, level := range AppendGrey(nil, planes) {
		if level < 125 || level > 130 {
			t.Fatalf("stripes shrink to %v", planes)
		}
	}
}

func FuzzImage(f *testing.F) {
	pngFile, jpegFile := oriented(f, 6)
	for _, seed := range []string{
		string(pngFile), string(jpegFile), "P6 1 1 65535\n\xff\xff\x00\x00\x80\x00", "P3\n# c\n1 1 9\n1 2 3", exifWith(3),
		"RIFF\x1a\x00\x00\x00WEBPVP8L\x0d\x00\x00\x00\x2f\x00\x00\x00\x10\x07\x10\x11\x11\x88\x88\xfe\x07\x00",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		for _, format := range formats {
			if len(content) >= 2 {
				orientationOf(format.name, content)
			}
		}
		file, err := Inspect(content)
		if err != nil || file.Height*file.Width > 1<<16 {
			return
		}
		target := Target{Height: 2, Width: 3, White: len(content) % 2 * 4095}
		first, second := make([]byte, 3*2*3), bytes.Repeat([]byte{1}, 3*2*3)
		if file.Render(first, target) == nil && (file.Render(second, target) != nil || !bytes.Equal(first, second)) {
			t.Fatalf("the planes are not all written: %v and %v", first, second)
		}
	})
}
