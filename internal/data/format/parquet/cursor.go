package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"

	"github.com/parquet-go/parquet-go/format"

	"github.com/trish-gpu/trish-gpu/internal/memory"
)

var errShortColumn = errors.New("it has fewer values than the file has rows")

// cursor reads one column of one row group, and holds a page at a time.
type cursor struct {
	file   *file
	column *column
	codec  format.CompressionCodec
	// pages is what is left of the column's bytes, and unread counts the slots in them.
	pages  []byte
	unread int64

	dictionary values
	// A slot is a value, a null or an empty list. The levels are nil where the column has none.
	repetitions, definitions []byte
	slot, slots              int
	// indices is nil where the page holds its values itself.
	indices []int32
	values  values
	value   int
}

func (f *file) newCursor(c *column, group *format.RowGroup) (*cursor, error) {
	if c.index >= len(group.Columns) {
		return nil, errors.New("a row group lacks it")
	}
	chunk := &group.Columns[c.index]
	if chunk.FilePath != "" {
		return nil, unsupported{"data in other files"}
	}
	meta := &chunk.MetaData
	start := meta.DataPageOffset
	if at := meta.DictionaryPageOffset; at > 0 && (at < start || start == 0) {
		start = at
	}
	if start < 0 || start > int64(len(f.content)) {
		return nil, errors.New("its pages lie outside the file")
	}
	return &cursor{file: f, column: c, codec: meta.Codec, pages: f.content[start:], unread: meta.NumValues}, nil
}

// eachItem hands use the values of the next row. It passes over a null, which in a list keeps its index.
func (r *cursor) eachItem(use func(index int, value []byte)) error {
	for index, first := 0, true; ; first = false {
		for r.slot == r.slots {
			if r.unread <= 0 && first {
				return errShortColumn
			} else if r.unread <= 0 {
				return nil
			}
			if err := r.nextPage(); err != nil {
				return err
			}
		}
		if !first && r.repetitions[r.slot] == 0 {
			return nil
		}
		switch c := r.column; {
		case r.definitions == nil || r.definitions[r.slot] == c.defined:
			use(index, r.nextValue())
			index++
		case r.definitions[r.slot] >= c.listed:
			index++
		}
		if r.slot++; r.repetitions == nil {
			return nil
		}
	}
}

func (r *cursor) nextValue() []byte {
	if r.value++; r.indices != nil {
		return r.dictionary.at(int(r.indices[r.value-1]))
	}
	return r.values.at(r.value - 1)
}

func (r *cursor) nextPage() error {
	var header format.PageHeader
	length, err := unmarshal(r.pages, &header)
	if err != nil {
		return fmt.Errorf("a page's header: %w", err)
	}
	if header.CompressedPageSize < 0 || int(header.CompressedPageSize) > len(r.pages)-length || header.UncompressedPageSize < 0 {
		return errors.New("a page runs past the end of the file")
	}
	page, size := r.pages[length:][:header.CompressedPageSize], int(header.UncompressedPageSize)
	if r.pages = r.pages[length+len(page):]; header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(page) {
		return errors.New("a page does not match its checksum")
	}
	if err := r.file.reserve(int64(length + size)); err != nil {
		return err
	}
	switch {
	case header.Type == format.DictionaryPage && header.DictionaryPageHeader.Valid:
		if page, err = r.file.unpack(r.codec, page, size); err == nil {
			r.dictionary, err = r.file.decodeValues(r.column, format.Plain, page, max(0, int(header.DictionaryPageHeader.V.NumValues)))
		}
		return err
	case header.Type == format.DataPage && header.DataPageHeader.Valid:
		return r.readPage(&header.DataPageHeader.V, page, size)
	case header.Type == format.DataPageV2 && header.DataPageHeaderV2.Valid:
		return r.readPageV2(&header.DataPageHeaderV2.V, page, size)
	}
	return fmt.Errorf("it has a page of the unknown type %d", header.Type)
}

func (r *cursor) readPage(header *format.DataPageHeader, page []byte, size int) error {
	page, err := r.file.unpack(r.codec, page, size)
	var levels [2][]byte
	for i, how := range []format.Encoding{header.RepetitionLevelEncoding, header.DefinitionLevelEncoding} {
		switch {
		case err != nil || []byte{r.column.repeated, r.column.defined}[i] == 0:
		case how != format.RLE:
			err = unsupported{fmt.Sprintf("levels in the encoding %v", how)}
		default:
			levels[i], page, err = cutPrefixed(page)
		}
	}
	if err != nil {
		return err
	}
	return r.decode(int(header.NumValues), levels[0], levels[1], header.Encoding, page)
}

func (r *cursor) readPageV2(header *format.DataPageHeaderV2, page []byte, size int) (err error) {
	middle := int(header.RepetitionLevelsByteLength)
	end := middle + int(header.DefinitionLevelsByteLength)
	if middle < 0 || end < middle || end > min(len(page), size) {
		return errCount
	}
	data := page[end:]
	if !header.IsCompressed.Valid || header.IsCompressed.V {
		if data, err = r.file.unpack(r.codec, data, size-end); err != nil {
			return err
		}
	}
	return r.decode(int(header.NumValues), page[:middle], page[middle:end], header.Encoding, data)
}

func (r *cursor) decode(slots int, repetitions, definitions []byte, how format.Encoding, data []byte) (err error) {
	if slots < 0 || int64(slots) > r.unread {
		return errCount
	}
	if err := memory.Check("a Parquet page", 10*int64(slots)); err != nil {
		return err
	}
	c, count := r.column, slots
	r.unread, r.slots, r.slot, r.value, r.indices = r.unread-int64(slots), slots, 0, 0, nil
	if slots == 0 {
		return nil
	}
	if c.repeated > 0 {
		if r.repetitions, err = decodeLevels(repetitions, bits.Len8(c.repeated), slots); err != nil {
			return err
		}
	}
	if c.defined > 0 {
		if r.definitions, err = decodeLevels(definitions, bits.Len8(c.defined), slots); err != nil {
			return err
		}
		count = bytes.Count(r.definitions, []byte{c.defined})
	}
	if how == format.PlainDictionary || how == format.RLEDictionary { //nolint:staticcheck // older files have the first
		r.indices, err = decodeIndices(data, count, r.dictionary.len())
	} else {
		r.values, err = r.file.decodeValues(c, how, data, count)
	}
	return err
}
