package tokenizer

import (
	"encoding/json"
	"fmt"
	"unicode/utf8"
)

// wordPiece takes the longest piece that starts what is left of a word. A word that it cannot finish is unknown as a whole.
type wordPiece struct {
	pieces map[string]int32
	// prefix marks the pieces that continue a word.
	prefix  string
	unknown int32
	maxWord int
}

func newWordPiece(s modelSpec) (model, int, error) {
	w := &wordPiece{prefix: s.Prefix, maxWord: s.MaxWord}
	if err := json.Unmarshal(s.Vocab, &w.pieces); err != nil {
		return nil, 0, err
	}
	var known bool
	if w.unknown, known = w.pieces[s.UnknownToken]; !known {
		return nil, 0, fmt.Errorf("the vocabulary lacks the token %q", s.UnknownToken)
	}
	size := 0
	for _, id := range w.pieces {
		if size = max(size, int(id)+1); id < 0 {
			return nil, 0, errNegativeID
		}
	}
	return w, size, nil
}

func (w *wordPiece) appendTokens(ids []int32, word string) []int32 {
	if utf8.RuneCountInString(word) > w.maxWord {
		return append(ids, w.unknown)
	}
	first := len(ids)
	for prefix := ""; word != ""; prefix = w.prefix {
		piece := prefix + word
		id, found := w.pieces[piece]
		for !found {
			_, last := utf8.DecodeLastRuneInString(piece)
			if piece = piece[:len(piece)-last]; len(piece) <= len(prefix) {
				return append(ids[:first], w.unknown)
			}
			id, found = w.pieces[piece]
		}
		ids, word = append(ids, id), word[len(piece)-len(prefix):]
	}
	return ids
}
