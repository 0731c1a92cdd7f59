package parquet

import (
	"encoding/binary"
	"errors"

	"github.com/parquet-go/parquet-go/encoding/delta"
)

// The library's decoders allocate for the counts that the data states. These checks hold those to the page's own.

var errCount = errors.New("a page's data does not fit its number of values")

// numbers reads varints. After a fault, ok is false and it gives zeros.
type numbers struct {
	data []byte
	ok   bool
}

func (n *numbers) next() uint64 {
	value, length := binary.Uvarint(n.data)
	if n.ok = n.ok && length > 0; !n.ok {
		return 0
	}
	n.data = n.data[length:]
	return value
}

func (n *numbers) skip(bytes uint64) { n.data = n.data[min(bytes, uint64(len(n.data))):] }

// runsOf returns the runs, of values of this many bits, that hold count values.
func runsOf(data []byte, width, count int) ([]byte, error) {
	const padding = 1 << 10 // writers fill a last packed run up to a block
	n := numbers{data, true}
	for left := int64(count); left > 0; {
		header := n.next()
		values, bytes := header>>1, uint64(width+7)/8
		if !n.ok || values > uint64(left)+padding {
			return nil, errCount
		}
		if header&1 == 1 {
			values, bytes = 8*values, values*uint64(width)
		}
		if left -= int64(values); left < -padding {
			return nil, errCount
		}
		if bytes > uint64(len(n.data)) {
			// Some writers end the last packed run at its last value.
			lacking := int(bytes) - len(n.data)
			if header&1 == 0 || int64(lacking)*8 > -left*int64(width) {
				return nil, errCount
			}
			return append(data[:len(data):len(data)], make([]byte, lacking)...), nil
		}
		n.skip(bytes)
	}
	length := len(data) - len(n.data)
	return data[:length:length], nil
}

// afterDeltas checks that data starts with count delta-encoded numbers, and returns what follows them.
func afterDeltas(data []byte, count int) ([]byte, error) {
	const maxBlock = 1 << 16
	n := numbers{data, true}
	block, minis, total, _ := n.next(), n.next(), n.next(), n.next()
	if !n.ok || total != uint64(count) || block > maxBlock || minis == 0 || minis > block {
		return nil, errCount
	}
	for left := count - 1; left > 0; {
		if n.next(); !n.ok || uint64(len(n.data)) < minis {
			return nil, errCount
		}
		widths := n.data[:minis]
		n.skip(minis)
		for ; left > 0 && len(widths) > 0; left, widths = left-int(block/minis), widths[1:] {
			if widths[0] > 64 {
				return nil, errCount
			}
			n.skip(block / minis * uint64(widths[0]) / 8)
		}
	}
	return n.data, nil
}

// prefixedSize checks the two lists of lengths that prefix-encoded strings start with, and returns a bound on their size.
func prefixedSize(data []byte, count int) (int64, error) {
	rest, err := afterDeltas(data, count)
	if err == nil {
		_, err = afterDeltas(rest, count)
	}
	if err != nil {
		return 0, err
	}
	prefixes, err := new(delta.BinaryPackedEncoding).DecodeInt32(nil, data)
	size := int64(len(rest))
	for _, length := range prefixes {
		size += int64(uint32(length))
	}
	return size, err
}
