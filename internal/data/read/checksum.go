package read

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"strings"
	"unsafe"

	"github.com/trish-gpu/trish-gpu/model"
)

// Checksum identifies the data of a run as the network sees it, so a file that is only moved,
// compressed or saved in another encoding keeps its checksum. It is in parts, to tell what changed.
type Checksum struct {
	Shape      string        `json:"shape"`
	Classes    int           `json:"classes"`
	ClassNames string        `json:"class_names"`
	Train      SplitChecksum `json:"train"`
	Test       SplitChecksum `json:"test"`
}

// SplitChecksum is the part of a Checksum that covers one split.
type SplitChecksum struct {
	Rows   int    `json:"rows"`
	Labels string `json:"labels"`
	Values string `json:"values"`
}

// Checksum reads all of the set's data.
func (s *Set) Checksum() Checksum {
	var names digest
	for _, name := range s.Classes {
		names.add(binary.LittleEndian.AppendUint32(nil, uint32(len(name))))
		names.add([]byte(name))
	}
	return Checksum{
		Shape:      s.Train.Shape.String(),
		Classes:    len(s.Classes),
		ClassNames: names.String(),
		Train:      ChecksumOf(s.Train),
		Test:       ChecksumOf(s.Test),
	}
}

// sparseTable starts the checksum of a table's values where they are held without their zeros.
const sparseTable = "sparse "

// ChecksumOf returns that of one split, which may be nil.
func ChecksumOf(s *Split) SplitChecksum {
	if s = s.Known(); s == nil {
		return SplitChecksum{}
	}
	var labels, values digest
	labels.add(littleEndian(s.Labels))
	labels.add(littleEndian(s.Values))
	switch {
	case s.Keys != nil:
		values.add(littleEndian(s.Keys))
	case s.Sparse != nil:
		values.add(littleEndian(s.Sparse.RowStart))
		values.add(littleEndian(s.Sparse.Columns))
		values.add(littleEndian(s.Sparse.Values))
	case s.Pixels != nil:
		values.add(s.Pixels)
		values.add(littleEndian([]float32{s.PixelScale}))
	default:
		values.add(littleEndian(s.Dense))
	}
	values.add(littleEndian(s.ChannelMean))
	values.add(littleEndian(s.ChannelDeviation))
	sum := SplitChecksum{Rows: s.Len(), Labels: labels.String(), Values: values.String()}
	if s.Sparse != nil && s.Encoding != nil && s.Encoding.Kind == model.TableInput {
		sum.Values = sparseTable + sum.Values
	}
	return sum
}

// Changes says how the data differs from what it was before, one phrase for each difference.
func (c Checksum) Changes(before Checksum) []string {
	var changes []string
	if c.Shape != before.Shape {
		changes = append(changes, fmt.Sprintf("the shape of a sample was %s and is now %s", before.Shape, c.Shape))
	}
	if c.Classes != before.Classes {
		changes = append(changes, fmt.Sprintf("there were %d classes and are now %d", before.Classes, c.Classes))
	} else if c.ClassNames != before.ClassNames {
		changes = append(changes, "the names of the classes changed")
	}
	changes = append(changes, c.Train.changes(before.Train, "training")...)
	return append(changes, c.Test.changes(before.Test, "test")...)
}

func (c SplitChecksum) changes(before SplitChecksum, name string) []string {
	if c.Rows != before.Rows {
		return []string{fmt.Sprintf("the %s data had %d rows and now has %d", name, before.Rows, c.Rows)}
	}
	var changes []string
	if c.Labels != before.Labels {
		changes = append(changes, fmt.Sprintf("the labels of the %s data changed", name))
	}
	// Before version 4, every table was hashed as a dense one.
	if c.Values != before.Values && (!strings.HasPrefix(c.Values, sparseTable) || strings.HasPrefix(before.Values, sparseTable)) {
		changes = append(changes, fmt.Sprintf("the values of the %s data changed", name))
	}
	return changes
}

// digest is two CRCs with coprime polynomials: as strong against accidents as one of 64 bits,
// and computed in hardware, so that it adds little to a run of one epoch.
type digest struct{ ieee, castagnoli uint32 }

func (d *digest) add(data []byte) {
	d.ieee = crc32.Update(d.ieee, crc32.IEEETable, data)
	d.castagnoli = crc32.Update(d.castagnoli, crc32.MakeTable(crc32.Castagnoli), data)
}

func (d digest) String() string { return fmt.Sprintf("%08x%08x", d.ieee, d.castagnoli) }

// littleEndian returns the bytes of values, without a copy on a little-endian machine.
func littleEndian[T int32 | int64 | uint64 | float32 | float64](values []T) []byte {
	if len(values) > 0 && binary.NativeEndian.Uint16([]byte{1, 0}) == 1 {
		return unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), len(values)*int(unsafe.Sizeof(values[0])))
	}
	data, _ := binary.Append(nil, binary.LittleEndian, values) // it fails only for types of no fixed size
	return data
}
