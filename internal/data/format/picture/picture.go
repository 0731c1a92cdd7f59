// Package picture decodes image files of the common formats, turns them upright and scales them.
package picture

import (
	"bytes"
	"fmt"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"

	"golang.org/x/image/bmp"
	"golang.org/x/image/draw"
	"golang.org/x/image/tiff"
	"golang.org/x/image/webp"

	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// Limits on one image file.
const (
	MaxBytes  = 1 << 30
	maxPixels = 1 << 27
	maxSide   = 1<<16 - 1
)

// HeadSize is how many of a file's first bytes Is needs.
const HeadSize = 32

type format struct {
	name    string
	matches func(head []byte) bool
	config  func(io.Reader) (image.Config, error)
	decode  func(io.Reader) (image.Image, error)
}

// magic matches the start of a file against any of the patterns, in which ? is any byte.
func magic(patterns ...string) func([]byte) bool {
	return func(head []byte) bool {
		for _, pattern := range patterns {
			at := 0
			for at < min(len(head), len(pattern)) && (pattern[at] == '?' || pattern[at] == head[at]) {
				at++
			}
			if at == len(pattern) {
				return true
			}
		}
		return false
	}
}

var formats = []format{
	{"PNG", magic("\x89PNG"), png.DecodeConfig, png.Decode},
	{"JPEG", magic("\xff\xd8\xff"), jpeg.DecodeConfig, jpeg.Decode},
	{"GIF", magic("GIF87a", "GIF89a"), gif.DecodeConfig, gif.Decode},
	{"BMP", magic("BM????\x00\x00\x00\x00"), bmp.DecodeConfig, bmp.Decode},
	{"TIFF", magic("II*\x00", "MM\x00*"), tiff.DecodeConfig, tiff.Decode},
	{"WebP", magic("RIFF????WEBP"), webp.DecodeConfig, webp.Decode},
	{"Netpbm", isNetpbm, netpbmConfig, decodeNetpbm},
}

func formatOf(head []byte) *format {
	for i := range formats {
		if formats[i].matches(head[:min(len(head), HeadSize)]) {
			return &formats[i]
		}
	}
	return nil
}

// Is says whether a file that starts with head is an image of a format that can be read.
func Is(head []byte) bool { return formatOf(head) != nil }

// File is an image file whose header has been read and is within the limits.
type File struct {
	// Height and Width are those of the upright image.
	Height, Width int
	// IsDeep says that its samples have more than 8 bits.
	IsDeep      bool
	format      *format
	orientation orientation
	content     []byte
}

// Inspect reads the header of an image file.
func Inspect(content []byte) (*File, error) {
	f := &File{format: formatOf(content), content: content}
	if f.format == nil {
		return nil, image.ErrFormat
	}
	config, err := parse(f, f.format.config)
	if err != nil {
		return nil, err
	}
	f.Height, f.Width, f.IsDeep = config.Height, config.Width, isDeep(config.ColorModel)
	if f.Height < 1 || f.Width < 1 {
		return nil, fmt.Errorf("the %s image has no pixels", f.format.name)
	}
	if max(f.Height, f.Width) > maxSide || int64(f.Height)*int64(f.Width) > maxPixels {
		return nil, fmt.Errorf("the image is %d wide and %d high, over the limit of %d a side or %d pixels in all", f.Width, f.Height, maxSide, maxPixels)
	}
	if f.orientation = orientationOf(f.format.name, content); f.orientation.transposed {
		f.Height, f.Width = f.Width, f.Height
	}
	return f, nil
}

// Bytes returns the length of the file.
func (f *File) Bytes() int { return len(f.content) }

// parse runs one of a format's decoders on the file. A panic in it is the file's fault.
func parse[T any](f *File, decoder func(io.Reader) (T, error)) (result T, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if err != nil {
			err = fmt.Errorf("the %s image is damaged, cut short or of a rare kind: %w", f.format.name, err)
		}
	}()
	return decoder(bytes.NewReader(f.content))
}

func (f *File) decode() (image.Image, error) {
	// Asking for the limits costs as much as decoding a small image does.
	const bytesInPixel, large = 12, 1 << 22
	if pixels := int64(f.Height) * int64(f.Width); pixels > large {
		if err := memory.Check("the decoded image", bytesInPixel*pixels); err != nil {
			return nil, err
		}
	}
	decoded, err := parse(f, f.format.decode)
	if err == nil && decoded.Bounds().Empty() {
		err = fmt.Errorf("the %s image has no pixels", f.format.name)
	}
	return decoded, err
}

// Target is what every image of a set is drawn as.
type Target struct {
	Height, Width int
	// White is the sample that is white in a 16-bit image, or 0 for the highest that its file allows.
	White int
}

// Render decodes the image and draws it upright into planes, as Draw does.
func (f *File) Render(planes []byte, target Target) error {
	decoded, err := f.decode()
	if err == nil {
		drawOriented(planes, target, decoded, f.orientation)
	}
	return err
}

// Draw stretches an image to the target's size, over white where it is transparent, and writes
// its red, green and blue planes one after another.
func Draw(planes []byte, target Target, src image.Image) {
	drawOriented(planes, target, src, orientation{})
}

func drawOriented(planes []byte, target Target, src image.Image, o orientation) {
	src = stretch(src, target.White)
	height, width := target.Height, target.Width
	// The small image is turned, which costs less than turning the large one.
	bounds := image.Rect(0, 0, width, height)
	if o.transposed {
		bounds = image.Rect(0, 0, height, width)
	}
	canvas := image.NewRGBA(bounds)
	draw.Draw(canvas, bounds, image.White, image.Point{}, draw.Src)
	if src.Bounds().Size() == bounds.Size() {
		draw.Draw(canvas, bounds, src, src.Bounds().Min, draw.Over)
	} else {
		draw.BiLinear.Scale(canvas, bounds, src, src.Bounds(), draw.Over, nil)
	}
	area := height * width
	for y := range height {
		for x := range width {
			pixel := canvas.RGBAAt(o.stored(x, y, width, height))
			at := y*width + x
			planes[at], planes[area+at], planes[2*area+at] = pixel.R, pixel.G, pixel.B
		}
	}
}

// IsGrey says whether three planes are equal.
func IsGrey(planes []byte) bool {
	area := len(planes) / 3
	return bytes.Equal(planes[:area], planes[area:2*area]) && bytes.Equal(planes[:area], planes[2*area:])
}

// AppendGrey appends the luma of three planes, with the weights of ITU-R BT.601.
func AppendGrey(grey, planes []byte) []byte {
	area := len(planes) / 3
	for i := range area {
		luma := 19595*uint32(planes[i]) + 38470*uint32(planes[area+i]) + 7471*uint32(planes[2*area+i])
		grey = append(grey, byte((luma+1<<15)>>16))
	}
	return grey
}
