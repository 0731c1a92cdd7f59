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

// toJSON mends what people and Python write outside a string: a last comma, NaN and Infinity.
func toJSON(text []byte) []byte {
	mended, inString := make([]byte, 0, len(text)), false
	for at := 0; at < len(text); at++ {
		switch b, rest := text[at], text[at:]; {
		case b == '\\' && len(rest) > 1:
			mended, at = append(mended, rest[:2]...), at+1
		case inString || b == '"':
			mended, inString = append(mended, b), inString != (b == '"')
		case bytes.HasPrefix(rest, []byte("NaN")), bytes.HasPrefix(rest, []byte("Infinity")):
			mended, at = append(bytes.TrimSuffix(mended, []byte("-")), "null"...), at+bytes.IndexAny(rest[1:], "Ny")+1
		case b == ']' || b == '}':
			mended = append(bytes.TrimRight(mended, space+","), b)
		default:
			mended = append(mended, b)
		}
	}
	return mended
}

// record is the text of one row, with its line, or in an array with its number.
type record struct {
	number int
	text   []byte
}

func split(text []byte) (records []record, err error) {
	if text = bytes.TrimRight(text, "\x1a"); IsArray(text) || !isOneToALine(text) {
		if records, err = decode(text); err != nil {
			return decode(toJSON(text))
		}
		return records, nil
	}
	// Going by lines alone, a damaged record does not take the later ones with it.
	number := 0
	for line := range bytes.Lines(text) {
		if number, line = number+1, bytes.Trim(line, space+",\ufeff"); len(line) > 0 {
			records = append(records, record{number, line})
		}
	}
	return records, nil
}

func decode(text []byte) (records []record, err error) {
	decoder, isArray, number, counted := json.NewDecoder(bytes.NewReader(text)), IsArray(text), 1, 0
	if isArray {
		_, _ = decoder.Token() // the bracket
	}
	for raw := json.RawMessage(nil); decoder.More(); {
		if err := decoder.Decode(&raw); err != nil {
			return nil, fmt.Errorf("record %d is not valid JSON: %w", len(records)+1, err)
		}
		start := int(decoder.InputOffset()) - len(raw)
		if number, counted = number+bytes.Count(text[counted:start], []byte("\n")), start; isArray {
			number = len(records) + 1
		}
		records = append(records, record{number, text[start:][:len(raw)]})
	}
	switch rest := string(bytes.Trim(text[decoder.InputOffset():], space)); {
	case isArray && rest == "":
		return nil, errors.New("the array is never closed: the file is cut short")
	case isArray && rest != "]", !isArray && rest != "":
		return nil, fmt.Errorf("the file goes on after record %d", len(records))
	}
	return records, nil
}
