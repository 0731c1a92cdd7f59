package picture

import (
	"bytes"
	"encoding/binary"
	"image"
	"math"
)

// A camera's JPEG is decoded at a quarter of its width and height, which needs no inverse DCT:
// the mean of each 4×4 pixels is a sum of their block's coefficients.
const quarter = 4

// zigzag has the row and the column, as octal digits, of each coefficient in the file's order.
var zigzag = func() (order [64]int) {
	next := 0
	for diagonal := range 15 {
		for i := max(0, diagonal-7); i <= min(diagonal, 7); i++ {
			if order[next] = 8*i + diagonal - i; diagonal%2 == 0 {
				order[next] = 8*(diagonal-i) + i
			}
			next++
		}
	}
	return order
}()

// quantizer has each coefficient's weight in the mean of a block's top left quarter, and its sum there.
// Odd frequencies change sign in the other half of their axis, so sum 1 does that across, 2 down, and 3 both ways.
type quantizer [64]struct {
	weight float32
	sum    uint8
}

func newQuantizer(steps []byte) *quantizer {
	means := [8]float64{math.Sqrt2 / 4}
	for frequency := 1; frequency < 8; frequency += 2 {
		for x := range quarter {
			means[frequency] += math.Cos(float64((2*x+1)*frequency)*math.Pi/16) / (2 * quarter)
		}
	}
	q := new(quantizer)
	for k, at := range zigzag {
		q[k].weight, q[k].sum = float32(float64(steps[k])*means[at/8]*means[at%8]), uint8(at/8%2*2+at%2)
	}
	return q
}

// huffman gives the length of the code that starts some bits, and below that its symbol; or 0 for none.
// Short has the common codes again, in little enough memory to stay in the cache.
type huffman struct {
	short [1 << 10]uint16
	long  [1 << 16]uint16
}

// newHuffman takes the count of codes of each length, and their symbols. It returns nil if those are missing, or do not fit.
func newHuffman(table []byte) *huffman {
	if table == nil {
		return nil
	}
	h, next, symbols := new(huffman), 0, table[16:]
	for i, count := range table[:16] {
		for _, symbol := range symbols[:count] {
			if next == len(h.long) {
				return nil
			}
			for end := next + 1<<(15-i); next < end; next++ {
				if h.long[next] = uint16(i+1)<<8 | uint16(symbol); i < 10 {
					h.short[next>>6] = h.long[next]
				}
			}
		}
		symbols = symbols[count:]
	}
	return h
}

// component is a plane that is being decoded.
type component struct {
	steps  *quantizer
	dc, ac *huffman
	// across and down count its blocks in a minimum coded unit.
	across, down int
	pixels       []byte
	stride       int
	lastDC       int32
}

// blockBytes is the most that a block can read.
const blockBytes = 64*4 + 8

// block decodes the block that starts at a bit of data into 2×2 pixels. It returns the next bit, or −1 for a fault.
func (c *component) block(data []byte, bit, x, y int) int {
	var sums [4]float32
	for k, codes := 0, c.dc; k < 64; k, codes = k+1, c.ac {
		word := binary.BigEndian.Uint64(data[bit>>3:]) << (bit & 7)
		code := codes.short[word>>54]
		if code == 0 {
			code = codes.long[word>>48]
		}
		length, zeros, size := code>>8&31, int(code>>4&15), code&15
		bit += int(length + size)
		// A value whose first bit is 0 is negative.
		word <<= length
		value := int32(word>>1>>(63-size)) - (1<<size-1)&^int32(int64(word)>>63)
		if k += zeros; code == 0 || k > 63 || zeros > 0 && (k == zeros || size == 0 && zeros < 15) {
			return -1
		}
		if k == 0 {
			c.lastDC += value
			value = c.lastDC
		} else if code&0xff == 0 {
			break
		}
		sums[c.steps[k].sum&3] += float32(float32(value) * c.steps[k].weight) // unfused, for the same bits on every machine
	}
	at, mean := 2*(y*c.stride+x), sums[0]+128.5
	level := func(v float32) byte { return byte(min(max(v, 0), 255)) }
	c.pixels[at], c.pixels[at+1] = level(mean+sums[2]+(sums[1]+sums[3])), level(mean+sums[2]-(sums[1]+sums[3]))
	c.pixels[at+c.stride], c.pixels[at+c.stride+1] = level(mean-sums[2]+(sums[1]-sums[3])), level(mean-sums[2]-(sums[1]-sums[3]))
	return bit
}

// jpegTables is what precedes a scan.
type jpegTables struct {
	frame    []byte
	steps    map[byte]*quantizer
	codes    map[byte][]byte
	interval int
}

