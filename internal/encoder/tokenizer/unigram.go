package tokenizer

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"unicode/utf8"
)

// unigram cuts a word into the pieces whose log-probabilities have the highest sum.
type unigram struct {
	pieces []scoredPiece
	ids    map[string]int32
	// longest is the most characters in a piece.
	longest      int
	unknown      int32
	unknownScore float64
}

type scoredPiece struct {
	text  string
	score float64
}

// UnmarshalJSON reads ["text", score]. It spares a quarter of a million pieces a decoder each.
func (p *scoredPiece) UnmarshalJSON(pair []byte) (err error) {
	comma := bytes.LastIndexByte(pair, ',')
	if pair[0] != '[' || comma < 0 {
		return errors.New("an entry of the vocabulary is not a piece and its score")
	}
	if text := bytes.TrimSpace(pair[1:comma]); text[0] == '"' && bytes.IndexAny(text[1:], `"\`) == len(text)-2 {
		p.text = string(text[1 : len(text)-1])
	} else if err := json.Unmarshal(text, &p.text); err != nil {
		return err
	}
	p.score, err = strconv.ParseFloat(string(bytes.TrimSpace(pair[comma+1:len(pair)-1])), 64)
	return err
}

func newUnigram(s modelSpec) (model, int, error) {
	// SentencePiece puts an unknown character this far below the rarest piece.
	const unknownPenalty = 10
	if s.ByteFallback {
		return nil, 0, unsupported("option of Unigram", "byte_fallback")
	}
	u := &unigram{}
	if err := json.Unmarshal(s.Vocab, &u.pieces); err != nil {
		return nil, 0, err
	}
	if s.UnknownID == nil || *s.UnknownID < 0 || int(*s.UnknownID) >= len(u.pieces) {
		return nil, 0, errors.New("the vocabulary has no token for what is unknown")
	}
	u.ids, u.unknown, u.unknownScore = make(map[string]int32, len(u.pieces)), *s.UnknownID, u.pieces[0].score
	for id, piece := range u.pieces {
		u.ids[piece.text] = int32(id)
		u.longest, u.unknownScore = max(u.longest, utf8.RuneCountInString(piece.text)), min(u.unknownScore, piece.score)
	}
	u.unknownScore -= unknownPenalty
	return u, len(u.pieces), nil
}

// appendTokens is Viterbi's algorithm. Of equal sums it keeps the one whose last piece is longest.
func (u *unigram) appendTokens(ids []int32, word string) []int32 {
	type ending struct {
		score      float64
		length, id int32
	}
	best := make([]ending, len(word)+1)
	for start := range word {
		end := start
		for characters := 1; characters <= max(u.longest, 1) && end < len(word); characters++ {
			_, size := utf8.DecodeRuneInString(word[end:])
			end += size
			next := ending{best[start].score + u.unknownScore, int32(end - start), u.unknown}
			if id, found := u.ids[word[start:end]]; found {
				next.score, next.id = best[start].score+u.pieces[id].score, id
			} else if characters > 1 {
				continue
			}
			if best[end].length == 0 || next.score > best[end].score {
				best[end] = next
			}
		}
	}
	first := len(ids)
	for end := len(word); end > 0; end -= int(best[end].length) {
		// A run of unknown characters is one token.
		if id := best[end].id; id != u.unknown || len(ids) == first || ids[len(ids)-1] != id {
			ids = append(ids, id)
		}
	}
	slices.Reverse(ids[first:])
	return ids
}
