package parquet

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"

	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

const maxPage = 1 << 30

var errCount = errors.New("a page's data does not fit its number of values")

// checkedCopy returns the file with its pages decompressed, and every size in them checked. The library
// allocates whatever a page claims, so that one wrong byte would make it run out of memory.
func checkedCopy(content []byte, footer *format.FileMetaData, columns []*column) ([]byte, error) {
	c := copier{content: content, copied: []byte(magic)}
	for _, group := range footer.RowGroups {
		if len(group.Columns) != len(columns) {
			return nil, errors.New("a Parquet row group does not have the file's columns")
		}
		for i, column := range columns {
			if err := c.copyChunk(&group.Columns[i], column); err != nil {
				return nil, fmt.Errorf("the Parquet column %s can't be read: %w", input.Quote(column.name), err)
			}
		}
	}
	text, err := thrift.Marshal(new(thrift.CompactProtocol), footer)
	return append(binary.LittleEndian.AppendUint32(append(c.copied, text...), uint32(len(text))), magic...), err
}

type copier struct{ content, copied []byte }

func (c *copier) copyChunk(chunk *format.ColumnChunk, column *column) error {
	meta, first := &chunk.MetaData, int64(len(c.copied))
	start := meta.DataPageOffset
	if at := meta.DictionaryPageOffset; at > 0 && (at < start || start == 0) {
		start = at
	}
	if chunk.FilePath != "" || start < 0 || start > int64(len(c.content)) {
		return errors.New("its pages lie outside the file")
	}
	for pages, unread := c.content[start:], meta.NumValues; unread > 0; {
		var header format.PageHeader
		length, err := unmarshal(pages, &header)
		if err != nil || uint32(header.CompressedPageSize) > uint32(min(len(pages)-length, maxPage)) || uint32(header.UncompressedPageSize) > maxPage {
			return fmt.Errorf("a page's header is damaged, or claims more than the limit of %d GiB", maxPage>>30)
		}
		page := pages[length:][:header.CompressedPageSize]
		if header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(page) {
			return errors.New("a page does not match its checksum")
		}
		count := int64(header.DataPageHeader.V.NumValues | header.DataPageHeaderV2.V.NumValues)
		if pages, unread = pages[length+len(page):], unread-count; count < 0 || unread < 0 {
			return errCount
		}
		if err := c.copyPage(&header, page, meta.Codec, column, int(count)); err != nil {
			return err
		}
	}
	meta.Codec, meta.DictionaryPageOffset, meta.DataPageOffset, meta.TotalCompressedSize = format.Uncompressed, 0, first, int64(len(c.copied))-first
	return nil
}

// reserve allows for so many more bytes, with room for the copy to move as it grows.
func (c *copier) reserve(size int) error {
	need := 2 * size
	if len(c.copied)+size > cap(c.copied) {
		need += len(c.copied) / 4 * 5
	}
	return cmp.Or(input.CheckExpansion(int64(len(c.content)), int64(len(c.copied)+size)), memory.Check("a Parquet page", int64(need)))
}

func (c *copier) copyPage(header *format.PageHeader, page []byte, codec format.CompressionCodec, column *column, count int) error {
	second, size := &header.DataPageHeaderV2.V, int(header.UncompressedPageSize)
	entries := int(uint32(header.DictionaryPageHeader.V.NumValues))
	if err := cmp.Or(c.reserve(size), c.reserve((count+entries)*max(4, int(column.element.TypeLength.V)))); err != nil {
		return err
	}
	// The second version of a page has its levels before the compressed part, and the first inside it, after their lengths.
	middle := int(second.RepetitionLevelsByteLength)
	end := middle + int(second.DefinitionLevelsByteLength)
	if middle < 0 || end < middle || end > min(len(page), size) || second.NumNulls < 0 {
		return errCount
	}
	if second.IsCompressed.Valid && !second.IsCompressed.V {
		codec = format.Uncompressed
	}
	unpacked, err := unpack(codec, page[end:], size-end)
	if err != nil {
		return err
	}
	n := numbers{unpacked, true}
	for i, levels := range [][]byte{page[:middle], page[middle:end]} {
		width := bits.Len([]uint{column.repeated, column.defined}[i])
		if header.Type == format.DataPage && width > 0 {
			levels = n.take(uint64(binary.LittleEndian.Uint32(append(n.take(4), 0, 0, 0, 0))))
		}
		n.ok = n.ok && runsFit(levels, width, count)
	}
	if err := c.checkValues(&n, header.DataPageHeader.V.Encoding|second.Encoding, count); err != nil || !n.ok {
		return cmp.Or(err, errCount)
	}
	header.CompressedPageSize, header.CRC = int32(end+len(unpacked)), 0
	text, err := thrift.Marshal(new(thrift.CompactProtocol), header)
	c.copied = append(append(append(c.copied, text...), page[:end]...), unpacked...)
	return err
}

// checkValues is for the encodings that state counts of their own.
func (c *copier) checkValues(n *numbers, how format.Encoding, count int) error {
	switch how { //nolint:exhaustive // the others take what the page's header says
	case format.RLEDictionary, format.PlainDictionary: //nolint:staticcheck // older files have the second
		n.ok = n.ok && (len(n.data) == 0 || runsFit(n.data[1:], int(n.data[0]), count))
	case format.RLE:
		n.take(4)
		n.ok = n.ok && runsFit(n.data, 1, count)
	case format.DeltaBinaryPacked, format.DeltaLengthByteArray:
		n.skipDeltas(count)
	case format.DeltaByteArray:
		data, size := n.data, 0
		n.skipDeltas(count)
		if n.skipDeltas(count); n.ok {
			prefixes, _ := new(delta.BinaryPackedEncoding).DecodeInt32(nil, bytes.Clone(data))
			for _, length := range prefixes {
				size += int(uint32(length))
			}
		}
		return c.reserve(size)
	}
	return nil
}

// numbers reads varints. After a fault, ok is false.
type numbers struct {
	data []byte
	ok   bool
}

func (n *numbers) next() uint64 {
	value, length := binary.Uvarint(n.data)
	n.data, n.ok = n.data[max(length, 0):], n.ok && length > 0
	return value
}

func (n *numbers) take(size uint64) (taken []byte) {
	size = min(size, uint64(len(n.data)))
	taken, n.data = n.data[:size:size], n.data[size:]
	return taken
}

// runsFit says whether runs of values of this many bits hold no more than count of them.
func runsFit(data []byte, width, count int) bool {
	const padding = 1 << 10 // writers fill a last packed run up to a block
	n := numbers{data, true}
	for left := uint64(count + padding); len(n.data) > 0 && n.ok; {
		header := n.next()
		values, size := min(header>>1, left+1), min(header, 1)*uint64(width+7)/8
		if header&1 == 1 {
			values, size = 8*values, values*uint64(width)
		}
		n.take(size)
		n.ok, left = n.ok && values <= left, left-values
	}
	return n.ok
}

// skipDeltas passes over no more than count delta-encoded numbers.
func (n *numbers) skipDeltas(count int) {
	const maxBlock = 1 << 16
	block, minis, total, _ := n.next(), n.next(), n.next(), n.next()
	n.ok = n.ok && total <= uint64(count) && block <= maxBlock && minis > 0 && minis <= block
	for left := int(total) - 1; left > 0 && n.ok; {
		n.next()
		for widths := n.take(minis); left > 0 && len(widths) > 0; left, widths = left-int(block/minis), widths[1:] {
			n.take(block / minis * uint64(widths[0]) / 8)
		}
	}
}
