package tokenizer

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

type normalizer func(string) string

type normalizerSpec struct {
	Type        string
	Normalizers []*normalizerSpec
	// These are BERT's. Unless StripAccents is given, it follows Lowercase.
	Clean        bool  `json:"clean_text"`
	Chinese      bool  `json:"handle_chinese_chars"`
	StripAccents *bool `json:"strip_accents"`
	Lowercase    bool
	Charmap      []byte `json:"precompiled_charsmap"`
	// Replace puts Content in the place of Pattern.
	Pattern struct{ String, Regex string }
	Content string
}

func (s *normalizerSpec) build() (normalizer, error) {
	if s == nil {
		s = &normalizerSpec{Type: "Sequence"}
	}
	switch s.Type {
	case "BertNormalizer":
		return s.bert, nil
	case "Precompiled":
		return newCharmap(s.Charmap)
	case "Replace":
		pattern, err := regexp.Compile(s.Pattern.Regex + regexp.QuoteMeta(s.Pattern.String))
		return func(text string) string { return pattern.ReplaceAllLiteralString(text, s.Content) }, err
	case "Sequence":
		steps := make([]normalizer, len(s.Normalizers))
		for i, spec := range s.Normalizers {
			var err error
			if steps[i], err = spec.build(); err != nil {
				return nil, err
			}
		}
		return func(text string) string {
			for _, step := range steps {
				text = step(text)
			}
			return text
		}, nil
	}
	return nil, unsupported("normalizer", s.Type)
}

func (s *normalizerSpec) bert(text string) string {
	var out strings.Builder
	out.Grow(len(text))
	strip := s.StripAccents == nil && s.Lowercase || s.StripAccents != nil && *s.StripAccents
	write := func(r rune) {
		switch {
		case strip && r >= 0x300 && unicode.Is(unicode.Mn, r):
		case s.Lowercase && r == 'İ': // the one letter whose lower case is two
			out.WriteString("i\u0307")
		case s.Lowercase:
			out.WriteRune(unicode.ToLower(r))
		default:
			out.WriteRune(r)
		}
	}
	if s.Clean {
		text = strings.Map(cleaned, text)
	}
	if strip {
		// Go breaks up a long run of marks with U+034F, which is a mark too and so is dropped.
		text = norm.NFD.String(text)
	}
	for _, r := range text {
		if s.Chinese && unicode.Is(ideographs, r) {
			out.WriteString(" " + string(r) + " ")
		} else {
			write(r)
		}
	}
	return out.String()
}

// cleaned makes a space of white space, and drops control characters.
func cleaned(r rune) rune {
	switch {
	case r >= ' ' && r <= '~':
		return r
	case r == '\t' || r == '\n' || r == '\r':
		return ' '
	case r == unicode.ReplacementChar || unicode.In(r, unicode.Cc, unicode.Cf, unicode.Co):
		return -1
	case unicode.IsSpace(r):
		return ' '
	}
	return r
}

// ideographs are the blocks of which BERT makes a word of each character.
var ideographs = &unicode.RangeTable{
	R16: []unicode.Range16{{Lo: 0x3400, Hi: 0x4DBF, Stride: 1}, {Lo: 0x4E00, Hi: 0x9FFF, Stride: 1}, {Lo: 0xF900, Hi: 0xFAFF, Stride: 1}},
	R32: []unicode.Range32{
		{Lo: 0x20000, Hi: 0x2A6DF, Stride: 1}, {Lo: 0x2A700, Hi: 0x2B81F, Stride: 1},
		{Lo: 0x2B920, Hi: 0x2CEAF, Stride: 1}, {Lo: 0x2F800, Hi: 0x2FA1F, Stride: 1},
	},
}
