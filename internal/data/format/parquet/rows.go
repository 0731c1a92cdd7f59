package parquet

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/format"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
)

// rowWriter gathers the columns' values into rows.
type rowWriter struct {
	builder   *table.Builder
	cells     [][]byte
	rows      int
	textBytes int64
	// rowBytes is the stored size of the values in cells.
	rowBytes int
}

func (f *file) readGroup(group *format.RowGroup, w *rowWriter) error {
	cursors, writers := make([]*cursor, len(f.columns)), make([]func(int, []byte), len(f.columns))
	cells := w.cells
	for i, c := range f.columns {
		var err error
		if cursors[i], err = f.newCursor(c, group); err != nil {
			return c.fail(err)
		}
		writers[i], cells = w.writerOf(c, cells)
	}
	for range group.NumRows {
		for i := range w.cells {
			w.cells[i] = w.cells[i][:0]
		}
		for i, cursor := range cursors {
			if err := cursor.eachItem(writers[i]); err != nil {
				return cursor.column.fail(err)
			}
			if w.rowBytes > input.MaxLine {
				return fmt.Errorf("row %d is longer than the limit of %d MiB", w.rows+1, input.MaxLine>>20)
			}
		}
		w.rows, w.textBytes, w.rowBytes = w.rows+1, w.textBytes+int64(w.rowBytes), 0
		if err := input.CheckCells(len(f.content), 0, w.textBytes); err != nil {
			return err
		}
		if err := w.builder.Add(w.rows, w.cells); err != nil {
			return err
		}
	}
	for _, cursor := range cursors {
		if cursor.unread > 0 || cursor.slot < cursor.slots {
			return cursor.column.fail(errors.New("it has more values than the file has rows"))
		}
	}
	return nil
}

// writerOf returns what writes a column's values into the first of cells, and the cells that it leaves.
func (w *rowWriter) writerOf(c *column, cells [][]byte) (write func(index int, value []byte), rest [][]byte) {
	if c.isSpread() {
		return func(index int, value []byte) { cells[index] = c.spell(cells[index], value) }, cells[c.items:]
	}
	return func(_ int, value []byte) {
		if w.rowBytes += len(value); w.rowBytes > input.MaxLine {
			return
		}
		if len(cells[0]) > 0 {
			cells[0] = append(cells[0], ' ')
		}
		cells[0] = c.spell(cells[0], value)
	}, cells[1:]
}
