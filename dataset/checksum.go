package dataset

import (
	"encoding/binary"
	"fmt"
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
		Train:      checksum(s.Train),
		Test:       checksum(s.Test),
	}
}

func checksum(s *Split) SplitChecksum {
	if s == nil {
		return SplitChecksum{}
	}
	var labels, values digest
	labels.add(littleEndian(s.Labels))
	switch {
	case s.Sparse != nil && s.OfTable:
		values.addAsDense(s.Sparse, s.Shape.Size())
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
	return SplitChecksum{Rows: s.Len(), Labels: labels.String(), Values: values.String()}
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
	if c.Values != before.Values {
		changes = append(changes, fmt.Sprintf("the values of the %s data changed", name))
	}
	return changes
}
