package picture

import (
	"bytes"
	"encoding/binary"
)

// orientation is how an upright image was stored: mirrored along either axis, and then transposed.
type orientation struct{ mirrorX, mirrorY, transposed bool }

// orientations is indexed by the value of the EXIF tag.
var orientations = [...]orientation{
	2: {mirrorX: true},
	3: {mirrorX: true, mirrorY: true},
	4: {mirrorY: true},
	5: {transposed: true},
	6: {mirrorX: true, transposed: true},
	7: {mirrorX: true, mirrorY: true, transposed: true},
	8: {mirrorY: true, transposed: true},
}

// stored returns where a pixel of the upright image lies in the stored one.
func (o orientation) stored(x, y, width, height int) (int, int) {
	if o.mirrorX {
		x = width - 1 - x
	}
	if o.mirrorY {
		y = height - 1 - y
	}
	if o.transposed {
		return y, x
	}
	return x, y
}

const exifPrefix = "Exif\x00\x00"

// orientationOf reads the EXIF orientation. Like a viewer, it takes damaged metadata for none.
func orientationOf(format string, content []byte) orientation {
	var exif []byte
	switch format {
	case "JPEG":
		exif = jpegExif(content[2:])
	case "PNG":
		exif = pngExif(from(content, 8))
	case "WebP":
		exif = webpExif(from(content, 12))
	case "TIFF":
		exif = content
	}
	exif = bytes.TrimPrefix(exif, []byte(exifPrefix))
	if len(exif) < 8 {
		return orientation{}
	}
	var order binary.ByteOrder = binary.BigEndian
	if exif[0] == 'I' {
		order = binary.LittleEndian
	}
	directory := from(exif, int64(order.Uint32(exif[4:])))
	if len(directory) < 2 {
		return orientation{}
	}
	const orientationTag, entrySize = 0x0112, 12
	entries := directory[2:]
	for n := order.Uint16(directory); n > 0 && len(entries) >= entrySize; n, entries = n-1, entries[entrySize:] {
		if value := order.Uint16(entries[8:]); order.Uint16(entries) == orientationTag && int(value) < len(orientations) {
			return orientations[value]
		}
	}
	return orientation{}
}

func from(data []byte, offset int64) []byte { return data[min(offset, int64(len(data))):] }

func jpegExif(segments []byte) []byte {
	const app1, startOfScan = 0xe1, 0xda
	for len(segments) > 4 && segments[0] == 0xff && segments[1] != startOfScan {
		if segments[1] == 0xff { // padding
			segments = segments[1:]
			continue
		}
		if segments[1] == app1 && bytes.HasPrefix(segments[4:], []byte(exifPrefix)) {
			return segments[4:]
		}
		segments = from(segments, 2+int64(binary.BigEndian.Uint16(segments[2:])))
	}
	return nil
}

func pngExif(chunks []byte) []byte {
	for ; len(chunks) > 8; chunks = from(chunks, 12+int64(binary.BigEndian.Uint32(chunks))) {
		if string(chunks[4:8]) == "eXIf" {
			return chunks[8:]
		}
	}
	return nil
}

func webpExif(chunks []byte) []byte {
	for len(chunks) > 8 {
		if string(chunks[:4]) == "EXIF" {
			return chunks[8:]
		}
		size := int64(binary.LittleEndian.Uint32(chunks[4:]))
		chunks = from(chunks, 8+size+size%2)
	}
	return nil
}
