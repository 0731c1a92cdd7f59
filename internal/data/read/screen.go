package read

import (
	"errors"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// screener is data whose rows have to be tried, to know whether they can be read.
type screener interface {
	// screen adds the index of each row that cannot be read to bad. It runs before classes are counted and rows
	// are held out, and no later call is given those rows. The schema is nil where the data has yet to decide it.
	screen(schema *Schema, bad *input.BadRows) error
}

// screen refuses the rows that cannot be read, or drops them.
func (s *source) screen(schema *Schema) error {
	data, ok := s.data.(screener)
	if !ok {
		return nil
	}
	var bad input.BadRows
	err := data.screen(schema, &bad)
	if err == nil {
		err = s.dropBad(&bad, bad.Has)
	}
	if err != nil {
		return s.fail(err)
	}
	return nil
}

func (s *source) dropBad(bad *input.BadRows, isBad func(row int) bool) error {
	if err := bad.Settle(s.options.SkipBad, s.notes); err != nil || bad.Len() == 0 {
		return err
	}
	column := s.data.labels()
	if column.Drop(isBad); len(column.Readable()) == 0 && (s.parts == nil || s.parts.rows == 0) {
		return errors.New("nothing is left. " + strings.TrimSuffix((*s.notes)[len(*s.notes)-1], "."))
	}
	return nil
}
