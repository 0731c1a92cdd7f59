package tokenizer

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

type addedToken struct {
	ID             int32
	Content        string
	Lstrip, Rstrip bool
	Normalized     bool
	SingleWord     bool `json:"single_word"`
}

// addedTokens lists tokens by their first byte.
type addedTokens [256][]addedToken

func (a *addedTokens) add(token addedToken) {
	if token.Content != "" {
		a[token.Content[0]] = append(a[token.Content[0]], token)
	}
}

// find passes on the added tokens in a text and the stretches between them, in order, until a callee returns false.
func (a *addedTokens) find(text string, token func(int32) bool, between func(string) bool) bool {
	for at := 0; at < len(text); at++ {
		var longest addedToken
		for _, candidate := range a[text[at]] {
			if len(candidate.Content) > len(longest.Content) && strings.HasPrefix(text[at:], candidate.Content) {
				longest = candidate
			}
		}
		if longest.Content == "" {
			continue
		}
		before, rest := text[:at], text[at+len(longest.Content):]
		if longest.Lstrip {
			before = strings.TrimRightFunc(before, unicode.IsSpace)
		}
		if longest.Rstrip {
			rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		}
		if before != "" && !between(before) || !token(longest.ID) {
			return false
		}
		text, at = rest, -1
	}
	return text == "" || between(text)
}

// splitter is a pre-tokenizer. It yields a text's words until yield returns false, and says whether it came to the end.
type splitter func(text string, yield func(word string) bool) bool

type splitterSpec struct {
	Type          string
	Pretokenizers []*splitterSpec
	Replacement   string
	PrefixSpace   *bool  `json:"add_prefix_space"`
	PrependScheme string `json:"prepend_scheme"`
	Split         *bool
}

func whole(text string, yield func(string) bool) bool { return yield(text) }

func (s *splitterSpec) build() (splitter, error) {
	if s == nil {
		return whole, nil
	}
	switch s.Type {
	case "WhitespaceSplit":
		return atSpaces(func(rune) bool { return false }), nil
	case "BertPreTokenizer":
		return atSpaces(isPunctuation), nil
	case "Metaspace":
		switch {
		case s.Replacement == "", s.Split != nil && !*s.Split, s.PrefixSpace != nil && !*s.PrefixSpace, s.PrependScheme != "" && s.PrependScheme != "always":
			return nil, unsupported("pre-tokenizer", "Metaspace, other than before every word")
		}
		return metaspace(s.Replacement), nil
	case "Sequence":
		all := splitter(whole)
		for _, spec := range s.Pretokenizers {
			next, err := spec.build()
			if err != nil {
				return nil, err
			}
			earlier := all
			all = func(text string, yield func(string) bool) bool {
				return earlier(text, func(part string) bool { return next(part, yield) })
			}
		}
		return all, nil
	}
	return nil, unsupported("pre-tokenizer", s.Type)
}

// isPunctuation is BERT's test, which also takes ASCII's symbols.
func isPunctuation(r rune) bool {
	return unicode.IsPunct(r) || r < utf8.RuneSelf && unicode.IsSymbol(r)
}

// atSpaces splits at white space, and makes a word of each character that stands alone.
func atSpaces(standsAlone func(rune) bool) splitter {
	return func(text string, yield func(string) bool) bool {
		for field := range strings.FieldsSeq(text) {
			start := 0
			for at, r := range field {
				if !standsAlone(r) {
					continue
				}
				end := at + utf8.RuneLen(r)
				if start < at && !yield(field[start:at]) || !yield(field[at:end]) {
					return false
				}
				start = end
			}
			if start < len(field) && !yield(field[start:]) {
				return false
			}
		}
		return true
	}
}

// metaspace starts every word with the mark that stands for a space.
func metaspace(mark string) splitter {
	return func(text string, yield func(string) bool) bool {
		for word := range strings.SplitSeq(strings.TrimPrefix(strings.ReplaceAll(text, " ", mark), mark), mark) {
			if !yield(mark + word) {
				return false
			}
		}
		return true
	}
}
