package label

import "strings"

// truthPairs lists the ways to write false and true.
var truthPairs = [][2]string{
	{"0", "1"}, {"-1", "1"}, {"false", "true"}, {"f", "t"}, {"no", "yes"}, {"n", "y"}, {"off", "on"},
	{"falsch", "wahr"}, {"faux", "vrai"}, {"falso", "verdadero"}, {"falso", "vero"}, {"nein", "ja"}, {"non", "oui"},
}

// Truth returns 0 or 1 for a spelling of false or true, in any case.
func Truth(text string) (value int, ok bool) {
	for _, pair := range truthPairs {
		for value, spelling := range pair {
			if strings.EqualFold(text, spelling) {
				return value, true
			}
		}
	}
	return 0, false
}

// truthPlaces returns the places of false and true among names, or −1 for one that is absent.
// It fails unless they are all of one pair.
func truthPlaces(names []string) (places [2]int, ok bool) {
	if len(names) > len(places) {
		return places, false
	}
	for _, pair := range truthPairs {
		found := 0
		for value, spelling := range pair {
			places[value] = -1
			for i, name := range names {
				if loose(name) == spelling {
					places[value] = i
				}
			}
			if places[value] >= 0 {
				found++
			}
		}
		if found == len(names) && found > 0 {
			return places, true
		}
	}
	return places, false
}

// AreTruths reports whether names are false and true, or one of them, in one way of writing.
func AreTruths(names []string) bool {
	_, ok := truthPlaces(names)
	return ok
}
