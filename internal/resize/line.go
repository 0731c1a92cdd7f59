package resize

import "encoding/binary"

// line sums weighted rows of bytes eight at a time, with two 32-bit sums in each 64-bit word.
type line struct {
	// words[i][k] holds the sums of samples 8i+k and 8i+k+4.
	words [][4]int64
	sums  []int32
}

func newLine(width int) *line { return &line{make([][4]int64, width/8), make([]int32, width)} }

// filter returns the weighted sums of a plane's rows, which last until its next call.
func (l *line) filter(plane []byte, stride int, rows taps) []int32 {
	const pair = 0xff<<32 | 0xff
	clear(l.words)
	clear(l.sums[8*len(l.words):])
	for i, weight := range rows.weights {
		row, w := plane[(rows.first+i)*stride:][:len(l.sums)], int64(weight)
		for at := range l.words {
			eight, sums := int64(binary.LittleEndian.Uint64(row[8*at:])), &l.words[at]
			sums[0] += w * (eight & pair)
			sums[1] += w * (eight >> 8 & pair)
			sums[2] += w * (eight >> 16 & pair)
			sums[3] += w * (eight >> 24 & pair)
		}
		for x := 8 * len(l.words); x < len(row); x++ {
			l.sums[x] += weight * int32(row[x])
		}
	}
	for at, sums := range l.words {
		for k, both := range sums {
			// A negative lower sum has borrowed from the upper one.
			low := int32(both)
			l.sums[8*at+k], l.sums[8*at+k+4] = low, int32((both-int64(low))>>32)
		}
	}
	return l.sums
}
