package jsonl

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
)

// maxRecord bounds one record's text, whose parsed form can be fifty times as large.
const maxRecord = 8 << 20

const space = " \t\r\n"

var start = regexp.MustCompile("^(\\s*(#|//|```).*\\n)*" + `\s*(\[\s*)?(\{\s*\}\s*,?\s*)*\{\s*"`)

// isOneToALine says that the first line is a whole record, or the next starts one. In a record that is laid out over lines, neither is so.
func isOneToALine(text []byte) bool {
	first, rest, _ := bytes.Cut(bytes.TrimLeft(text, space), []byte("\n"))
	return bytes.HasPrefix(bytes.TrimLeft(rest, "\r\n"), []byte("{")) || json.Valid(first)
}

// Is says whether a text that starts with head is JSON records.
func Is(head []byte) bool { return start.Match(head) }

// blankComments overwrites comments and Markdown's fences, which no line of JSON can start with.
func blankComments(text []byte) {
	for line := range bytes.Lines(text) {
		if words := bytes.TrimSpace(line); bytes.HasPrefix(words, []byte("#")) || bytes.HasPrefix(words, []byte("//")) || bytes.HasPrefix(words, []byte("```")) {
			copy(words, bytes.Repeat([]byte(" "), len(words)))
		}
	}
}

// IsArray says whether the records are the items of one array.
func IsArray(text []byte) bool { return bytes.HasPrefix(bytes.TrimLeft(text, space), []byte("[")) }

// eachRecord hands use the text of each record, with its line, or in an array with its number.
func eachRecord(text []byte, use func(number int, record []byte) error) error {
	switch {
	case IsArray(text):
		return eachItem(bytes.TrimLeft(text, space)[1:], use)
	case isOneToALine(text):
		return eachLine(text, use)
	}
	for line := 1; ; {
		rest := bytes.TrimLeft(text, space+",")
		if len(rest) == 0 {
			return nil
		}
		line += bytes.Count(text[:len(text)-len(rest)], []byte("\n"))
		end := valueEnd(rest)
		if err := use(line, rest[:end]); err != nil {
			return err
		}
		line, text = line+bytes.Count(rest[:end], []byte("\n")), rest[end:]
	}
}

// eachLine goes by lines alone, so that a damaged record does not take the later ones with it.
func eachLine(text []byte, use func(int, []byte) error) error {
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if record := bytes.TrimRight(bytes.TrimLeft(line, space+"\ufeff"), space+",\x1a"); len(record) > 0 {
			if err := use(number, record); err != nil {
				return err
			}
		}
	}
	return nil
}

func eachItem(text []byte, use func(int, []byte) error) error {
	for number := 1; ; number++ {
		if text = bytes.TrimLeft(text, space+","); len(text) == 0 {
			return fmt.Errorf("the array is never closed: the file is cut short, or record %d lacks a quote or a bracket", number-1)
		}
		if text[0] == ']' {
			if len(bytes.TrimLeft(text[1:], space+"\x1a")) > 0 {
				return errors.New("the file goes on after its array of records")
			}
			return nil
		}
		end := valueEnd(text)
		if err := use(number, text[:end]); err != nil {
			return err
		}
		text = text[end:]
	}
}

// valueEnd returns the length of the value that text starts with, going by its brackets and quotes. It is at least 1.
func valueEnd(text []byte) int {
	depth, inString := 0, false
	for at := 0; at < len(text); at++ {
		switch b := text[at]; {
		case inString && b == '\\':
			at++
		case b == '"':
			inString = !inString
		case inString:
		case b == '{' || b == '[':
			depth++
		case depth == 0 && (b == ',' || b == ']' || b == '\n'):
			return max(at, 1)
		case b == '}' || b == ']':
			if depth--; depth <= 0 {
				return at + 1
			}
		}
	}
	return len(text)
}
