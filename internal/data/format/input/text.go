package input

import (
	"bufio"
	"bytes"
	"fmt"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// BOM is the byte-order mark in UTF-8.
const BOM = "\xef\xbb\xbf"

// DecodeText turns UTF-16 and UTF-32 into UTF-8, drops a byte-order mark, and turns the line
// ends of a file that has only carriage returns into line feeds. It returns the name of the
// wide encoding that it found, or "".
func (f *File) DecodeText() (string, error) {
	head, err := f.Head()
	if err != nil {
		return "", err
	}
	name, wide := wideEncoding(head)
	if wide != nil {
		f.Reader = bufio.NewReaderSize(wide.NewDecoder().Reader(f.Reader), headSize)
		if head, err = f.Head(); err != nil {
			return "", err
		}
	}
	if returns := bytes.Count(head, []byte("\r")); returns > 1 && !bytes.Contains(head, []byte("\n")) {
		f.returnsToFeeds()
	}
	for {
		if mark, _ := f.Peek(len(BOM)); string(mark) != BOM {
			return name, nil
		}
		if _, err := f.Discard(len(BOM)); err != nil {
			return "", err
		}
	}
}

func (f *File) returnsToFeeds() {
	text := f.Reader
	f.Reader = bufio.NewReaderSize(readerFunc(func(p []byte) (int, error) {
		n, err := text.Read(p)
		for i, b := range p[:n] {
			if b == '\r' {
				p[i] = '\n'
			}
		}
		return n, err
	}), headSize)
}

func wideEncoding(head []byte) (string, encoding.Encoding) {
	var zeros [2]int
	sample := head[:min(len(head), 1024)]
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// Without a mark, UTF-16 shows as a zero beside each digit and separator.
	mostlyZero := func(side int) bool { return zeros[side] > len(sample)/4 && zeros[1-side] <= len(sample)/64 }
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")):
		return "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), mostlyZero(1):
		return "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), mostlyZero(0):
		return "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return "", nil
}

// ToUTF8 reads each byte of text that is not part of valid UTF-8 as Windows-1252, and says
// whether there was one. A file that was edited in both encodings so comes out whole.
func ToUTF8(text []byte) ([]byte, bool) {
	if utf8.Valid(text) {
		return text, false
	}
	decoded := make([]byte, 0, len(text)+len(text)/16)
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(text[0])
		}
		decoded = utf8.AppendRune(decoded, r)
		text = text[size:]
	}
	return decoded, true
}

// Quote shows a user's text in a message: quoted, with control characters escaped, and cut if long.
func Quote[T string | []byte](text T) string {
	const most = 40
	if runes := []rune(string(text[:min(len(text), 4*most+4)])); len(runes) > most {
		return strconv.Quote(string(runes[:most]) + "…")
	}
	return strconv.Quote(string(text))
}

// List quotes the first few of items.
func List(items []string) string {
	const most = 6
	var text string
	for i, item := range items {
		switch {
		case i == most:
			return fmt.Sprintf("%s and %d more", text, len(items)-most)
		case i > 0:
			text += ", "
		}
		text += Quote(item)
	}
	return text
}

// Count writes "1 row" or "2 rows".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Notes collects what a reader guessed or skipped, one sentence each.
type Notes []string

// Add appends a note.
func (n *Notes) Add(format string, args ...any) { *n = append(*n, fmt.Sprintf(format, args...)) }
