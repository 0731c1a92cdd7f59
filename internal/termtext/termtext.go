// Package termtext keeps users' text from acting as a command to a terminal or a shell.
package termtext

import (
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// Escape spells out each control character but the newline and the tab. Valid JSON keeps its meaning.
func Escape(text string) string {
	var escaped strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch first := text[0]; {
		case r == '\n' || r == '\t':
			escaped.WriteByte(first)
		// A terminal that does not speak UTF-8 takes the bytes up to 0x9f for controls.
		case r < ' ' || r == utf8.RuneError && first <= 0x9f:
			fmt.Fprintf(&escaped, `\x%02x`, first)
		case unicode.IsControl(r) || reorders(r):
			fmt.Fprintf(&escaped, `\u%04x`, r)
		default:
			escaped.WriteString(text[:size])
		}
		text = text[size:]
	}
	return escaped.String()
}

// reorders is true for the bidirectional controls that reach over the rest of a line, and not for the marks.
func reorders(r rune) bool { return r >= '\u202a' && unicode.Is(unicode.Bidi_Control, r) }

// Writer escapes all that passes through it. It is safe for several goroutines.
type Writer struct {
	Out io.Writer

	mu sync.Mutex
	// partial is the beginning of a character whose rest is still to come.
	partial []byte
}

func (w *Writer) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	text := append(w.partial, p...)
	end := len(text)
	for i := max(0, end-utf8.UTFMax+1); i < end; i++ {
		if !utf8.FullRune(text[i:]) {
			end = i
		}
	}
	_, err := io.WriteString(w.Out, Escape(string(text[:end])))
	if w.partial = text[end:]; err != nil {
		return 0, err
	}
	return len(p), nil
}

var plainWord = regexp.MustCompile(`^[\pL\pN_./:,+=@-]+$`)

// Command joins words into a line that a POSIX shell splits into the same words.
func Command(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		if quoted[i] = word; !plainWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// List shows the first few of some items, with commas between them, and counts the rest.
func List[T any](items []T, most int, show func(T) string) string {
	var shown []string
	for _, item := range items[:min(len(items), most)] {
		shown = append(shown, show(item))
	}
	if more := len(items) - most; more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), more)
	}
	return strings.Join(shown, ", ")
}
