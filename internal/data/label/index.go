package label

import (
	"strings"

	"golang.org/x/text/width"
)

// loose drops what people type inconsistently: letter case, full-width letters and a full stop at the end.
func loose(name string) string {
	return strings.TrimSuffix(strings.ToLower(width.Fold.String(Canonical(name))), ".")
}

// Match says how a name was found in an Index.
type Match int

// The ways to be found.
const (
	Exact     Match = iota
	Respelled       // it is typed differently from one name, and like no other
	Unseen
)

// Index finds new data's labels or categories among those of the training data.
type Index struct {
	exact, loose map[string]int
	names        []string
	// truths is nil, or has the places of false and true.
	truths *[2]int
	// Lookalikes holds the first two names that are only typed differently, or is nil.
	// They stay apart, since "a" and "A" can be two classes.
	Lookalikes []string
}

// NewIndex returns an index of names.
func NewIndex(names []string) Index {
	x := Index{names: names, exact: make(map[string]int, len(names)), loose: make(map[string]int, len(names))}
	for i, name := range names {
		x.exact[Canonical(name)] = i
		key := loose(name)
		if earlier, shared := x.loose[key]; shared {
			if i = -1; x.Lookalikes == nil {
				x.Lookalikes = []string{names[earlier], name}
			}
		}
		x.loose[key] = i
	}
	return x
}

// WithTruths returns an index in which, if the names are false and true, their other spellings are found too.
func (x Index) WithTruths() Index {
	if places, ok := truthPlaces(x.names); ok {
		x.truths = &places
	}
	return x
}

// Find returns the place of a name, or −1.
func (x Index) Find(name string) (int, Match) {
	if i, ok := x.exact[Canonical(name)]; ok {
		return i, Exact
	}
	if i, ok := x.loose[loose(name)]; ok && i >= 0 {
		return i, Respelled
	}
	if truth, ok := Truth(loose(name)); ok && x.truths != nil && x.truths[truth] >= 0 {
		// Among numbers, −1 beside 0 and 1 may well be a third class.
		_, isNumber := Value(name)
		if _, wasNumber := Value(x.names[x.truths[truth]]); !isNumber || !wasNumber {
			return x.truths[truth], Respelled
		}
	}
	return -1, Unseen
}
