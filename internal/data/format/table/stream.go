package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// pieceSize is how much text is read at a time.
var pieceSize = 64 << 10

// stream holds the whole lines of a file that have been read and not yet used, in UTF-8.
type stream struct {
	lines       *input.Lines
	text, piece []byte
	// line is the number of the first line that has not been read.
	line  int
	ended bool
	err   error
}

func newStream(r io.Reader) *stream { return &stream{lines: input.NewLines(r, pieceSize), line: 1} }

// fill appends more lines to text, and says whether there were any.
func (s *stream) fill() bool {
	if s.ended {
		return false
	}
	var err error
	s.piece, err = s.lines.Next(s.piece)
	piece := s.piece
	if at := bytes.IndexByte(piece, 0); at >= 0 {
		piece, err = piece[:at], errors.New("the table has binary data in it")
	}
	s.line += bytes.Count(piece, []byte("\n"))
	if s.line > input.MaxRows || len(s.text) > 4*input.MaxLine {
		err = fmt.Errorf("the file is past the limit of %d lines, or of %d MiB between two rows", input.MaxRows, 4*input.MaxLine>>20)
	}
	if s.ended = err != nil; errors.Is(err, io.EOF) {
		piece = bytes.TrimRight(piece, "\x1a") // the Ctrl-Z that ends a file from DOS
	} else if err != nil {
		s.err = fmt.Errorf("line %d: %w", s.line, err)
		return false
	}
	s.text = append(s.text, piece...)
	return len(piece) > 0
}
