package split

import (
	"encoding/base64"
	"encoding/binary"
	"slices"
)

// Stored is a split as a run keeps it. With it the run finds the same test rows whatever becomes of the rules,
// and other data can be checked for rows that its model has seen.
type Stored struct {
	// Rule spells the options that drew the split, and Rows counts the rows of the file.
	Rule string `json:"rule"`
	Rows int    `json:"rows"`
	// Test has a bit for each row, from the lowest of the first byte, which is set where the row is held out.
	Test []byte `json:"test"`
	// Trained has the rows that the model has learnt from, in this run or one that it started from. Tested has the held-out ones.
	Trained Keys `json:"trained,omitempty"`
	Tested  Keys `json:"tested,omitempty"`
}

// Store returns the split of so many rows that holds these out.
func Store(rule string, rows int, test []int) *Stored {
	s := &Stored{Rule: rule, Rows: rows, Test: make([]byte, (rows+7)/8)}
	for _, row := range test {
		s.Test[row/8] |= 1 << (row % 8)
	}
	return s
}

// Apply divides the rows that have a class. It fails if s is nil, or is for another rule or number of rows.
func (s *Stored) Apply(rule string, classes []int32) (Split, bool) {
	if s == nil || s.Rule != rule || s.Rows != len(classes) || len(s.Test) != (s.Rows+7)/8 {
		return Split{}, false
	}
	parts := Splitter{Classes: classes}.divide(func(row int) bool { return s.Test[row/8]>>(row%8)&1 == 1 })
	return parts, len(parts.Train) > 0
}

// Keys is a set of rows, by the hashes of their features in ascending order. Its text is base64 of little-endian numbers.
type Keys []uint64

// With returns the set with more keys.
func (k Keys) With(more ...uint64) Keys {
	all := slices.Concat(k, more)
	slices.Sort(all)
	return slices.Compact(all)
}

// Has reports whether the set has a key.
func (k Keys) Has(key uint64) bool {
	_, ok := slices.BinarySearch(k, key)
	return ok
}

// MarshalText implements encoding.TextMarshaler.
func (k Keys) MarshalText() ([]byte, error) {
	raw, err := binary.Append(nil, binary.LittleEndian, []uint64(k))
	return base64.StdEncoding.AppendEncode(nil, raw), err
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (k *Keys) UnmarshalText(text []byte) error {
	raw, err := base64.StdEncoding.AppendDecode(nil, text)
	if *k = make(Keys, len(raw)/8); err == nil {
		_, err = binary.Decode(raw, binary.LittleEndian, []uint64(*k))
	}
	return err
}

// Continue holds rows out as an earlier run did: those that it learnt from are not held out, nor are their groups,
// those that it held out stay so, and enough of the others join them to make up the fraction, though never all. Keys has each row's.
func (s Splitter) Continue(earlier *Stored, keys []uint64, fraction float64, seed uint64) Split {
	fresh, held := s, make([]bool, len(keys))
	fresh.Classes = slices.Clone(s.Classes)
	for _, group := range s.members() {
		trained := slices.ContainsFunc(group, func(row int) bool { return earlier.Trained.Has(keys[row]) })
		if trained || slices.ContainsFunc(group, func(row int) bool { return earlier.Tested.Has(keys[row]) }) {
			for _, row := range group {
				fresh.Classes[row], held[row] = -1, !trained
			}
		}
	}
	const mostOfFresh = 2.0 / 3
	known := s.divide(func(row int) bool { return held[row] })
	wanted := fraction*float64(len(known.Train)+len(known.Test)) - float64(len(known.Test))
	share := min(max(wanted/float64(max(len(fresh.divide(func(int) bool { return false }).Train), 1)), fraction), max(mostOfFresh, fraction))
	for _, row := range fresh.HoldOut(share, seed).Test {
		held[row] = true
	}
	return s.divide(func(row int) bool { return held[row] })
}
