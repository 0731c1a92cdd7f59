package picture

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"image"
	"image/jpeg"
	"iter"
	"math/bits"
	"slices"
)

// The markers that follow 0xff in a JPEG file.
const (
	firstFrame, lastFrame     = 0xc0, 0xc2
	firstRestart, lastRestart = 0xd0, 0xd7
	endOfImage                = 0xd9
	startOfScan               = 0xda
	quantization              = 0xdb
	restartInterval           = 0xdd
	huffmanTables             = 0xc4
	app0, app1, adobe         = 0xe0, 0xe1, 0xee
)

// segments yields each marker with its whole segment, of at least 6 bytes. A scan's includes its data.
func segments(content []byte) iter.Seq2[byte, []byte] {
	return func(yield func(byte, []byte) bool) {
		for rest := bytes.TrimPrefix(content, []byte("\xff\xd8")); len(rest) >= 6 && rest[0] == 0xff && rest[1] != endOfImage; {
			marker, end := rest[1], min(2+int(binary.BigEndian.Uint16(rest[2:])), len(rest))
			if marker == 0xff { // padding
				end = 1
			}
			for marker == startOfScan && end < len(rest) {
				at := bytes.IndexByte(rest[end:len(rest)-1], 0xff)
				if at < 0 {
					end = len(rest)
				} else if next := rest[end+at+1]; next == 0 || next == 0xff || next >= firstRestart && next <= lastRestart {
					end += at + 1
				} else {
					end += at
					break
				}
			}
			if end >= 6 && !yield(marker, rest[:end]) {
				return
			}
			rest = rest[end:]
		}
	}
}

// decodeJPEG works around a fault of Go's decoder. Between the restart markers of a scan that has the luma alone,
// as in a progressive file, it counts blocks as if the colours were there too. It counts rightly in a grey image,
// so such scans are decoded as one.
func decodeJPEG(content []byte) (image.Image, error) {
	var frame []byte
	restarts, miscounts := false, false
	isLuma := func(marker byte, scan []byte) bool {
		return marker == startOfScan && scan[4] == 1 && len(frame) == 19 && frame[11] != 0x11 && scan[5] == frame[10]
	}
	for marker, segment := range segments(content) {
		if marker >= firstFrame && marker <= lastFrame {
			frame = segment
		}
		restarts, miscounts = restarts || marker == restartInterval, miscounts || restarts && isLuma(marker, segment)
	}
	if !miscounts {
		return jpeg.Decode(bytes.NewReader(content))
	}
	colour, grey, sharesMeans := []byte("\xff\xd8"), []byte(nil), false
	for marker, segment := range segments(content) {
		if !isLuma(marker, segment) {
			colour, sharesMeans = append(colour, segment...), sharesMeans || marker == startOfScan && segment[5] == frame[10]
		}
		if isLuma(marker, segment) || marker != startOfScan && marker != frame[1] {
			grey = append(grey, segment...)
		}
	}
	decoded, err := jpeg.Decode(bytes.NewReader(append(colour, 0xff, endOfImage)))
	photo, ok := decoded.(*image.YCbCr)
	if !ok {
		return nil, cmp.Or(err, errors.New("it has restart markers in subsampled RGB"))
	}
	start := slices.Concat([]byte{0xff, 0xd8, 0xff, frame[1], 0, 11}, frame[4:9], []byte{1, frame[10], 0x11, frame[12]})
	if sharesMeans {
		start = appendMeans(start, frame[10], photo)
		setMeanSteps(grey)
	}
	if decoded, err = jpeg.Decode(bytes.NewReader(slices.Concat(start, grey, []byte{0xff, endOfImage}))); err != nil {
		return nil, err
	}
	luma := decoded.(*image.Gray)
	photo.Y, photo.YStride = luma.Pix, luma.Stride
	return toRGB(photo, jpegColour), nil
}

// appendMeans appends a scan of the blocks' means, which are all that the photo's luma has so far.
func appendMeans(file []byte, component byte, photo *image.YCbCr) []byte {
	// The Huffman table writes a difference's length in 4 bits.
	file = append(file, "\xff\xc4\x00\x1c\x00\x00\x00\x00\x09\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01\x02\x03\x04\x05\x06\x07\x08"...)
	file = append(file, 0xff, startOfScan, 0, 8, 1, component, 0, 0, 0, 0)
	pending, count, previous := 0, 0, 128
	put := func(value, length int) {
		for pending, count = pending<<length|value&(1<<length-1), count+length; count >= 8; count -= 8 {
			if file = append(file, byte(pending>>(count-8))); file[len(file)-1] == 0xff {
				file = append(file, 0)
			}
		}
	}
	for y := 0; y < photo.Rect.Dy(); y += 8 {
		for x := 0; x < photo.Rect.Dx(); x += 8 {
			step := int(photo.Y[photo.YOffset(x, y)]) - previous
			length := bits.Len(uint(max(step, -step)))
			put(length, 4)
			put(step+min(max(step, -1), 0), length)
			previous += step
		}
	}
	put(-1, 7)
	return file
}

// setMeanSteps makes a mean's unit one level of grey, in every quantization table.
func setMeanSteps(file []byte) {
	for marker, segment := range segments(file) {
		for tables := segment[4:]; marker == quantization && len(tables) > 64; {
			wide := int(tables[0] >> 4 & 1)
			tables[1], tables[1+wide] = 0, 8
			tables = from(tables, int64(65+64*wide))
		}
	}
}
