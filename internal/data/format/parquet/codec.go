package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

var errPageSize = errors.New("a page does not unpack to the size that it states")

var zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
	decoder, _ := zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true)) // only an option could be wrong
	return decoder
})

// unpack never goes past the stated size. The library's codecs grow their buffer for as long as the data asks.
func unpack(codec format.CompressionCodec, packed []byte, size int) (page []byte, err error) {
	if codec == format.Uncompressed || size == 0 {
		return packed[:min(len(packed), size)], nil
	}
	page, n := make([]byte, size), size
	var stream io.Reader
	switch codec {
	case format.Snappy:
		if n, err = snappy.DecodedLen(packed); n == size {
			page, err = snappy.Decode(page, packed)
		}
	case format.Gzip:
		stream, err = gzip.NewReader(bytes.NewReader(packed))
	case format.Brotli:
		stream = brotli.NewReader(bytes.NewReader(packed))
	case format.Zstd:
		page, err = zstdDecoder().DecodeAll(packed, page[:0])
	case format.Lz4Raw, format.Lz4:
		if codec == format.Lz4Raw || !unpackHadoop(page, packed) {
			n, err = lz4.UncompressBlock(packed, page)
		}
	default:
		return nil, fmt.Errorf("it has the compression %v, which is not supported; write the file again with pandas or pyarrow", codec)
	}
	if stream != nil && err == nil {
		page, err = io.ReadAll(io.LimitReader(stream, int64(size)+1))
	}
	if err == nil && (n != size || len(page) != size) {
		err = errPageSize
	}
	return page, err
}

// unpackHadoop reads LZ4 blocks that each follow their two sizes. Some writers give one bare block under the same name.
func unpackHadoop(page, packed []byte) bool {
	for len(packed) >= 8 {
		end := min(8+int(binary.BigEndian.Uint32(packed[4:])), len(packed))
		n, err := lz4.UncompressBlock(packed[8:end], page)
		if err != nil || n != int(binary.BigEndian.Uint32(packed)) {
			return false
		}
		page, packed = page[n:], packed[end:]
	}
	return len(page) == 0
}
