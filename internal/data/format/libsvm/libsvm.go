// Package libsvm reads the sparse text format of LIBSVM and SVMlight, on all cores.
package libsvm

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

const blockSize = 256 << 10

// File is a file that is being parsed. Its rows stay in the blocks that they were parsed in, so that
// they are copied only once, into the split that they end up in.
type File struct {
	Labels label.Column
	// Earlier counts the rows that were read before those that it holds.
	Earlier int
	// Bad holds the faults of rows, by their lines. Such a row has no label and no features.
	Bad input.BadRows
	Summary
	blocks []*block
	lines  *input.Lines
	line   int
}

// Summary is what was seen in a file, beside its rows.
type Summary struct {
	// Highest is the highest index as written, or −1.
	Highest int
	// HasZero says that index 0 appears.
	HasZero bool
	// HasQuery says that a qid field appears.
	HasQuery bool
	// Repeated has the lines that name an index twice, and Gaps those with a value that is NaN or infinite.
	Repeated, Gaps input.RowCount
}

// NewFile starts to parse r.
func NewFile(r io.Reader) *File { return newFile(r, blockSize) }

func newFile(r io.Reader, size int) *File {
	return &File{Summary: Summary{Highest: -1}, lines: input.NewLines(r, size), line: 1}
}

// Read replaces the rows with those of the next limit bytes or so, or of all the rest if limit is 0,
// and says whether there is more. Its errors name the line.
func (f *File) Read(limit int) (more bool, err error) {
	f.Earlier, f.Labels, f.blocks = f.Earlier+len(f.Labels.IDs), label.Column{}, nil
	var (
		workers sync.WaitGroup
		held    atomic.Int64
		growth  input.Growth
		// Each buffer admits one worker, which bounds the text in memory.
		buffers = make(chan []byte, runtime.GOMAXPROCS(0)+1)
	)
	for range cap(buffers) {
		buffers <- nil
	}
	for read := 0; err == nil && (limit == 0 || read < limit); {
		var text []byte
		text, err = f.lines.Next(<-buffers)
		b := &block{firstLine: f.line}
		f.line, read = f.line+bytes.Count(text, []byte("\n")), read+len(text)
		f.blocks = append(f.blocks, b)
		workers.Go(func() {
			b.parse(text, &f.Bad)
			held.Add(8*int64(cap(b.values)) + 24*int64(len(b.lines)))
			buffers <- text
		})
		err = cmp.Or(f.checkSize(held.Load(), &growth), err)
	}
	workers.Wait()
	if err != nil && !errors.Is(err, io.EOF) {
		return false, fmt.Errorf("line %d: %w", f.line, err)
	}
	for _, b := range f.blocks {
		f.absorb(b)
	}
	return err == nil, nil
}

func (f *File) checkSize(held int64, growth *input.Growth) error {
	switch {
	case held > input.MaxHeld:
		return fmt.Errorf("the rows so far take more than the limit of %d GiB of memory", input.MaxHeld>>30)
	case f.line > input.MaxRows:
		return fmt.Errorf("the file has more than the limit of %d lines", input.MaxRows)
	}
	return growth.Check(held, held/16)
}

func (f *File) absorb(b *block) {
	b.firstRow = len(f.Labels.IDs)
	f.Labels.Append(&b.labels)
	b.labels = label.Column{}
	f.Highest = max(f.Highest, b.Highest)
	f.HasZero = f.HasZero || b.HasZero
	f.HasQuery = f.HasQuery || b.HasQuery
	f.Repeated.Merge(b.Repeated)
	f.Gaps.Merge(b.Gaps)
}

// IsBad reports whether a row is in Bad.
func (f *File) IsBad(row int) bool { return f.Bad.Len() > 0 && f.Bad.Has(f.Line(row)) }

// Row returns the indices of a row as written, ascending, and their values, none of them zero. A missing one is NaN.
func (f *File) Row(row int) ([]int32, []float32) {
	b, i := f.find(row)
	from, to := b.starts[i], b.starts[i+1]
	return b.indices[from:to], b.values[from:to]
}

// Line returns the line that a row is on.
func (f *File) Line(row int) int {
	b, i := f.find(row)
	return int(b.lines[i])
}

func (f *File) find(row int) (*block, int) {
	b := f.blocks[sort.Search(len(f.blocks), func(i int) bool { return f.blocks[i].firstRow > row })-1]
	return b, row - b.firstRow
}
