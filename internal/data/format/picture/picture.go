// Package picture decodes image files of the common formats, turns them upright and scales them.
package picture

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"image"
	"slices"

	"golang.org/x/image/draw"

	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/internal/resize"
)

// Limits on one image file.
const (
	MaxBytes  = 1 << 30
	maxPixels = 1 << 27
	maxSide   = 1<<16 - 1
)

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
	if f.format.decode == nil {
		return nil, fmt.Errorf("the image is in the format %s, which can't be read; convert it to JPEG or PNG", f.format.name)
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

// Hash returns a hash of the file, and of the white level that it is to be drawn with.
func (f *File) Hash(white int) (hash [sha256.Size]byte) {
	sum := sha256.New()
	fmt.Fprintln(sum, white)
	sum.Write(f.content)
	sum.Sum(hash[:0])
	return hash
}

// parse runs one of a format's decoders on the file. A panic in it is the file's fault.
func parse[T any](f *File, decoder func([]byte) (T, error)) (result T, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if err != nil {
			err = fmt.Errorf("the %s image is damaged, cut short or of a rare kind: %w", f.format.name, err)
		}
	}()
	return decoder(f.content)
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

// Draw stretches an image to the target's size, over its ground where it is transparent, and writes
// its red, green and blue planes one after another.
func Draw(planes []byte, target Target, src image.Image) {
	drawOriented(planes, target, src, orientation{})
}

func drawOriented(planes []byte, target Target, src image.Image, o orientation) {
	src = darkenGround(to8Bits(src, target.White))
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

// RGB decodes the image and stretches it upright to a square, with Pillow's bicubic filter.
// A pixel's three bytes lie together. white is as in Target.
func (f *File) RGB(side, white int) ([]byte, error) {
	// The filter still has two samples or more for each pixel.
	if f.format.name == "JPEG" && min(f.Height, f.Width) >= 2*quarter*side {
		if photo := decodeQuarter(f.content); photo != nil {
			return square(photo, side, white, f.orientation), nil
		}
	}
	decoded, err := f.decode()
	if err != nil {
		return nil, err
	}
	return square(decoded, side, white, f.orientation), nil
}

// Square is File.RGB for an image in memory.
func Square(src image.Image, side, white int) []byte { return square(src, side, white, orientation{}) }

func square(src image.Image, side, white int, o orientation) []byte {
	square, pixels := resize.Bicubic(darkenGround(to8Bits(src, white)), side, side), make([]byte, 0, 3*side*side)
	for i := range side * side {
		pixels = append(pixels, square.Pix[square.PixOffset(o.stored(i%side, i/side, side, side)):][:3]...)
	}
	return pixels
}

// darkenGround lays an image over black if it would vanish over white, which is the ground of all others.
func darkenGround(src image.Image) image.Image {
	if solid, ok := src.(interface{ Opaque() bool }); ok && solid.Opaque() {
		return src
	}
	const light, share = 192, 100
	over := image.NewRGBA(src.Bounds())
	draw.Draw(over, over.Rect, src, over.Rect.Min, draw.Src)
	shown, dark := 0, 0
	for p := range slices.Chunk(over.Pix, 4) {
		// The colours are multiplied by alpha, as they are over black.
		alpha := int(p[3])
		if shown, p[3] = shown+alpha, 0xff; 255*int(luma(p[0], p[1], p[2])) < light*alpha {
			dark += alpha
		}
	}
	if share*dark >= shown {
		return src
	}
	return over
}

// IsGrey says whether three planes are equal.
func IsGrey(planes []byte) bool {
	area := len(planes) / 3
	return bytes.Equal(planes[:area], planes[area:2*area]) && bytes.Equal(planes[:area], planes[2*area:])
}

// AppendGrey appends the luma of three planes.
func AppendGrey(grey, planes []byte) []byte {
	area := len(planes) / 3
	for i := range area {
		grey = append(grey, luma(planes[i], planes[area+i], planes[2*area+i]))
	}
	return grey
}

// luma has the weights of ITU-R BT.601.
func luma(r, g, b byte) byte {
	return byte((19595*uint32(r) + 38470*uint32(g) + 7471*uint32(b) + 1<<15) >> 16)
}
