// Package words turns free text into TF-IDF features. Models depend on its rules, so a term that one may hold must always be counted the same.
package words

import (
	"slices"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// longestWord is in bytes. Anything longer is a key or a blob.
const longestWord = 100

// unspaced lists the scripts that are written without spaces between words.
var unspaced = []*unicode.RangeTable{unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar}

// IsUnspaced reports whether r is a letter or a mark of a script without spaces.
func IsUnspaced(r rune) bool {
	const firstThai, longVowel = 0xe00, 'ー' // both kana share the long vowel
	return r >= firstThai && (r == longVowel || unicode.In(r, unspaced...) && unicode.In(r, unicode.L, unicode.M))
}

// Splitter cuts text into words. Its zero value is ready, for one goroutine.
type Splitter struct{ normal, word, previous, padded, run []byte }

// Split hands each word of text to use, which must not keep it. The text is put in NFKC form and lower case.
// A word is a run of letters, numbers and the marks on them, or one symbol such as € or an emoji.
// In a script without spaces, each character is a word, and so is each pair of neighbours.
func (s *Splitter) Split(text []byte, use func(word []byte)) {
	if norm.NFKC.QuickSpan(text) < len(text) {
		s.normal = norm.NFKC.Append(s.normal[:0], text...)
		text = s.normal
	}
	word, pairFrom := s.word[:0], -1
	end := func() {
		if len(word) > 0 && len(word) <= longestWord {
			use(word)
		}
		word = word[:0]
	}
	for at := 0; at < len(text); {
		r, size := utf8.DecodeRune(text[at:])
		previous := pairFrom
		pairFrom = -1
		switch {
		case 'a' <= r && r <= 'z':
			word = append(word, byte(r))
		case r == ' ':
			end()
		case IsUnspaced(r):
			end()
			if use(text[at : at+size]); previous >= 0 {
				use(text[previous : at+size])
			}
			pairFrom = at
		case unicode.IsLetter(r) || unicode.IsNumber(r) || len(word) > 0 && unicode.IsMark(r):
			word = utf8.AppendRune(word, unicode.ToLower(r))
		default:
			if end(); r != utf8.RuneError && unicode.In(r, unicode.Sc, unicode.So) {
				use(text[at : at+size])
			}
		}
		at += size
	}
	end()
	s.word = word
}

// Distinct returns the different words of a text, in order.
func Distinct(text []byte) (words []string) {
	new(Splitter).Split(text, func(word []byte) { words = append(words, string(word)) })
	slices.Sort(words)
	return slices.Compact(words)
}
