package recipe

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/program"
)

// NoAugment as Settings.Augment leaves the images as they are.
const NoAugment = "none"

var augmentWord = regexp.MustCompile(`^(?:flip|(shift|cutout)([1-9]\d{0,5}))$`)

// ParseAugment reads a list such as "flip,shift2,cutout8". An empty one is NoAugment.
func ParseAugment(list string) (a program.Augment, err error) {
	if list = strings.ToLower(strings.Join(strings.Fields(list), "")); list == "" || list == NoAugment {
		return a, nil
	}
	sizes, seen := map[string]*int{"shift": &a.Shift, "cutout": &a.Cutout}, map[string]bool{}
	for word := range strings.SplitSeq(list, ",") {
		match := augmentWord.FindStringSubmatch(word)
		if match == nil {
			return a, fmt.Errorf("unknown augmentation %q; --augment takes %s, or a list such as flip,shift2,cutout8, with sizes in pixels", word, NoAugment)
		}
		name := cmp.Or(match[1], word)
		if seen[name] {
			return a, fmt.Errorf("--augment lists %s twice", name)
		}
		if seen[name] = true; sizes[name] != nil {
			*sizes[name], _ = strconv.Atoi(match[2])
		}
	}
	a.Flip = seen["flip"]
	return a, nil
}

// FormatAugment writes what ParseAugment reads.
func FormatAugment(a program.Augment) string {
	var words []string
	if a.Flip {
		words = append(words, "flip")
	}
	if a.Shift > 0 {
		words = append(words, fmt.Sprint("shift", a.Shift))
	}
	if a.Cutout > 0 {
		words = append(words, fmt.Sprint("cutout", a.Cutout))
	}
	return cmp.Or(strings.Join(words, ","), NoAugment)
}
