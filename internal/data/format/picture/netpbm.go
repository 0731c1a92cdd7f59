package picture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	"io"
	"regexp"
)

// netpbmStart matches a header, or its first HeadSize bytes. A comment may stand before any number, and may end one.
var netpbmStart = regexp.MustCompile(`^P[2356](\s*(\s\d+\s*){0,3}#|\s+\d+\s+\d+\s+\d+\s)`)

func isNetpbm(head []byte) bool { return netpbmStart.Match(head) }

// netpbm reads PGM and PPM, the formats of many older face and sign data sets.
type netpbm struct {
	*bufio.Reader
	kind                 byte
	width, height, white int
}

func openNetpbm(r io.Reader) (*netpbm, error) {
	p := &netpbm{Reader: bufio.NewReader(r)}
	var start [2]byte
	if _, err := io.ReadFull(p, start[:]); err != nil {
		return nil, err
	}
	p.kind = start[1]
	for _, field := range []*int{&p.width, &p.height, &p.white} {
		var err error
		if *field, err = p.number(); err != nil {
			return nil, err
		}
	}
	if p.white < 1 || p.white > fullWhite {
		return nil, fmt.Errorf("its highest value is %d", p.white)
	}
	return p, nil
}

// next returns a byte of text. As in the Netpbm library, a comment counts as the line end that closes it.
func (p *netpbm) next() (byte, error) {
	b, err := p.ReadByte()
	if b == '#' {
		for err == nil && b != '\n' && b != '\r' {
			b, err = p.ReadByte()
		}
	}
	return b, err
}

// number reads a decimal number, and the one character after it.
func (p *netpbm) number() (int, error) {
	value, digits := 0, 0
	for {
		b, err := p.next()
		switch {
		case digits > 0 && (err != nil || b <= ' '):
			return value, nil
		case err != nil:
			return 0, io.ErrUnexpectedEOF
		case b-'0' < 10 && digits < 9:
			value, digits = value*10+int(b-'0'), digits+1
		case b > ' ':
			return 0, fmt.Errorf("it has %q in a number", b)
		}
	}
}

func (p *netpbm) sample() (value int, err error) {
	if p.kind <= '3' {
		if value, err = p.number(); err != nil {
			return 0, err
		}
	} else {
		for rest := p.white; rest > 0; rest >>= 8 {
			b, err := p.ReadByte()
			if err != nil {
				return 0, io.ErrUnexpectedEOF
			}
			value = value<<8 | int(b)
		}
	}
	if value > p.white {
		return 0, errors.New("a pixel is above its highest value")
	}
	return value, nil
}

func netpbmConfig(r io.Reader) (image.Config, error) {
	p, err := openNetpbm(r)
	if err != nil {
		return image.Config{}, err
	}
	config := image.Config{ColorModel: color.RGBAModel, Width: p.width, Height: p.height}
	if p.white > 0xff {
		config.ColorModel = color.NRGBA64Model
	}
	return config, nil
}

// levelled is an image whose samples run up to a white that its header states.
type levelled struct {
	*image.NRGBA64
	white int
}

func decodeNetpbm(r io.Reader) (image.Image, error) {
	p, err := openNetpbm(r)
	if err != nil {
		return nil, err
	}
	var pixels []byte // grows with what is there, whatever the header claims
	for range p.width * p.height {
		value := 0
		for channel := range 3 {
			if channel == 0 || p.kind == '3' || p.kind == '6' {
				if value, err = p.sample(); err != nil {
					return nil, err
				}
			}
			if p.white > 0xff {
				pixels = binary.BigEndian.AppendUint16(pixels, uint16(value))
			} else {
				pixels = append(pixels, toByte(value, p.white))
			}
		}
		if pixels = append(pixels, 0xff); p.white > 0xff {
			pixels = append(pixels, 0xff)
		}
	}
	bounds := image.Rect(0, 0, p.width, p.height)
	if p.white > 0xff {
		return levelled{&image.NRGBA64{Pix: pixels, Stride: 8 * p.width, Rect: bounds}, p.white}, nil
	}
	return &image.RGBA{Pix: pixels, Stride: 4 * p.width, Rect: bounds}, nil
}
