package words

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
)

// fewTexts is the number of texts below which a word that stands in only one of them counts, since most then do.
// Past it, a name or a key that only one text has stays out of the model.
const fewTexts = 100

// Learn returns up to most of the terms that stand in the most of n texts, in alphabetical order, and
// their inverse document frequencies: 1 + ln((1 + n) / (1 + the texts with the word)). Where pairs count,
// that is raised to the power 5/4, and halved for a run.
func Learn(terms Terms, n int, text func(i int) []byte, most int) (vocabulary []string, idf []float32) {
	// Most pairs are rare, and those of very many texts would fill the memory.
	const mostTexts = 100_000
	if all, each := n, text; terms != Words && n > mostTexts {
		n, text = mostTexts, func(i int) []byte { return each(i * all / mostTexts) }
	}
	var (
		lock   sync.Mutex
		counts = make(map[string]int)
	)
	parallel.Parts(n, func(from, to int) {
		counter := Counter{terms: terms}
		for i := from; i < to; i++ {
			counter.Add(text(i), nil)
		}
		lock.Lock()
		defer lock.Unlock()
		for word, id := range counter.ids {
			counts[word] += counter.Texts[id]
		}
	})
	if n >= fewTexts {
		maps.DeleteFunc(counts, func(_ string, count int) bool { return count < 2 })
	}
	vocabulary = slices.Collect(maps.Keys(counts))
	if len(vocabulary) > most {
		slices.SortFunc(vocabulary, func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
		vocabulary = vocabulary[:most]
	}
	slices.Sort(vocabulary)
	for _, word := range vocabulary {
		weight := 1 + math.Log(float64(1+n)/float64(1+counts[word]))
		if terms != Words { // common terms come again in many pairs and runs
			weight *= math.Sqrt(math.Sqrt(weight))
		}
		if word[0] == runMark { // a word has many runs, which would drown it
			weight /= 2
		}
		idf = append(idf, float32(weight))
	}
	return vocabulary, idf
}

// Counter counts the texts that each word stands in. Its zero value is ready.
type Counter struct {
	// Texts has a count for each word, in the order in which they first came.
	Texts []int

	terms    Terms
	ids      map[string]int
	lastText []int
	added    int
	splitter Splitter
}

// Add counts a text, and hands the index of each of its different words to use, if that is not nil.
func (t *Counter) Add(text []byte, use func(word int)) {
	if t.added++; t.ids == nil {
		t.ids = make(map[string]int)
	}
	t.splitter.SplitTerms(t.terms, text, func(word []byte) {
		id, known := t.ids[string(word)]
		if !known {
			id = len(t.Texts)
			t.ids[string(word)], t.Texts, t.lastText = id, append(t.Texts, 0), append(t.lastText, 0)
		}
		if t.lastText[id] == t.added {
			return
		}
		t.lastText[id] = t.added
		if t.Texts[id]++; use != nil {
			use(id)
		}
	})
}

// Vocabulary finds words, and is safe for concurrent use.
type Vocabulary struct {
	terms Terms
	slots map[string]int32
	idf   []float32
}

// NewVocabulary takes what Learn returns.
func NewVocabulary(terms Terms, words []string, idf []float32) *Vocabulary {
	v := &Vocabulary{terms, make(map[string]int32, len(words)), idf}
	for slot, word := range words {
		v.slots[word] = int32(slot)
	}
	return v
}

// Encoder weighs the words of one text after another. Its zero value is ready, for one goroutine.
type Encoder struct {
	splitter Splitter
	slots    []int32
	weights  []float64
	values   []float32
}

// Encode returns the places of a text's known words, ascending, and their values, which have length 1 together.
// A word that stands there k times weighs (1 + ln k) times its idf. Both are valid until the next call.
func (e *Encoder) Encode(v *Vocabulary, text []byte) ([]int32, []float32) {
	e.slots, e.weights, e.values = e.slots[:0], e.weights[:0], e.values[:0]
	e.splitter.SplitTerms(v.terms, text, func(word []byte) {
		if slot, known := v.slots[string(word)]; known {
			e.slots = append(e.slots, slot)
		}
	})
	slices.Sort(e.slots)
	squares := 0.0
	for from, to := 0, 0; from < len(e.slots); from = to {
		for to < len(e.slots) && e.slots[to] == e.slots[from] {
			to++
		}
		weight := float64(v.idf[e.slots[from]])
		if to > from+1 {
			weight *= 1 + math.Log(float64(to-from))
		}
		e.weights = append(e.weights, weight)
		squares += float64(weight * weight) // unfused, for the same bits on every machine
	}
	length := math.Sqrt(squares)
	for _, weight := range e.weights {
		e.values = append(e.values, float32(weight/length))
	}
	return slices.Compact(e.slots), e.values
}
