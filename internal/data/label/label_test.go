package label

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestCanonical(t *testing.T) {
	for text, want := range map[string]string{
		"+1": "1", "1.0": "1", "1e2": "100", "007": "7", "-0.0": "0", "0.50": "0.5", "TRUE": "true", "Cat": "Cat",
		"9007199254740993": "9007199254740993", "1e999": "1e999", "cafe\u0301": "café", "caf\xe9": `caf\xe9`,
	} {
		if got := Canonical(text); got != want || Canonical(got) != got {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestOrderIsNaturalAndTotal(t *testing.T) {
	want := []string{"-1", "0.5", "2", "10", "B", "a", "a02", "a2", "a2b", "a10"}
	rapid.Check(t, func(t *rapid.T) {
		names := rapid.Permutation(want).Draw(t, "names")
		if Sort(names); !slices.Equal(names, want) {
			t.Fatalf("got %q", names)
		}
		three := rapid.SliceOfN(rapid.StringMatching(`[0-2a.-]{0,4}`), 3, 3).Draw(t, "three")
		if Sort(three); Compare(three[0], three[2]) > 0 || Compare(three[0], three[1]) != -Compare(three[1], three[0]) {
			t.Fatalf("%q is no order", three)
		}
	})
}
