package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

var errPageSize = errors.New("a page does not unpack to the size that it states")

// codecs unpacks pages to the size that their header states, and never past it. The library's codecs grow
// their buffer for as long as the data asks.
type codecs struct{ zstd *zstd.Decoder }

func (c *codecs) unpack(codec format.CompressionCodec, packed []byte, size int) (page []byte, err error) {
	if codec == format.Uncompressed || size == 0 {
		return slices.Clip(packed[:min(len(packed), size)]), nil
	}
	page = make([]byte, size)
	switch codec {
	case format.Snappy:
		if stated, err := snappy.DecodedLen(packed); err != nil || stated != size {
			return nil, errPageSize
		}
		page, err = snappy.Decode(page, packed)
	case format.Gzip:
		var r io.Reader
		if r, err = gzip.NewReader(bytes.NewReader(packed)); err == nil {
			err = fill(page, r)
		}
	case format.Brotli:
		err = fill(page, brotli.NewReader(bytes.NewReader(packed)))
	case format.Zstd:
		if c.zstd == nil {
			if c.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true)); err != nil {
				return nil, err
			}
		}
		page, err = c.zstd.DecodeAll(packed, page[:0])
	case format.Lz4Raw, format.Lz4:
		if codec == format.Lz4 && unpackHadoop(page, packed) {
			break
		}
		var n int
		n, err = lz4.UncompressBlock(packed, page)
		page = page[:n]
	default:
		return nil, unsupported{fmt.Sprintf("the compression %v", codec)}
	}
	if err == nil && len(page) != size {
		err = errPageSize
	}
	return page, err
}

func fill(page []byte, r io.Reader) error {
	if _, err := io.ReadFull(r, page); err != nil {
		return err
	}
	return input.ExpectEnd(r, "a page's stated size")
}

// unpackHadoop reads LZ4 blocks that each follow their two sizes. Some writers give one bare block under the same name.
func unpackHadoop(page, packed []byte) bool {
	for len(packed) >= 8 {
		size, length := int(binary.BigEndian.Uint32(packed)), int(binary.BigEndian.Uint32(packed[4:]))
		if size > len(page) || length > len(packed)-8 {
			return false
		}
		if n, err := lz4.UncompressBlock(packed[8:][:length], page[:size]); err != nil || n != size {
			return false
		}
		page, packed = page[size:], packed[8+length:]
	}
	return len(page) == 0 && len(packed) == 0
}
