package frame

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/words"
)

// TextSample is how many cells tell what kind of text a column holds.
const TextSample = 5000

// Wordiness counts what some cells hold. A word here is what stands between spaces and has a letter,
// or two characters of a script without spaces.
type Wordiness struct {
	cells int
	// plain counts the words that begin with no capital.
	words, plain float64
	// numbered counts the cells with a number among few words.
	numbered int
}

// Wordiness counts the words in a sample of these rows.
func (c *Column) Wordiness(rows []int) (w Wordiness) {
	for i := 0; i < len(rows); i += 1 + len(rows)/TextSample {
		if cell := c.Cell(rows[i]); !IsGap(cell) {
			w.Add(cell)
		}
	}
	return w
}

// Add counts one cell.
func (w *Wordiness) Add(cell []byte) {
	w.cells++
	wordsBefore, numbers := w.words, 0.0
	for field := range bytes.FieldsSeq(cell) {
		if HasDigit(field) {
			numbers++
		}
		w.addWord(field)
	}
	if numbers > 0 && 6*numbers > w.words-wordsBefore {
		w.numbered++
	}
}

func (w *Wordiness) addWord(field []byte) {
	unspaced := 0.0
	for _, r := range string(field) {
		if words.IsUnspaced(r) {
			unspaced++
		}
	}
	at := bytes.IndexFunc(field, unicode.IsLetter)
	switch {
	case unspaced > 0:
		w.words, w.plain = w.words+unspaced/2, w.plain+unspaced/2
	case at >= 0 && !HasDigit(field):
		w.words++
		if first, _ := utf8.DecodeRune(field[at:]); !unicode.IsUpper(first) {
			w.plain++
		}
	}
}

// PerCell returns the mean number of words.
func (w Wordiness) PerCell() float64 { return w.words / float64(max(w.cells, 1)) }

// IsProse tells sentences from names, which are short or in capitals, and from addresses, which each have a number.
func (w Wordiness) IsProse() bool {
	const fewest, many = 3, 10
	return w.PerCell() >= many || w.PerCell() >= fewest && w.plain > w.words/2 && 5*w.numbered < 4*w.cells
}

// StartsAsProse goes by the first rows.
func (c *Column) StartsAsProse() bool {
	const firstRows = 200
	return c.Wordiness(sample.All(min(c.Len(), firstRows))).IsProse()
}
