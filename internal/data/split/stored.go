package split

// Stored is a split as a run keeps it, so that it finds the same test rows whatever becomes of the rules.
type Stored struct {
	// Rows counts those of the file.
	Rows int `json:"rows"`
	// Test has a bit for each row, from the lowest of the first byte, which is set where the row is held out.
	Test []byte `json:"test"`
}

// Store returns the split of so many rows that holds these out.
func Store(rows int, test []int) *Stored {
	s := &Stored{Rows: rows, Test: make([]byte, (rows+7)/8)}
	for _, row := range test {
		s.Test[row/8] |= 1 << (row % 8)
	}
	return s
}

// Apply divides the rows that have a class. It fails if s is nil, or is for another number of rows.
func (s *Stored) Apply(classes []int32) (parts Split, ok bool) {
	if s == nil || s.Rows != len(classes) || len(s.Test) != (s.Rows+7)/8 {
		return parts, false
	}
	for row, class := range classes {
		switch {
		case class < 0:
		case s.Test[row/8]>>(row%8)&1 == 1:
			parts.Test = append(parts.Test, row)
		default:
			parts.Train = append(parts.Train, row)
		}
	}
	return parts, len(parts.Train) > 0
}
