package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/ulikunitz/xz"
)

func isBzip2(head []byte) bool {
	return len(head) >= 5 && string(head[:3]) == "BZh" && head[3] >= '1' && head[3] <= '9' &&
		(head[4] == 0x31 || head[4] == 0x17)
}

// xzWindow returns the dictionary size that the first block of an xz stream asks for.
func xzWindow(head []byte) int64 {
	const streamHeader = 12
	if len(head) <= streamHeader {
		return 0
	}
	block := head[streamHeader:min(len(head), streamHeader+4*int(head[streamHeader]))]
	at := bytes.LastIndex(block, []byte{0x21, 0x01}) // the LZMA2 filter, with one byte of properties
	if at < 0 || at+2 >= len(block) {
		return 0
	}
	bits := block[at+2] & 0x3f
	return int64(2|bits&1) << (bits/2 + 11)
}

// xzReader reports a stream that is cut between two blocks, which the library takes for the end.
type xzReader struct {
	*xz.Reader
	packed io.Reader
	last   [2]byte // the last two bytes read that were not padding
}

func newXZReader(packed io.Reader) (io.Reader, error) {
	x := &xzReader{packed: packed}
	var err error
	x.Reader, err = xz.NewReader(readerFunc(x.readPacked))
	return x, err
}

func (x *xzReader) readPacked(p []byte) (int, error) {
	n, err := x.packed.Read(p)
	read := bytes.TrimRight(p[:n], "\x00")
	for _, b := range read[max(0, len(read)-2):] {
		x.last = [2]byte{x.last[1], b}
	}
	return n, err
}

func (x *xzReader) Read(p []byte) (int, error) {
	n, err := x.Reader.Read(p)
	if errors.Is(err, io.EOF) && x.last != [2]byte{'Y', 'Z'} {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// counter counts the bytes of the file as stored.
type counter struct {
	io.Reader
	count int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	if c.count += int64(n); c.count > MaxBytes {
		return n, fmt.Errorf("the file is larger than the limit of %d GiB", MaxBytes>>30)
	}
	return n, Cause(err)
}

// expansion stops a decompression bomb, and words a decompressor's errors. They stick, since
// a bufio.Reader reports an error only once.
type expansion struct {
	unpacked    io.Reader
	packed      *counter
	compression string
	count       int64
	err         error
}

func (e *expansion) Read(p []byte) (n int, err error) {
	if e.err != nil {
		return 0, e.err
	}
	n, e.err = e.unpacked.Read(p)
	e.count += int64(n)
	if err := CheckExpansion(e.packed.count, e.count); err != nil {
		e.err = err
	} else if e.err != nil && !errors.Is(e.err, io.EOF) {
		e.err = damaged(e.compression, e.err)
	}
	return n, e.err
}

// CheckExpansion refuses compressed data that is too large, or too repetitive to be real.
func CheckExpansion(packed, unpacked int64) error {
	if unpacked > MaxBytes {
		return fmt.Errorf("the data decompresses to more than the limit of %d GiB", MaxBytes>>30)
	}
	if unpacked > freeExpansion && unpacked > maxExpansion*packed {
		return fmt.Errorf("the data expands more than the limit of %d times; if it is real, store it uncompressed", maxExpansion)
	}
	return nil
}

// damaged does not wrap err, so that no caller takes a cut file for the end of a whole one.
func damaged(compression string, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return fmt.Errorf("the %s data is cut short", compression)
	}
	return fmt.Errorf("the %s data is damaged: %s", compression, err.Error())
}
