package words

import "unicode/utf8"

// Terms says what is counted in a text. It is model.Column.Terms.
type Terms string

// Each kind has the terms of the one before.
const (
	Words Terms = ""
	// Pairs are two neighbouring words, with a space between them.
	Pairs Terms = "pairs"
	// Runs are 3 to 5 characters of a word that has a space at each end. They start with #.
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
}

func (s *Splitter) splitRuns(word []byte, use func([]byte)) {
	const shortest, longest = 3, 5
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
