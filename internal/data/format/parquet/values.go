package parquet

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/parquet-go/parquet-go/encoding"
	"github.com/parquet-go/parquet-go/encoding/bytestreamsplit"
	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/encoding/plain"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/format"
)

// values is a page's values in the bytes of the plain encoding, but for a boolean, which takes a byte.
type values struct {
	data []byte
	// Either each has this width, or offsets has their starts and the end of the last.
	width   int
	offsets []uint32
}

func (v values) at(i int) []byte {
	if v.width == 0 {
		return v.data[v.offsets[i]:v.offsets[i+1]]
	}
	return v.data[i*v.width:][:v.width]
}

func (v values) len() int {
	if v.width == 0 {
		return max(0, len(v.offsets)-1)
	}
	return len(v.data) / v.width
}

func (f *file) decodeValues(c *column, how format.Encoding, data []byte, count int) (v values, err error) {
	v.width = c.width
	switch {
	case count == 0:
	case c.physical == format.Boolean:
		v.data, err = decodeBooleans(how, data, count)
	case how == format.Plain && c.width > 0:
		v.data = data
	case how == format.ByteStreamSplit && c.width > 0:
		v.data, err = new(bytestreamsplit.Encoding).DecodeFixedLenByteArray(nil, data, c.width)
	case how == format.DeltaBinaryPacked && (c.physical == format.Int32 || c.physical == format.Int64):
		v.data, err = decodeDeltas(data, c.width, count)
	default:
		v, err = f.decodeStrings(c, how, data, count)
	}
	if err == nil && v.len() < count {
		err = errCount
	}
	return v, err
}

func decodeBooleans(how format.Encoding, data []byte, count int) ([]byte, error) {
	if how == format.RLE {
		runs, _, err := cutPrefixed(data)
		if err != nil {
			return nil, err
		}
		return decodeLevels(runs, 1, count)
	}
	if how != format.Plain || 8*len(data) < count {
		return nil, errCount
	}
	flags := make([]byte, count)
	for i := range flags {
		flags[i] = data[i/8] >> (i % 8) & 1
	}
	return flags, nil
}

func decodeDeltas(data []byte, width, count int) ([]byte, error) {
	if _, err := afterDeltas(data, count); err != nil {
		return nil, err
	}
	var (
		deltas  delta.BinaryPackedEncoding
		decoded any
		err     error
	)
	if width == 4 {
		decoded, err = deltas.DecodeInt32(nil, data)
	} else {
		decoded, err = deltas.DecodeInt64(nil, data)
	}
	if err != nil {
		return nil, err
	}
	return binary.Append(nil, binary.LittleEndian, decoded)
}

func (f *file) decodeStrings(c *column, how format.Encoding, data []byte, count int) (v values, err error) {
	var decoder encoding.Encoding
	switch {
	case how == format.Plain:
		decoder = new(plain.Encoding)
	case how == format.DeltaLengthByteArray && c.width == 0:
		decoder = new(delta.LengthByteArrayEncoding)
		_, err = afterDeltas(data, count)
	case how == format.DeltaByteArray:
		decoder = new(delta.ByteArrayEncoding)
		var size int64
		if size, err = prefixedSize(data, count); err == nil {
			err = f.reserve(min(size, math.MaxInt32))
		}
	default:
		err = unsupported{fmt.Sprintf("the encoding %v", how)}
	}
	if err == nil {
		v.data, v.offsets, err = decoder.DecodeByteArray(nil, data, nil)
	}
	for i := 0; err == nil && c.width > 0 && i < v.len(); i++ {
		if len(v.at(i)) != c.width {
			err = errCount
		}
	}
	return v, err
}

// cutPrefixed splits off a part that follows its length.
func cutPrefixed(data []byte) (part, rest []byte, err error) {
	if len(data) < 4 || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-4) {
		return nil, nil, errCount
	}
	end := 4 + int(binary.LittleEndian.Uint32(data))
	return data[4:end], data[end:], nil
}

func decodeLevels(data []byte, width, count int) ([]byte, error) {
	runs, err := runsOf(data, width, count)
	if err != nil {
		return nil, err
	}
	levels, err := (&rle.Encoding{BitWidth: width}).DecodeLevels(nil, runs)
	if err != nil {
		return nil, err
	}
	return levels[:count], nil
}

func decodeIndices(data []byte, count, entries int) ([]int32, error) {
	if count == 0 {
		return nil, nil
	}
	if len(data) == 0 || data[0] > 32 {
		return nil, errCount
	}
	runs, err := runsOf(data[1:], int(data[0]), count)
	if err != nil {
		return nil, err
	}
	indices, err := (&rle.Encoding{BitWidth: int(data[0])}).DecodeInt32(nil, runs)
	if err != nil {
		return nil, err
	}
	for _, index := range indices[:count] {
		if index < 0 || int(index) >= entries {
			return nil, fmt.Errorf("a value is entry %d of a dictionary of %d", index, entries)
		}
	}
	return indices, nil
}
