package input

import (
	"fmt"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/termtext"
)

// Quote shows a user's text in a message: quoted, with control characters escaped, and cut if long.
func Quote[T string | []byte](text T) string {
	const most = 40
	if runes := []rune(string(text[:min(len(text), 4*most+4)])); len(runes) > most {
		return strconv.Quote(string(runes[:most]) + "…")
	}
	return strconv.Quote(string(text))
}

// List quotes the first few of items.
func List(items []string) string { return termtext.List(items, 6, Quote) }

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
