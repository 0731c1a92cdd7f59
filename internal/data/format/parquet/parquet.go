// Package parquet reads a Parquet file as a table. A struct's field is the column a.b. The numbers in a list are
// the columns a.0, a.1 and so on, and its strings are one cell.
package parquet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

const magic = "PAR1"

// Is says whether a file that starts with head is Parquet. A page or the footer follows the magic word.
func Is(head []byte) bool { return bytes.HasPrefix(head, []byte(magic+"\x15")) }

type reader struct {
	file *parquet.File
	// size is that of the file as it is stored.
	size    int
	columns []*column
	named   map[string]*column
}

// Read reads a whole file.
func Read(content []byte, options table.Options, notes *input.Notes) (parsed *frame.Frame, err error) {
	defer input.Recover("the Parquet file", &err)
	r, err := open(content)
	if err != nil {
		return nil, err
	}
	r.followHuggingFace()
	r.followSpark()
	r.followPandas()
	if err := r.survey(); err != nil {
		return nil, err
	}
	names, err := r.layOut(notes)
	if err != nil {
		return nil, err
	}
	options.Unit = "row"
	builder, cells, number, textBytes := table.NewBuilder(names, options, notes), make([]frame.Value, len(names)), 0, 0
	classes := slices.DeleteFunc(slices.Clone(r.columns), func(c *column) bool { return !c.isClass })
	for _, c := range classes {
		if builder.Nominal(c.first); len(classes) == 1 {
			builder.Label(c.first)
		}
	}
	err = r.eachRow(func(row [][]parquet.Value) error {
		clear(cells)
		number++
		for _, c := range r.columns {
			switch {
			case c.leftOut || c.isPart:
			case c.sparseSize(row) > 0:
				if err := c.writeSparse(cells[c.first:][:c.sparseSize(row)], row); err != nil {
					builder.Reject(number, err)
					return nil
				}
			default:
				textBytes += c.write(cells[c.first:][:c.width], row)
			}
		}
		return cmp.Or(input.CheckCells(r.size, 0, int64(textBytes)), builder.AddValues(number, cells))
	})
	if err != nil {
		return nil, err
	}
	return builder.Table()
}

func open(content []byte) (*reader, error) {
	footer, err := readFooter(content)
	if err != nil {
		return nil, err
	}
	r, schema := &reader{size: len(content), named: make(map[string]*column)}, []format.SchemaElement(footer.Schema)
	if r.columns, err = appendLeaves(nil, &schema, 1, column{}, 0, 0); err != nil {
		return nil, err
	}
	footer.Schema = footer.Schema[:len(footer.Schema)-len(schema)]
	if content, err = checkedCopy(content, footer, r.columns); err != nil {
		return nil, err
	}
	if r.file, err = parquet.OpenFile(bytes.NewReader(content), int64(len(content)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true)); err != nil {
		return nil, fmt.Errorf("the Parquet file can't be read: %w", err)
	}
	for i, path := range r.file.Schema().Columns() {
		leaf, _ := r.file.Schema().Lookup(path...)
		r.columns[i].chooseValue(leaf.Node.Type())
		r.named[r.columns[i].name] = r.columns[i]
	}
	return r, nil
}

// eachRow hands use the values of each column, which has several where it is a list.
func (r *reader) eachRow(use func(row [][]parquet.Value) error) error {
	batch, row := make([]parquet.Row, 1), make([][]parquet.Value, len(r.columns))
	for _, group := range r.file.RowGroups() {
		rows := group.Rows()
		for range group.NumRows() {
			n, err := rows.ReadRows(batch)
			if err != nil && !errors.Is(err, io.EOF) {
				return fmt.Errorf("the Parquet file is damaged: %w", err)
			}
			found := 0
			batch[0].Range(func(i int, values []parquet.Value) bool {
				row[i], found = values, found+min(len(values), 1)
				return true
			})
			if n == 0 || found < len(row) {
				return errors.New("a Parquet column has fewer values than the file has rows")
			}
			if err := use(row); err != nil {
				return err
			}
		}
		if n, _ := rows.ReadRows(batch); n > 0 {
			return errors.New("a Parquet column has more values than the file has rows")
		}
		_ = rows.Close()
	}
	return nil
}

// survey reads the rows ahead, if there are lists whose length is not known, or bytes that may not be text.
func (r *reader) survey() error {
	if !slices.ContainsFunc(r.columns, func(c *column) bool { return !c.leftOut && (c.spread || c.value == nil) }) {
		return nil
	}
	return r.eachRow(func(row [][]parquet.Value) error {
		for i, c := range r.columns {
			c.width = max(c.width, c.sparseSize(row))
			for item, v := range c.items(row[i]) {
				if c.width = max(c.width, item+1); c.value == nil && !c.isPicture {
					c.isPicture = c.repeated == 0 && picture.Is(v.ByteArray())
					c.leftOut = c.leftOut || !utf8.Valid(v.ByteArray()) || bytes.IndexByte(v.ByteArray(), 0) >= 0
				}
			}
		}
		return nil
	})
}

// items yields the values that are not null. A null in a list keeps its index.
func (c *column) items(values []parquet.Value) func(func(int, parquet.Value) bool) {
	return func(yield func(int, parquet.Value) bool) {
		item := 0
		for _, v := range values {
			if !v.IsNull() && !yield(item, v) {
				return
			}
			if uint(v.DefinitionLevel()) >= c.listed {
				item++
			}
		}
	}
}

// layOut gives each column its place in the table, and returns the names there.
func (r *reader) layOut(notes *input.Notes) (names []string, err error) {
	var leftOut []string
	for _, c := range r.columns {
		if c.isPicture {
			r.adoptPictures(c)
		}
	}
	for _, c := range slices.SortedStableFunc(slices.Values(r.columns), func(a, b *column) int { return a.rank - b.rank }) {
		if c.first = len(names); c.value == nil {
			c.value = text
		}
		switch {
		case c.isPart:
		case c.leftOut:
			leftOut = append(leftOut, c.name)
		case !c.spread:
			names, c.width = append(names, c.name), 1
		case len(names)+c.width > frame.MaxColumns:
			return nil, fmt.Errorf("with its lists, the table has more than the limit of %d columns", frame.MaxColumns)
		default:
			for i := range c.width {
				names = append(names, spell.Item(c.name, i))
			}
		}
	}
	if len(names) == 0 {
		return nil, errors.New("the Parquet file has no column of numbers or text")
	} else if len(leftOut) > 0 {
		notes.Add("Left out as maps or binary data: %s.", input.List(slices.Compact(leftOut)))
	}
	return names, input.CheckCells(r.size, float64(r.file.NumRows())*float64(len(names)), 0)
}

// write fills the column's cells of one row, and returns the size of their text.
func (c *column) write(cells []frame.Value, row [][]parquet.Value) (size int) {
	var joined []byte
	for item, v := range c.items(row[c.index]) {
		if v.Kind() == parquet.ByteArray {
			size += len(v.ByteArray())
		}
		switch {
		case c.isPicture && c.path != nil && !row[c.path.index][0].IsNull():
			cells[0] = frame.PictureBytes(v.ByteArray(), row[c.path.index][0].String())
		case c.isPicture:
			cells[0] = frame.PictureBytes(v.ByteArray(), "")
		case c.spread || c.repeated == 0:
			cells[item] = c.value(v)
		case size <= input.MaxLine:
			joined = append(append(joined, ' '), c.value(v).Spell()...)
			cells[0] = frame.Text(joined)
		default:
			return math.MaxInt32
		}
	}
	return size
}
