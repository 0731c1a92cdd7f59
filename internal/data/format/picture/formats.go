package picture

import (
	"bytes"
	"errors"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"regexp"
	"slices"

	"golang.org/x/image/bmp"
	"golang.org/x/image/tiff"
	"golang.org/x/image/webp"
)

// HeadSize is how many of a file's first bytes Is needs.
const HeadSize = 32

// format has no functions where it can only be named.
type format struct {
	name    string
	matches func(head []byte) bool
	config  func(content []byte) (image.Config, error)
	decode  func(content []byte) (image.Image, error)
}

var formats = []format{
	{"PNG", magic("\x89PNG"), ofBytes(png.DecodeConfig), ofBytes(png.Decode)},
	{"JPEG", magic("\xff\xd8\xff"), ofBytes(jpeg.DecodeConfig), decodeJPEG},
	{"GIF", magic("GIF87a", "GIF89a"), ofBytes(gif.DecodeConfig), ofBytes(gif.Decode)},
	{"BMP", magic("BM????\x00\x00\x00\x00"), ofBytes(bmp.DecodeConfig), ofBytes(bmp.Decode)},
	{"TIFF", magic("II*\x00", "MM\x00*"), ofBytes(tiff.DecodeConfig), decodeTIFF},
	{"WebP", magic("RIFF????WEBP"), ofBytes(webp.DecodeConfig), decodeWebP},
	{"Netpbm", netpbmStart.Match, netpbmConfig, decodeNetpbm},
	{name: "AVIF", matches: magic("????ftypavi", "????ftypmif1????avif", "????ftypmif1????mif1avif")},
	{name: "HEIC", matches: magic("????ftyphe", "????ftypmif1", "????ftypmsf1")},
	{name: "JPEG XL", matches: magic("\xff\x0a", "\x00\x00\x00\x0cJXL ")},
	{name: "JPEG 2000", matches: magic("\xff\x4f\xff\x51", "\x00\x00\x00\x0cjP  ")},
	{name: "BigTIFF", matches: magic("II+\x00", "MM\x00+")},
	{name: "Photoshop", matches: magic("8BPS\x00")},
}

// extension has the formats that can't be read too, so that no picture is passed over as some other file.
var extension = regexp.MustCompile(`(?i)\.(png|jpe?g|jfif|gif|bmp|tiff?|webp|p[abgpn]m|avif|hei[cf]|jxl|jp2|j2k|psd|tga|exr|qoi|dcm|dng|cr[23]|nef|arw|raf|orf|rw2)$`)

// HasExtension says whether a name ends as an image file's does.
func HasExtension(name string) bool { return extension.MatchString(name) }

// Is says whether a file that starts with head is an image.
func Is(head []byte) bool { return formatOf(head) != nil }

func formatOf(head []byte) *format {
	if at := slices.IndexFunc(formats, func(f format) bool { return f.matches(head[:min(len(head), HeadSize)]) }); at >= 0 {
		return &formats[at]
	}
	return nil
}

// magic matches the start of a file against any of the patterns, in which ? is any byte.
func magic(patterns ...string) func([]byte) bool {
	return func(head []byte) bool {
		return slices.ContainsFunc(patterns, func(pattern string) bool {
			return slices.EqualFunc([]byte(pattern), head[:min(len(head), len(pattern))], func(want, got byte) bool { return want == '?' || want == got })
		})
	}
}

func ofBytes[T any](read func(io.Reader) (T, error)) func([]byte) (T, error) {
	return func(content []byte) (T, error) { return read(bytes.NewReader(content)) }
}

// decodeWebP converts a lossy image's colours. They have video's range, and Go takes them for JPEG's.
func decodeWebP(content []byte) (image.Image, error) {
	decoded, err := webp.Decode(bytes.NewReader(content))
	switch lossy := decoded.(type) {
	case *image.YCbCr:
		return toRGB(lossy, videoColour), nil
	case *image.NYCbCrA:
		rgb := toRGB(&lossy.YCbCr, videoColour)
		for i := range len(rgb.Pix) / 4 {
			rgb.Pix[4*i+3] = lossy.A[lossy.AOffset(i%rgb.Rect.Dx(), i/rgb.Rect.Dx())]
		}
		return rgb, nil
	}
	return decoded, err
}

// decodeTIFF sees to two tags that the library passes over.
func decodeTIFF(content []byte) (image.Image, error) {
	const compression, photometric, samples, planar = 259, 262, 277, 284
	const fax3, fax4, blackIsZero = 3, 4, 1
	if tiffTag(content, planar) == 2 && tiffTag(content, samples) > 1 {
		return nil, errors.New("it stores each colour in a plane of its own")
	}
	decoded, err := tiff.Decode(bytes.NewReader(content))
	how := tiffTag(content, compression)
	if fax, ok := decoded.(*image.Gray); ok && (how == fax3 || how == fax4) && tiffTag(content, photometric) == blackIsZero {
		for i := range fax.Pix {
			fax.Pix[i] ^= 0xff
		}
	}
	return decoded, err
}
