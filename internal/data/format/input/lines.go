package input

import (
	"bytes"
	"fmt"
	"io"
)

// Lines cuts a stream into pieces of whole lines.
type Lines struct {
	r    io.Reader
	size int
	rest []byte // the unfinished line after the last piece
}

// NewLines reads r so many bytes at a time.
func NewLines(r io.Reader, size int) *Lines { return &Lines{r: r, size: size} }

// Next reuses buffer for the next piece. The last piece comes with an error, usually io.EOF.
func (l *Lines) Next(buffer []byte) ([]byte, error) {
	buffer = append(buffer[:0], l.rest...)
	for {
		from := len(buffer)
		if cap(buffer) < from+l.size {
			buffer = append(make([]byte, 0, 2*from+l.size+l.size/8), buffer...)
		}
		n, err := io.ReadFull(l.r, buffer[from:from+l.size])
		buffer = buffer[:from+n]
		if EndedEarly(err) {
			return buffer, io.EOF
		}
		if end := bytes.LastIndexByte(buffer[from:], '\n'); end >= 0 {
			l.rest = append(l.rest[:0], buffer[from+end+1:]...)
			return buffer[:from+end+1], err
		}
		if err == nil && len(buffer) > MaxLine {
			err = fmt.Errorf("the line is longer than the limit of %d MiB", MaxLine>>20)
		}
		if err != nil {
			return nil, err
		}
	}
}
