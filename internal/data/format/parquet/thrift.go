package parquet

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/encoding/thrift"

	"github.com/trish-gpu/trish-gpu/internal/memory"
)

const (
	maxThriftDepth = 32
	// structBytes is about what the largest of the footer's structs takes once it is decoded.
	structBytes = 600
)

// unmarshal decodes the struct that data starts with, and returns its length. The library allocates whatever a
// list claims, and recurses without bound, so the bytes are walked first.
func unmarshal(data []byte, into any) (int, error) {
	var protocol thrift.CompactProtocol
	w := thriftWalk{Reader: protocol.NewReaderFromBytes(data)}
	if err := w.value(thrift.STRUCT, 0); err != nil {
		return 0, err
	}
	if w.structs > maxChunks {
		return 0, fmt.Errorf("it lists more than the limit of %d items", maxChunks)
	}
	if err := memory.Check("the Parquet footer", w.structs*structBytes); err != nil {
		return 0, err
	}
	length := w.BytesRead()
	return length, thrift.NewDecoder(protocol.NewReaderFromBytes(data[:length])).Decode(into)
}

type thriftWalk struct {
	thrift.Reader
	// structs counts those that are a list's items.
	structs int64
}

func (w *thriftWalk) value(kind thrift.Type, depth int) (err error) {
	if depth > maxThriftDepth {
		return errors.New("it is nested too deeply")
	}
	switch kind {
	case thrift.TRUE, thrift.FALSE, thrift.I8:
		_, err = w.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = w.ReadInt64()
	case thrift.DOUBLE:
		_, err = w.ReadFloat64()
	case thrift.BINARY:
		_, err = w.ReadBytes()
	case thrift.LIST:
		return w.list(depth)
	case thrift.STRUCT:
		return w.fields(depth)
	default:
		return fmt.Errorf("it has a value of the unknown type %d", kind)
	}
	return err
}

func (w *thriftWalk) list(depth int) error {
	list, err := w.ReadList()
	if list.Type == thrift.STRUCT {
		w.structs += int64(list.Size)
	}
	for i := int32(0); i < list.Size && err == nil; i++ {
		err = w.value(list.Type, depth+1)
	}
	return err
}

func (w *thriftWalk) fields(depth int) error {
	for {
		field, err := w.ReadField()
		if err != nil || field.Type == thrift.STOP {
			return err
		}
		// A boolean field has its value in its type.
		if field.Type != thrift.TRUE && field.Type != thrift.FALSE {
			if err := w.value(field.Type, depth+1); err != nil {
				return err
			}
		}
	}
}