// decodeQuarter returns nil for anything but a sound baseline JPEG in YCbCr, whose sides divide by 4. The full decoder has the last word on those.
func decodeQuarter(content []byte) (photo *image.YCbCr) {
	t := jpegTables{steps: map[byte]*quantizer{}, codes: map[byte][]byte{}}
	for marker, segment := range segments(content) {
		switch {
		case photo != nil:
			return nil
		case marker == startOfScan:
			if photo = t.scan(segment[4:]); photo == nil {
				return nil
			}
		case !t.read(marker, segment[4:]):
			return nil
		}
	}
	return photo
}

func (t *jpegTables) read(marker byte, body []byte) (ok bool) {
	switch marker {
	case firstFrame:
		t.frame, ok = body, t.frame == nil
		return ok
	case restartInterval:
		t.interval = int(binary.BigEndian.Uint16(body))
		return true
	case quantization:
		for ; len(body) > 64 && body[0] < 4; body = body[65:] {
			t.steps[body[0]] = newQuantizer(body[1:])
		}
		return len(body) == 0
	case huffmanTables:
		for len(body) > 16 && body[0]&^0x13 == 0 {
			end := 17
			for _, count := range body[1:17] {
				end += int(count)
			}
			if end > len(body) {
				return false
			}
			t.codes[body[0]], body = body[1:end], body[end:]
		}
		return len(body) == 0
	}
	// Adobe's segment may say that the planes are RGB.
	return marker >= app0 && marker != adobe
}

var subsamplings = map[byte]image.YCbCrSubsampleRatio{
	0x11: image.YCbCrSubsampleRatio444, 0x21: image.YCbCrSubsampleRatio422, 0x12: image.YCbCrSubsampleRatio440, 0x22: image.YCbCrSubsampleRatio420,
}

func (t *jpegTables) scan(body []byte) *image.YCbCr {
	frame := t.frame
	if len(frame) != 15 || len(body) < 10 || frame[0] != 8 || frame[5] != 3 || frame[6] == 'R' || frame[10] != 0x11 || frame[13] != 0x11 || body[0] != 3 {
		return nil
	}
	height, width := int(binary.BigEndian.Uint16(frame[1:])), int(binary.BigEndian.Uint16(frame[3:]))
	ratio, known := subsamplings[frame[7]]
	if !known || width%quarter+height%quarter != 0 || width*height > maxPixels {
		return nil
	}
	across, down := int(frame[7]>>4), int(frame[7]&15)
	columns, rows := (width+8*across-1)/(8*across), (height+8*down-1)/(8*down)
	photo := image.NewYCbCr(image.Rect(0, 0, 2*across*columns, 2*down*rows), ratio)
	photo.Rect.Max = image.Pt(width/quarter, height/quarter)
	planes := []component{
		{across: across, down: down, pixels: photo.Y, stride: photo.YStride},
		{across: 1, down: 1, pixels: photo.Cb, stride: photo.CStride},
		{across: 1, down: 1, pixels: photo.Cr, stride: photo.CStride},
	}
	for i := range planes {
		c, tables := &planes[i], body[2+2*i]
		c.steps, c.dc, c.ac = t.steps[frame[8+3*i]], newHuffman(t.codes[tables>>4]), newHuffman(t.codes[0x10|tables&15])
		if c.steps == nil || c.dc == nil || c.ac == nil || body[1+2*i] != frame[6+3*i] {
			return nil
		}
	}
	units, interval, rest := columns*rows, t.interval, body[10:]
	if interval == 0 {
		interval = units
	}
	for first := 0; first < units; first += interval {
		var coded []byte
		coded, rest, _ = bytes.Cut(rest, []byte{0xff, firstRestart + byte(first/interval%8)})
		if !decodeUnits(planes, coded, columns, first, min(first+interval, units)) {
			return nil
		}
	}
	if len(rest) > 0 {
		return nil
	}
	return photo
}

// decodeUnits reports whether the bytes hold just these minimum coded units.
func decodeUnits(planes []component, coded []byte, columns, from, to int) bool {
	data := bytes.ReplaceAll(coded, []byte{0xff, 0}, []byte{0xff})
	if bytes.Count(coded, []byte{0xff}) != len(coded)-len(data) { // a marker out of place
		return false
	}
	bit, bits := 0, 8*len(data)
	data = append(data, make([]byte, blockBytes)...)
	for i := range planes {
		planes[i].lastDC = 0
	}
	for unit := from; unit < to; unit++ {
		for i := range planes {
			c := &planes[i]
			for n := range c.across * c.down {
				if bit = c.block(data, bit, unit%columns*c.across+n%c.across, unit/columns*c.down+n/c.across); bit < 0 || bit > bits {
					return false
				}
			}
		}
	}
	return bits-bit < 8
}
