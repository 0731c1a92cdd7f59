package picture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
	"image/color"
	"io"
	"regexp"
	"strconv"
)

var (
	// netpbmStart matches a header, or its first HeadSize bytes. A comment may stand before any number, and may end one.
	netpbmStart  = regexp.MustCompile(`^P[2356](\s*(\s\d+\s*){0,3}#|\s+\d+\s+\d+\s+\d+\s)`)
	netpbmHeader = regexp.MustCompile(`^P.` + netpbmNumber + netpbmNumber + netpbmNumber + `(?:#[^\r\n]*)?\s`)
	comment      = regexp.MustCompile(`#[^\r\n]*`)
)

const netpbmNumber = `(?:\s|#[^\r\n]*[\r\n])+(\d{1,9})`

// netpbmFields reads the header of a PGM or PPM file. The libraries scale the samples, which hides how much
// of its range a 16-bit scan uses.
func netpbmFields(content []byte) (width, height, white int, rest []byte, err error) {
	fields := netpbmHeader.FindSubmatch(content)
	number := func(i int) int { n, _ := strconv.Atoi(string(fields[i])); return n }
	if fields == nil || number(3) < 1 || number(3) > fullWhite {
		return 0, 0, 0, nil, errors.New("its header lacks a size, or a highest value from 1 to 65535")
	}
	return number(1), number(2), number(3), content[len(fields[0]):], nil
}

func netpbmConfig(content []byte) (image.Config, error) {
	width, height, white, _, err := netpbmFields(content)
	if white > 0xff {
		return image.Config{ColorModel: color.NRGBA64Model, Width: width, Height: height}, err
	}
	return image.Config{ColorModel: color.RGBAModel, Width: width, Height: height}, err
}

// levelled is an image whose samples run up to a white that its header states.
type levelled struct {
	*image.NRGBA64
	white int
}

func decodeNetpbm(content []byte) (image.Image, error) {
	width, height, white, samples, _ := netpbmFields(content) // Inspect has read them
	size, channels := 1+min(white>>8, 1), 1
	if content[1] == '3' || content[1] == '6' {
		channels = 3
	}
	if content[1] <= '3' {
		text := comment.ReplaceAll(samples, nil)
		samples, size = nil, 2
		for field := range bytes.FieldsSeq(text) {
			value, err := strconv.ParseUint(string(field), 10, 16)
			if err != nil {
				break
			}
			samples = binary.BigEndian.AppendUint16(samples, uint16(value))
		}
	}
	if len(samples) < width*height*channels*size {
		return nil, io.ErrUnexpectedEOF
	}
	deep := levelled{image.NewNRGBA64(image.Rect(0, 0, width, height)), white}
	for i := range 4 * width * height {
		value := uint16(fullWhite)
		if i%4 < 3 {
			at := (i/4*channels + i%4%channels) * size
			if value = uint16(samples[at]); size == 2 {
				value = value<<8 | uint16(samples[at+1])
			}
			if int(value) > white {
				return nil, errors.New("a pixel is above its highest value")
			}
		}
		binary.BigEndian.PutUint16(deep.Pix[2*i:], value)
	}
	if white <= 0xff {
		return to8Bits(deep, 0), nil
	}
	return deep, nil
}
