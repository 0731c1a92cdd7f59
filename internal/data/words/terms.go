package words

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Terms says what is counted in a text. It is model.Column.Terms.
type Terms string

// Each kind has the terms of the one before.
const (
	Words Terms = ""
	// Pairs are two neighbouring words, with a space between them.
	Pairs Terms = "pairs"
	// Runs are 2 to 5 characters of a word that has a space at each end, or of punctuation and its neighbours. They start with #.
	Runs Terms = "runs"
)

// runMark starts no word.
const runMark = '#'

// SplitTerms is Split for any kind of terms.
func (s *Splitter) SplitTerms(terms Terms, text []byte, use func(term []byte)) {
	if terms == Words {
		s.Split(text, use)
		return
	}
	s.previous = s.previous[:0]
	s.Split(text, func(word []byte) {
		if use(word); len(s.previous) > 0 {
			s.previous = append(append(s.previous, ' '), word...)
			use(s.previous)
		}
		s.previous = append(s.previous[:0], word...)
		if first, _ := utf8.DecodeRune(word); terms == Runs && !IsUnspaced(first) {
			s.splitRuns(word, use)
		}
	})
	if terms == Runs {
		s.splitPunctuation(text, use)
	}
}

// splitPunctuation gives the runs that words lack, such as those that tell C# from C++.
func (s *Splitter) splitPunctuation(text []byte, use func([]byte)) {
	for field := range bytes.FieldsSeq(norm.NFKC.Bytes(text)) {
		if len(field) > longestWord || !bytes.ContainsFunc(field, isPunctuation) {
			continue
		}
		s.splitRuns(bytes.Map(asTyped, field), func(run []byte) {
			if bytes.ContainsFunc(run[1:], isPunctuation) {
				use(run)
			}
		})
	}
}

// asTyped undoes capitals, and what word processors make of quotes and dashes.
func asTyped(r rune) rune {
	switch {
	case r == '‘' || r == '’':
		return '\''
	case unicode.Is(unicode.Quotation_Mark, r) && r != '\'':
		return '"'
	case unicode.Is(unicode.Dash, r):
		return '-'
	}
	return unicode.ToLower(r)
}

func isPunctuation(r rune) bool { return unicode.In(r, unicode.P, unicode.Sm) }

func (s *Splitter) splitRuns(word []byte, use func([]byte)) {
	const shortest, longest = 2, 5
	s.padded = append(append(append(s.padded[:0], ' '), word...), ' ')
	for start, first := range s.padded {
		if !utf8.RuneStart(first) {
			continue
		}
		for end, length := start, 1; end < len(s.padded) && length <= longest; length++ {
			_, size := utf8.DecodeRune(s.padded[end:])
			if end += size; length >= shortest {
				s.run = append(append(s.run[:0], runMark), s.padded[start:end]...)
				use(s.run)
			}
		}
	}
}
