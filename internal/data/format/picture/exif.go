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
	exif := content
	switch format {
	case "JPEG":
		exif = jpegExif(content)
	case "PNG":
		exif = pngExif(from(content, 8))
	case "WebP":
		exif = webpExif(from(content, 12))
	}
	const orientationTag = 274
	if value := tiffTag(bytes.TrimPrefix(exif, []byte(exifPrefix)), orientationTag); int(value) < len(orientations) {
		return orientations[value]
	}
	return orientation{}
}

// tiffTag returns a short number from the first directory of a TIFF file or of EXIF data, or else 0.
// The EXIF libraries allocate whatever a damaged file claims.
func tiffTag(content []byte, tag uint16) uint16 {
	var order binary.ByteOrder = binary.BigEndian
	if bytes.HasPrefix(content, []byte("II")) {
		order = binary.LittleEndian
	} else if !bytes.HasPrefix(content, []byte("MM")) {
		return 0
	}
	if len(content) < 8 {
		return 0
	}
	const entrySize = 12
	directory := from(content, int64(order.Uint32(content[4:])))
	for at := 2; at+entrySize <= len(directory) && at/entrySize < int(order.Uint16(directory)); at += entrySize {
		if order.Uint16(directory[at:]) == tag {
			return order.Uint16(directory[at+8:])
		}
	}
	return 0
}

func from(data []byte, offset int64) []byte { return data[min(offset, int64(len(data))):] }

func jpegExif(content []byte) []byte {
	for marker, segment := range segments(content) {
		if marker == app1 && bytes.HasPrefix(segment[4:], []byte(exifPrefix)) {
			return segment[4:]
		}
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
