package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// BOM is the byte-order mark in UTF-8.
const BOM = "\xef\xbb\xbf"

// Decoder returns what turns text into UTF-8, from the encoding of its byte-order mark, or else the named one.
// It leaves text that should be UTF-8 as it is.
func Decoder(name string) (transform.Transformer, error) {
	named, err := htmlindex.Get(name)
	switch {
	case name == "" || named == unicode.UTF8:
		named = encoding.Nop
	case err != nil:
		return nil, fmt.Errorf("--encoding must be a name such as windows-1252, gbk, shift_jis or utf-16le, not %q", name)
	}
	return unicode.BOMOverride(named.NewDecoder()), nil
}

// DecodeText makes the file give UTF-8, with line feeds where it has only carriage returns.
// Reading fails at the first byte that does not fit the encoding.
func (f *File) DecodeText(name string) error {
	decoder, err := Decoder(name)
	if err != nil {
		return err
	}
	for mark, order := range map[string]utf32.Endianness{"\xff\xfe\x00\x00": utf32.LittleEndian, "\x00\x00\xfe\xff": utf32.BigEndian} {
		if start, _ := f.Peek(len(mark)); string(start) == mark {
			decoder = utf32.UTF32(order, utf32.ExpectBOM).NewDecoder() // BOMOverride does not know these marks
		}
	}
	misfit := errors.New("the text is not UTF-8; name its encoding, as in --encoding windows-1252 (or windows-1251, gbk, shift_jis, euc-kr)")
	if name != "" {
		misfit = fmt.Errorf("the text is not in %s; give another --encoding", name)
	}
	text, onlyReturns := transform.NewReader(f.Reader, transform.Chain(decoder, encoding.UTF8Validator)), false
	var failure error
	f.Reader = bufio.NewReaderSize(readerFunc(func(p []byte) (n int, _ error) {
		if failure != nil {
			return 0, failure
		}
		n, failure = text.Read(p)
		// A decoder writes U+FFFD for a byte that its encoding lacks.
		if at := bytes.Index(p[:n], []byte("\ufffd")); at >= 0 && name != "" {
			n, failure = at, misfit
		} else if errors.Is(failure, encoding.ErrInvalidUTF8) {
			failure = misfit
		}
		if onlyReturns {
			returnsToFeeds(p[:n])
		}
		return n, failure
	}), headSize)
	head, err := f.Peek(headSize)
	if onlyReturns = bytes.Count(head, []byte("\r")) > 1 && !bytes.Contains(head, []byte("\n")); onlyReturns {
		returnsToFeeds(head)
	}
	if errors.Is(err, misfit) && bytes.IndexByte(head, 0) < 0 {
		return fmt.Errorf("line %d: %w", LineAt(head, len(head)), err)
	}
	return nil
}

func returnsToFeeds(text []byte) {
	for i, b := range text {
		if b == '\r' {
			text[i] = '\n'
		}
	}
}

// LineAt returns the number, from 1, of the line that has this offset.
func LineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }
