package parquet

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// readFooter holds what the footer claims against the limits.
func readFooter(content []byte) (*format.FileMetaData, error) {
	end := len(content) - 4 - len(magic)
	if end < len(magic) || !bytes.HasSuffix(content, []byte(magic)) {
		return nil, errors.New("the Parquet file is cut short: it lacks its footer")
	}
	length := int(binary.LittleEndian.Uint32(content[end:]))
	if length > end {
		return nil, fmt.Errorf("the Parquet footer claims %d bytes, and the file has %d", length, len(content))
	}
	footer := new(format.FileMetaData)
	if _, err := unmarshal(content[end-length:end], footer); err != nil {
		return nil, fmt.Errorf("the Parquet footer can't be read: %w", err)
	}
	if footer.EncryptionAlgorithm.Value != nil {
		return nil, errors.New("the Parquet file is encrypted")
	}
	footer.RowGroups, footer.NumRows = slices.DeleteFunc(footer.RowGroups, func(group format.RowGroup) bool { return group.NumRows == 0 }), 0
	values := 0.0
	for _, group := range footer.RowGroups {
		if group.NumRows < 0 || group.NumRows > input.MaxRows-footer.NumRows {
			return nil, fmt.Errorf("a Parquet row group claims %d rows, and a file has from 0 to the limit of %d rows", group.NumRows, input.MaxRows)
		}
		footer.NumRows += group.NumRows
		for i := range group.Columns {
			values += float64(max(group.NumRows, group.Columns[i].MetaData.NumValues))
		}
	}
	return footer, input.CheckCells(len(content), values, 0)
}

// unmarshal decodes the struct that data starts with, and returns its length.
func unmarshal(data []byte, into any) (int, error) {
	r := &boundedReader{thriftReader: new(thrift.CompactProtocol).NewReaderFromBytes(data), size: len(data)}
	err := thrift.NewDecoder(r).Decode(into)
	if errors.Is(err, errClaim) {
		err = errClaim // without the path to it, which may be as long as the data
	}
	return r.BytesRead(), err
}

// boundedReader keeps the decoder from allocating whatever a list claims, and from recursing without end.
type boundedReader struct {
	thriftReader
	// open counts the structs that have been announced and have not ended.
	size, open int
}

type thriftReader = thrift.Reader

const maxOpen = 1 << 17

var errClaim = errors.New("it claims more than it can hold")

func (r *boundedReader) ReadField() (thrift.Field, error) {
	field, err := r.thriftReader.ReadField()
	if field.Type == thrift.STOP {
		r.open--
	}
	return field, cmp.Or(err, r.announce(field.Type, 1, thrift.SET))
}

func (r *boundedReader) ReadList() (thrift.List, error) {
	list, err := r.thriftReader.ReadList()
	const itemBytes = 600 // of the largest struct
	return list, cmp.Or(err, r.announce(list.Type, int(list.Size), thrift.LIST), memory.Check("the Parquet footer", itemBytes*int64(list.Size)))
}

// announce refuses the containers that Parquet never has in that place.
func (r *boundedReader) announce(kind thrift.Type, count int, never thrift.Type) error {
	if kind == thrift.STRUCT {
		r.open += count
	}
	if kind == never || kind == thrift.SET || kind == thrift.MAP || r.open > maxOpen || count > r.size {
		return errClaim
	}
	return nil
}
