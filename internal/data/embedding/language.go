package embedding

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
)

// The commonest words of English, and of other languages in the Latin script, less those that both have.
var (
	englishWords = strings.Fields(`the and of to for with that this it you my your not have has are be how what why when can from at by
		they we but if there does would very about which were been i'm it's don't`)
	otherWords = strings.Fields(`el la los las de del que y en por para con una es muy le les des du et est une pas je pour avec dans
		der das und ist nicht ich ein eine mit zu sehr il di che per sono della uma com em muito het een van niet ik
		och att det som og ikke jeg ja ei yang dan tidak saya ini untuk bir ve bu nie jest na sa ang ng ya kwa`)
)

// ForTexts returns the name of the default encoder for some texts: the English one unless a good part of them is in other languages.
func ForTexts(count int, text func(i int) string) string {
	const mostTexts, mostWords = 2000, 200
	var texts, words, english, other float64
	for i := 0; i < count; i += 1 + count/mostTexts {
		fields := strings.FieldsFunc(strings.ToLower(text(i)), func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M) && r != '\'' })
		for _, word := range fields[:min(len(fields), mostWords)] {
			weight := 1.0
			switch letters := utf8.RuneCountInString(word); {
			case letters < len(word):
				weight = max(1, float64(letters)/5) // a script may have no spaces
				other += weight
			case slices.Contains(otherWords, word):
				other++
			case slices.Contains(englishWords, word):
				english++
			}
			words += weight
		}
		texts += float64(min(len(fields), 1))
	}
	// Titles and keywords have few small words in any language, but English sentences have many.
	const sentence = 10
	if other > english/4 && other > words/50 || words > sentence*texts && english < words/30 {
		return hub.Multilingual
	}
	return hub.English
}
