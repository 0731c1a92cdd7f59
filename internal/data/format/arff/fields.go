package arff

import (
	"bytes"
	"errors"
)

var errOpenQuote = errors.New("a quote is never closed")

// fields splits one line as Weka does: at commas and spaces, with quotes, escapes and a comment from %.
type fields struct {
	rest []byte
	// endedInComma says that a comma followed the last field of a list.
	endedInComma bool
}

func (f *fields) skipSpace() {
	if f.rest = bytes.TrimLeft(f.rest, " \t\r"); len(f.rest) > 0 && f.rest[0] == '%' {
		f.rest = nil
	}
}

func (f *fields) done() bool {
	f.skipSpace()
	return len(f.rest) == 0
}

// at says whether mark comes next.
func (f *fields) at(mark byte) bool { return !f.done() && f.rest[0] == mark }

// take moves past mark, if it comes next.
func (f *fields) take(mark byte) bool {
	found := f.at(mark)
	if found {
		f.rest = f.rest[1:]
	}
	return found
}

// word returns the next field, which without quotes ends at any of stops. A bare ? is empty.
func (f *fields) word(stops string) ([]byte, error) {
	if f.at('\'') || f.at('"') {
		return f.quoted()
	}
	end := bytes.IndexAny(f.rest, stops)
	if end < 0 {
		end = len(f.rest)
	}
	word := bytes.TrimRight(f.rest[:end], " \t\r")
	if f.rest = f.rest[end:]; string(word) == "?" {
		return nil, nil
	}
	return word, nil
}

func (f *fields) quoted() ([]byte, error) {
	quote := f.rest[0]
	var word []byte
	for at := 1; at < len(f.rest); at++ {
		b := f.rest[at]
		if b == quote {
			f.rest = f.rest[at+1:]
			return word, nil
		}
		if b == '\\' && at+1 < len(f.rest) {
			if i := bytes.IndexByte([]byte(`ntr\'"%`), f.rest[at+1]); i >= 0 {
				b, at = "\n\t\r\\'\"%"[i], at+1
			}
		}
		word = append(word, b)
	}
	return nil, errOpenQuote
}

// list appends the fields up to the line's end or a brace. Where it has commas, a field may have bare
// spaces in it, as people type them.
func (f *fields) list(words [][]byte) ([][]byte, error) {
	stops := ",{}% \t"
	if f.hasComma() {
		stops = ",{}%"
	}
	for !f.done() && !f.at('{') && !f.at('}') {
		word, err := f.word(stops)
		if err != nil {
			return nil, err
		}
		words = append(words, word)
		f.endedInComma = f.take(',')
	}
	return words, nil
}

// hasComma looks outside quotes and comments.
func (f fields) hasComma() bool {
	for !f.done() && !f.at('{') && !f.at('}') {
		if _, err := f.word(",{}% \t"); err != nil {
			return false
		}
		if f.at(',') {
			return true
		}
	}
	return false
}
