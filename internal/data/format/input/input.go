// Package input opens users' files: it undoes compression, decodes text and enforces size limits.
package input

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// Limits that every reader shares.
const (
	MaxBytes    int64 = 32 << 30 // of one file, after decompression
	MaxLine           = 64 << 20
	MaxFeatures       = 1 << 26
	MaxRows           = 1 << 28
	// MaxHeld bounds the bytes of one split, or of one array, in memory.
	MaxHeld int64 = 16 << 30
)

const (
	headSize = 64 << 10
	// Past freeExpansion bytes, a file may be at most maxExpansion times its compressed size.
	freeExpansion = 128 << 20
	maxExpansion  = 1000
	maxWindow     = 256 << 20 // the memory that an xz or zstd header may ask for
)

// File is the content of a file, decompressed.
type File struct {
	*bufio.Reader
	// Compression names the compression that was undone, or is empty.
	Compression string
	closers     []io.Closer
	size        int64 // as stored, or 0 where that is not known
}

// Stdin is the path that stands for standard input.
const Stdin = "-"

// Open opens a file, a pipe or Stdin. Its errors, and those of reading, do not name the path.
func Open(path string) (*File, error) { return Files{}.Content(path) }

// Content is Open for one of the files.
func (f Files) Content(path string) (*File, error) {
	if path == Stdin {
		return New(os.Stdin)
	}
	raw, err := f.Open(path)
	if err != nil {
		return nil, Cause(err)
	}
	file, err := New(raw)
	if err != nil {
		return nil, errors.Join(err, raw.Close())
	}
	file.closers = append(file.closers, raw)
	if info, err := raw.Stat(); err == nil {
		file.size = info.Size()
	}
	return file, nil
}

// Cause strips the operation and the path from an error of the file system.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// New recognises the compression of r, if any, by its first bytes.
func New(r io.Reader) (*File, error) {
	packed := &counter{Reader: r}
	file := &File{Reader: bufio.NewReaderSize(packed, headSize)}
	head, err := file.Head()
	if err != nil {
		return nil, err
	}
	var unpacked io.Reader
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		file.Compression = "gzip"
		unpacked, err = gzip.NewReader(file.Reader)
	case isBzip2(head):
		file.Compression = "bzip2"
		unpacked = bzip2.NewReader(file.Reader)
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		file.Compression = "xz"
		if xzWindow(head) > maxWindow {
			return nil, fmt.Errorf("the xz header asks for more than the limit of %d MiB of memory", maxWindow>>20)
		}
		unpacked, err = newXZReader(file.Reader)
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")):
		file.Compression = "zstd"
		var decoder *zstd.Decoder
		decoder, err = zstd.NewReader(file.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		if err == nil {
			unpacked, file.closers = decoder, []io.Closer{decoder.IOReadCloser()}
		}
	default:
		return file, nil
	}
	if err != nil {
		return nil, damaged(file.Compression, err)
	}
	file.Reader = bufio.NewReaderSize(&expansion{unpacked: unpacked, packed: packed, compression: file.Compression}, headSize)
	return file, nil
}

// Size returns the size of the file as it is stored, or 0 where that is not known.
func (f *File) Size() int64 { return f.size }

// Head returns up to 64 KiB from the start, without consuming them.
func (f *File) Head() ([]byte, error) {
	head, err := f.Peek(headSize)
	// A later error comes again when its place is read, and can then be given a line.
	if errors.Is(err, io.EOF) || len(head) > 0 {
		err = nil
	}
	return head, err
}

// ReadAll returns the rest of the content, or as much as came before an error.
// The limit is for a file of the kind that what names.
func (f *File) ReadAll(limit int64, what string) ([]byte, error) {
	tooLarge := fmt.Errorf("the file is larger than the limit of %d GiB for %s", (limit+1)>>30, what)
	if f.size > limit {
		return nil, tooLarge
	}
	var content []byte
	for room := f.size + bytes.MinRead; int64(len(content)) <= limit; room = min(2*room, limit+1) {
		if err := memory.Check("reading "+what, room); err != nil {
			return nil, err
		}
		content = append(make([]byte, 0, room), content...)
		n, err := io.ReadFull(f.Reader, content[len(content):room])
		if content = content[:len(content)+n]; EndedEarly(err) {
			return content, nil
		} else if err != nil {
			return content, err
		}
	}
	return nil, tooLarge
}

// Close releases the file. It was only read, so there is no failure to report.
func (f *File) Close() {
	for _, closer := range f.closers {
		_ = closer.Close()
	}
}
