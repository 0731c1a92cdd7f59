// Package tokenizer turns text into token ids as Hugging Face's tokenizers library does, from a model's
// tokenizer.json. It reads WordPiece and Unigram models.
package tokenizer

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Tokenizer is safe for concurrent use.
type Tokenizer struct {
	// Added tokens, such as [SEP], are matched whole: raw ones before the text is normalised, and the others after.
	raw, normalized addedTokens
	normalize       normalizer
	split           splitter
	model           model
	// before and after frame every text.
	before, after []int32
	size          int
}

// model appends the tokens of one word.
type model interface {
	appendTokens(ids []int32, word string) []int32
}

// Parse reads the content of a tokenizer.json.
func Parse(content []byte) (*Tokenizer, error) {
	t, err := parse(content)
	if err != nil {
		return nil, fmt.Errorf("tokenizer.json: %w", err)
	}
	return t, nil
}

func parse(content []byte) (t *Tokenizer, err error) {
	var file struct {
		Added         []addedToken    `json:"added_tokens"`
		Normalizer    *normalizerSpec `json:"normalizer"`
		PreTokenizer  *splitterSpec   `json:"pre_tokenizer"`
		PostProcessor *frameSpec      `json:"post_processor"`
		Model         modelSpec       `json:"model"`
	}
	if err := json.Unmarshal(content, &file); err != nil {
		return nil, err
	}
	t = &Tokenizer{}
	if t.model, t.size, err = file.Model.build(); err != nil {
		return nil, err
	}
	if t.normalize, err = file.Normalizer.build(); err != nil {
		return nil, err
	}
	if t.split, err = file.PreTokenizer.build(); err != nil {
		return nil, err
	}
	if t.before, t.after, err = file.PostProcessor.build(); err != nil {
		return nil, err
	}
	special := slices.Concat(t.before, t.after)
	for _, token := range file.Added {
		if special = append(special, token.ID); token.SingleWord {
			return nil, unsupported("option of added tokens", "single_word")
		}
		if token.Normalized {
			token.Content = t.normalize(token.Content)
			t.normalized.add(token)
		} else {
			t.raw.add(token)
		}
	}
	for _, id := range special {
		if t.size = max(t.size, int(id)+1); id < 0 {
			return nil, errNegativeID
		}
	}
	return t, nil
}

var errNegativeID = errors.New("a token has a negative id")

func unsupported(part, name string) error {
	return fmt.Errorf("the %s %q is not supported", part, name)
}

// Size is above every id that Encode gives.
func (t *Tokenizer) Size() int { return t.size }

// Encode returns a text's tokens, with the special ones that frame it. Where those are more than limit,
// it drops the end of the text, and cut is true.
func (t *Tokenizer) Encode(text string, limit int) (ids []int32, cut bool) {
	room := max(limit-len(t.after), len(t.before))
	ids = append(make([]int32, 0, min(room, len(text)/3+8)+len(t.after)), t.before...)
	// Each stage says whether more is wanted, so a long text is not read to its end.
	token := func(id int32) bool {
		ids = append(ids, id)
		return len(ids) <= room
	}
	word := func(word string) bool {
		ids = t.model.appendTokens(ids, word)
		return len(ids) <= room
	}
	t.raw.find(strings.ToValidUTF8(text, "\uFFFD"), token, func(text string) bool {
		return t.normalized.find(t.normalize(text), token, func(text string) bool { return t.split(text, word) })
	})
	return append(ids[:min(len(ids), room)], t.after...), len(ids) > room
}

type modelSpec struct {
	Type         string
	Vocab        json.RawMessage
	Merges       json.RawMessage
	UnknownToken string `json:"unk_token"`
	Prefix       string `json:"continuing_subword_prefix"`
	MaxWord      int    `json:"max_input_chars_per_word"`
	UnknownID    *int32 `json:"unk_id"`
	ByteFallback bool   `json:"byte_fallback"`
}

// build also returns the size of the vocabulary. Older files do not name their model's type.
func (s modelSpec) build() (model, int, error) {
	switch {
	case s.Type == "WordPiece", s.Type == "" && s.MaxWord > 0:
		return newWordPiece(s)
	case s.Type == "Unigram", s.Type == "" && s.UnknownID != nil:
		return newUnigram(s)
	case s.Type == "" && s.Merges != nil:
		s.Type = "BPE"
	}
	return nil, 0, fmt.Errorf("%w: only WordPiece and Unigram are", unsupported("model", s.Type))
}

type frameSpec struct {
	Type string
	// Single is the template for one text.
	Single  []struct{ SpecialToken, Sequence *struct{ ID string } }
	Special map[string]struct{ IDs []int32 } `json:"special_tokens"`
	// Cls and Sep are a token and its id.
	Cls, Sep [2]any
}

func (s *frameSpec) build() (before, after []int32, err error) {
	if s == nil {
		return nil, nil, nil
	}
	switch s.Type {
	case "BertProcessing", "RobertaProcessing":
		first, hasFirst := s.Cls[1].(float64)
		last, hasLast := s.Sep[1].(float64)
		if !hasFirst || !hasLast {
			return nil, nil, errors.New("the post-processor lacks its tokens")
		}
		return []int32{int32(first)}, []int32{int32(last)}, nil
	case "TemplateProcessing":
		side := &before
		for _, part := range s.Single {
			if part.SpecialToken == nil {
				side = &after
				continue
			}
			special, ok := s.Special[part.SpecialToken.ID]
			if !ok {
				return nil, nil, fmt.Errorf("the post-processor lacks the token %q", part.SpecialToken.ID)
			}
			*side = append(*side, special.IDs...)
		}
		return before, after, nil
	}
	return nil, nil, unsupported("post-processor", s.Type)
}
