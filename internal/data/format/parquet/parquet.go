// Package parquet reads a Parquet file as the CSV file that holds the same values. A struct's field is the
// column a.b. The numbers in a list are the columns a.0, a.1 and so on, and its strings are one cell.
//
// It uses the library's decoders and not its reader, which allocates whatever a damaged file claims.
package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go/format"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

const (
	magic = "PAR1"
	// maxChunks bounds the footer's lists together, which have about four items for each column of each row group.
	maxChunks  = 1 << 23
	maxPage    = 1 << 30
	maxColumns = 1 << 20
	maxDepth   = 64
	maxName    = 1 << 10
)

// Is says whether a file that starts with head is Parquet. A page or the footer follows the magic word.
func Is(head []byte) bool { return bytes.HasPrefix(head, []byte(magic+"\x15")) }

// unsupported is a feature that the file may rightly have.
type unsupported struct{ what string }

func (u unsupported) Error() string {
	return "it has " + u.what + ", which is not supported; write the file again with pandas or pyarrow"
}

type file struct {
	codecs
	content []byte
	groups  []format.RowGroup
	columns []*column
	// unpacked counts the bytes of the pages that this pass has read.
	unpacked int64
}

// Read reads a whole file.
func Read(content []byte, options table.Options, notes *input.Notes) (parsed *frame.Frame, err error) {
	defer input.Recover("the Parquet file", &err)
	f, err := open(content)
	if err != nil {
		return nil, err
	}
	rows, err := f.countRows()
	if err != nil {
		return nil, err
	}
	for _, c := range f.columns {
		if err := f.survey(c); err != nil {
			return nil, c.fail(err)
		}
	}
	f.leaveOut(notes)
	names, err := f.names(rows)
	if err != nil {
		return nil, err
	}
	options.Unit, f.unpacked = "row", 0
	w := rowWriter{builder: table.NewBuilder(names, options, notes), cells: make([][]byte, len(names))}
	for i := range f.groups {
		if err := f.readGroup(&f.groups[i], &w); err != nil {
			return nil, err
		}
	}
	return w.builder.Table()
}

func open(content []byte) (*file, error) {
	end := len(content) - 4 - len(magic)
	if end < len(magic) || !bytes.HasSuffix(content, []byte(magic)) {
		return nil, errors.New("the Parquet file is cut short: it lacks its footer")
	}
	length := int64(binary.LittleEndian.Uint32(content[end:]))
	if length > int64(end) {
		return nil, fmt.Errorf("the Parquet footer claims %d bytes, and the file has %d", length, len(content))
	}
	var meta format.FileMetaData
	_, err := unmarshal(content[end-int(length):end], &meta)
	f := &file{content: content}
	if err == nil {
		f.columns, err = columnsOf(meta.Schema)
	}
	if err != nil {
		return nil, fmt.Errorf("the Parquet footer can't be read: %w", err)
	}
	if meta.EncryptionAlgorithm.Value != nil {
		return nil, errors.New("the Parquet file is encrypted")
	}
	f.groups = slices.DeleteFunc(meta.RowGroups, func(group format.RowGroup) bool { return group.NumRows == 0 })
	followPandas(f.columns, meta.KeyValueMetadata)
	return f, nil
}

// countRows holds what the footer claims against the limits.
func (f *file) countRows() (int, error) {
	rows, slots := 0, 0.0
	for _, group := range f.groups {
		if group.NumRows < 0 || group.NumRows > int64(input.MaxRows-rows) {
			return 0, fmt.Errorf("a Parquet row group claims %d rows, and a file has from 0 to the limit of %d rows", group.NumRows, input.MaxRows)
		}
		rows += int(group.NumRows)
		for i := range group.Columns {
			slots += float64(max(group.NumRows, group.Columns[i].MetaData.NumValues))
		}
	}
	return rows, input.CheckCells(len(f.content), slots, 0)
}

// reserve allows for a page of this size.
func (f *file) reserve(size int64) error {
	if size > maxPage {
		return fmt.Errorf("a page claims more than the limit of %d GiB", maxPage>>30)
	}
	f.unpacked += size
	if err := input.CheckExpansion(int64(len(f.content)), f.unpacked); err != nil {
		return err
	}
	return memory.Check("a Parquet page", 2*size)
}

func (c *column) fail(err error) error {
	return fmt.Errorf("the Parquet column %s can't be read: %w", input.Quote(c.name), err)
}

// survey reads a column ahead of the rows, if its cells depend on all of its values.
func (f *file) survey(c *column) error {
	var look func(index int, value []byte)
	switch {
	case c.inMap:
		return nil
	case c.isSpread():
		look = func(index int, _ []byte) { c.items = max(c.items, index+1) }
	case c.moment != nil && c.zone == nil:
		look = func(_ int, value []byte) { c.precision = max(c.precision, spell.PrecisionOf(c.moment(value))) }
	case c.text == nil && c.moment == nil && !c.isString:
		look = func(_ int, value []byte) {
			c.isBinary = c.isBinary || !utf8.Valid(value) || bytes.IndexByte(value, 0) >= 0
		}
	default:
		return nil
	}
	for i := range f.groups {
		cursor, err := f.newCursor(c, &f.groups[i])
		for row := int64(0); err == nil && row < f.groups[i].NumRows && !c.isBinary; row++ {
			err = cursor.eachItem(look)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *file) leaveOut(notes *input.Notes) {
	var names []string
	f.columns = slices.DeleteFunc(f.columns, func(c *column) bool {
		if c.inMap || c.isBinary {
			names = append(names, c.name)
		}
		return c.inMap || c.isBinary
	})
	if len(names) > 0 {
		notes.Add("Left out as maps or binary data: %s.", input.List(slices.Compact(names)))
	}
}

func (f *file) names(rows int) (names []string, err error) {
	for _, c := range f.columns {
		if len(names)+c.items > maxColumns {
			return nil, fmt.Errorf("with its lists, the table has more than the limit of %d columns", maxColumns)
		}
		if !c.isSpread() {
			names = append(names, c.name)
		}
		for i := range c.items {
			names = append(names, spell.Item(c.name, i))
		}
	}
	if len(names) == 0 {
		return nil, errors.New("the Parquet file has no column of numbers or text")
	}
	return names, input.CheckCells(len(f.content), float64(rows)*float64(len(names)), 0)
}
