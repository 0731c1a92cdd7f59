package recipe

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/program"
)

func TestAugmentReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(0, 300)
		want := program.Augment{Flip: rapid.Bool().Draw(t, "flip"), Shift: size.Draw(t, "shift"), Cutout: size.Draw(t, "cutout")}
		if got, err := ParseAugment(FormatAugment(want)); got != want || err != nil {
			t.Fatalf("%s gives %+v, error %v", FormatAugment(want), got, err)
		}
	})
}

func TestAugmentErrorsNameTheWord(t *testing.T) {
	for list, want := range map[string]string{
		"flip,rotate": `"rotate"`, "shift": `"shift"`, "shift0": `"shift0"`, "cutout-1": `"cutout-1"`, "flip,": `""`,
		"none,flip": `"none"`, "shift1,shift2": "shift twice", "flip,flip": "flip twice", "shift99999999999999999999": `"shift9999`,
	} {
		if _, err := ParseAugment(list); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want one with %s", list, err, want)
		}
	}
}
