package words

import (
	"math"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func split(text string) (words []string) {
	new(Splitter).Split([]byte(text), func(word []byte) { words = append(words, string(word)) })
	return words
}

func TestSplit(t *testing.T) {
	for text, want := range map[string]string{
		"Don't WIN £1,000 now!!": "don t win £ 1 000 now",
		"cafe\u0301 CAFÉ ｃａｆé":   "café café café",
		"Привет, мир_2":          "привет мир 2",
		"नमस्ते दुनिया":          "नमस्ते दुनिया",
		"好天气。ok了":                "好 天 好天 气 天气 ok 了",
		"ｾｰﾙ":                    "セ ー セー ル ール",
		"ดีมา":                   "ด ี ดี ม ีม า มา",
		"so❤️it 👍👍":              "so ❤ it 👍 👍",
		strings.Repeat("x", 101): "",
	} {
		if got := strings.Join(split(text), " "); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

// The values are those of scikit-learn's TfidfVectorizer with sublinear_tf.
func TestTFIDF(t *testing.T) {
	texts := []string{"red red wine", "red tea", "green tea tea tea"}
	vocabulary, idf := Learn(Words, len(texts), func(i int) []byte { return []byte(texts[i]) }, 9)
	slots, values := new(Encoder).Encode(NewVocabulary(Words, vocabulary, idf), []byte("Wine, red and red"))
	if !slices.Equal(vocabulary, []string{"green", "red", "tea", "wine"}) || !slices.Equal(slots, []int32{1, 3}) {
		t.Fatalf("words %q, slots %v", vocabulary, slots)
	}
	for i, want := range []float64{0.789806929, 0.613355537} {
		if !(math.Abs(float64(values[i])-want) < 1e-7) {
			t.Errorf("values %v", values)
		}
	}
}

func TestVocabularyKeepsTheCommonestWords(t *testing.T) {
	text := func(i int) []byte {
		return []byte([]string{"all once once", "all two", "two all", "zz all"}[min(i, 3)])
	}
	for most, want := range map[int][]string{9: {"all", "two", "zz"}, 2: {"all", "zz"}} {
		if got, _ := Learn(Words, fewTexts, text, most); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// FuzzSplit checks that every word can be stored as JSON.
func FuzzSplit(f *testing.F) {
	f.Add("İ\u0301好ー\xff€ﷺ")
	f.Fuzz(func(t *testing.T, text string) {
		for _, word := range split(text) {
			if word == "" || len(word) > longestWord || !utf8.ValidString(word) || strings.Contains(word, " ") {
				t.Fatalf("%q gives the word %q", text, word)
			}
		}
	})
}

func TestRunsKeepPunctuation(t *testing.T) {
	terms, _ := Learn(Runs, 1, func(int) []byte { return []byte("Ｃ＃") }, 100)
	if want := []string{"# c", "# c ", "# c#", "# c# ", "## ", "#c ", "#c#", "#c# ", "c"}; !slices.Equal(terms, want) {
		t.Errorf("%q", terms)
	}
	typed, _ := Learn(Runs, 1, func(int) []byte { return []byte(`"it's" - no...`) }, 100)
	if curly, _ := Learn(Runs, 1, func(int) []byte { return []byte("“it’s” – no…") }, 100); !slices.Equal(curly, typed) {
		t.Errorf("%q, want %q", curly, typed)
	}
}

func TestPairsAndRuns(t *testing.T) {
	terms, idf := Learn(Runs, 1, func(int) []byte { return []byte("Où été") }, 100)
	want := []string{"# o", "# où", "# où ", "# é", "# ét", "# été", "# été ", "#où", "#où ", "#té", "#té ", "#é ", "#ét", "#été", "#été ", "#ù ", "où", "où été", "été"}
	if !slices.Equal(terms, want) || idf[0] != 0.5 || idf[len(idf)-1] != 1 {
		t.Errorf("%q, %v", terms, idf)
	}
}
