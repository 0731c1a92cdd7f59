package table

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/words"
	"github.com/trish-gpu/trish-gpu/model"
)

// worker encodes one run of rows after another.
type worker struct {
	*Encoder
	rows []int
	// parsed holds a number or a category's slot for each row and column.
	parsed  []float64
	text    words.Encoder
	numbers []float32
	// indices and values are the sparse entries of the run so far.
	indices []int32
	values  []float32
	// found is nil, or has the run's rows with each oddity in each column.
	found [][oddityKinds]input.Tally
}

// parse reads the numbers and the categories of a run. It goes down each column, as the cells lie in memory.
func (w *worker) parse(rows []int) error {
	width := len(w.columns)
	w.rows, w.parsed = rows, slices.Grow(w.parsed[:0], len(rows)*width)[:len(rows)*width]
	for i := range w.columns {
		c := &w.columns[i]
		if c.vocabulary != nil || c.Pixels > 0 {
			continue
		}
		for n, row := range rows {
			if c.slots != nil {
				w.parsed[n*width+i] = float64(w.category(i, row))
				continue
			}
			value, err := c.source.Number(row)
			if err != nil {
				return err
			}
			if w.parsed[n*width+i] = value; !math.IsNaN(value) {
				continue
			}
			if w.find(i, missingNumber, row); isFailure(c.source.Cell(row)) {
				w.find(i, failedNumber, row)
			}
		}
	}
	return nil
}

// dense writes row n of the run into zeros.
func (w *worker) dense(n int, sample []float32) error {
	for i, parsed := range w.parsed[n*len(w.columns):][:len(w.columns)] {
		switch c := &w.columns[i]; {
		case c.slots != nil:
			if parsed >= 0 {
				sample[c.offset+int(parsed)] = 1
			}
		case c.vocabulary != nil:
			slots, values := w.words(i, w.rows[n])
			for j, slot := range slots {
				sample[c.offset+int(slot)] = values[j]
			}
		default:
			if err := c.number(w.rows[n], parsed, sample[c.offset:]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *worker) mostEntries(rows []int) int64 {
	n := int64(len(rows)) * int64(w.fixed)
	for i := range w.columns {
		if c := &w.columns[i]; c.vocabulary != nil {
			for _, row := range rows {
				slots, _ := w.text.Encode(c.vocabulary, c.source.prose(row))
				n += int64(len(slots))
			}
		}
	}
	return n
}

// sparse appends the entries of row n of the run.
func (w *worker) sparse(n int) error {
	for i, parsed := range w.parsed[n*len(w.columns):][:len(w.columns)] {
		switch c := &w.columns[i]; {
		case c.slots != nil:
			if parsed >= 0 {
				w.put(c.offset+int(parsed), 1)
			}
		case c.vocabulary != nil:
			slots, values := w.words(i, w.rows[n])
			for j, slot := range slots {
				w.put(c.offset+int(slot), values[j])
			}
		default:
			w.numbers = slices.Grow(w.numbers[:0], c.inputs)[:c.inputs]
			if err := c.number(w.rows[n], parsed, w.numbers); err != nil {
				return err
			}
			for j, value := range w.numbers {
				// −0 stays, since a checksum can tell it from 0.
				if math.Float32bits(value) != 0 {
					w.put(c.offset+j, value)
				}
			}
		}
	}
	return nil
}

func (w *worker) put(index int, value float32) {
	w.indices, w.values = append(w.indices, int32(index)), append(w.values, value)
}

func (c *columnEncoder) number(row int, value float64, inputs []float32) error {
	switch {
	case c.Pixels > 0:
		readList(c.source.Cell(row), inputs[:c.Pixels])
	case c.Role == model.PixelColumn:
		inputs[0] = float32(value)
	default:
		if c.Encode(value, inputs); math.IsInf(float64(inputs[0]), 0) {
			return c.source.check(c.Column, row)
		}
	}
	return nil
}

// category returns which input a row's value sets, or −1 for a missing value.
func (w *worker) category(i, row int) int {
	slot, match := w.columns[i].slot(w.columns[i].source.Cell(row))
	switch match {
	case label.Respelled:
		w.find(i, respelledCategory, row)
	case label.Unseen:
		w.find(i, unseenCategory, row)
	}
	return slot
}

func (c *columnEncoder) slot(cell []byte) (int, label.Match) {
	if slot, ok := c.slots[string(cell)]; ok {
		return slot, label.Exact
	}
	name := category(cell)
	if name == "" {
		return -1, label.Exact
	}
	return c.index.Find(name)
}

func (w *worker) words(i, row int) ([]int32, []float32) {
	text := w.columns[i].source.prose(row)
	slots, values := w.text.Encode(w.columns[i].vocabulary, text)
	if len(slots) == 0 && len(text) > 0 {
		w.find(i, unknownWords, row)
	}
	if deviation := float32(w.columns[i].Deviation); deviation != 0 {
		for j := range values {
			values[j] /= deviation
		}
	}
	return slots, values
}
