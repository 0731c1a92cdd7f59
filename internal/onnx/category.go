package onnx

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
	"golang.org/x/text/unicode/norm"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/model"
)

// truthValues may each stand for another, in a column of two categories.
var truthValues = strings.Fields("0 1 false true no yes n y f t off on")

// oneHot has features that are all 0 for the slot −1.
func (g *graph) oneHot(slot string, c column) block {
	return block{g.cast(g.op("Equal", slot, g.ints(sample.All(len(c.Categories))...)), Float32), c.places()}
}

// means gives the slot −1 the last row of its table, which is zeros.
func (g *graph) means(slot string, c column) block {
	m := c.Means
	table := g.tensor("", slices.Concat(m.Inputs, make([]float32, m.Width+1)), len(m.Values)+1, m.Width+1)
	return block{g.op("Flatten", g.op("Gather", table, slot)), c.places()}
}

// slotOfNumber finds numbers among whole ones, and gives −1 for any other.
func (g *graph) slotOfNumber(x string, values []string) (string, error) {
	const none = 1 << 60
	keys := make([]int, len(values))
	for i, text := range values {
		var err error
		if keys[i], err = strconv.Atoi(text); err != nil {
			return "", fmt.Errorf("its code %q is no whole number", text)
		}
	}
	isWhole := g.op("And", g.op("Equal", g.op("Floor", x), x), g.op("Less", g.op("Abs", x), g.double(none)))
	return g.lookUp(g.cast(g.op("Where", isWhole, x, g.double(none)), int64Type), attribute{"keys_int64s", keys}, sample.All(len(keys))), nil
}

func (g *graph) lookUp(x string, keys attribute, slots []int) string {
	return g.opWith(labelEncoder, []string{x}, keys, attribute{"values_int64s", slots}, attribute{"default_int64", -1})
}

// slotOfText finds texts among a column's categories, and gives −1 for a missing or unseen one.
func (g *graph) slotOfText(x string, c model.Column, missing []string) (string, error) {
	exact, lowered, err := lookupTables(c, missing)
	if err != nil {
		return "", err
	}
	// Every runtime has the locale C, whose capitals are those of ASCII.
	lower := g.opWith("StringNormalizer", []string{g.op("Reshape", x, g.ints(-1))},
		attribute{"case_change_action", "LOWER"}, attribute{"is_case_sensitive", 1}, attribute{"locale", "C"})
	slot := g.lookUpText(g.op("Reshape", lower, g.ints(-1, 1)), lowered)
	if len(exact) > 0 {
		slot = g.op("Max", slot, g.lookUpText(x, exact))
	}
	return slot, nil
}

func (g *graph) lookUpText(x string, table map[string]int) string {
	table[""] = -1 // so that it has a key
	keys := slices.Sorted(maps.Keys(table))
	slots := make([]int, len(keys))
	for i, key := range keys {
		slots[i] = table[key]
	}
	return g.lookUp(x, attribute{"keys_strings", keys}, slots)
}

func lowerASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, text)
}

// lookupTables returns the slots of the spellings whose case matters, and those of the others in lower case.
func lookupTables(c model.Column, missing []string) (exact, lowered map[string]int, err error) {
	found, err := meanings(c, missing)
	exact, lowered = map[string]int{}, map[string]int{}
	caseMatters := map[string]bool{}
	for text, slot := range found {
		key := lowerASCII(text)
		other, seen := lowered[key]
		lowered[key], caseMatters[key] = slot, caseMatters[key] || seen && other != slot
	}
	for text, slot := range found {
		if slot >= 0 && caseMatters[lowerASCII(text)] {
			exact[text] = slot
		}
	}
	maps.DeleteFunc(lowered, func(key string, slot int) bool { return slot < 0 || caseMatters[key] })
	return exact, lowered, err
}

// meanings lists spellings of the categories, and the slot of each or −1. ONNX can only look a string up, where
// predict also forgives a full stop or a number's form. So the usual spellings are listed, and predict's own reader
// says what each of them means.
func meanings(c model.Column, missing []string) (map[string]int, error) {
	found := map[string]int{}
	for _, group := range groupsOf(c.Categories) {
		part := model.Column{Role: model.CategoryColumn, Boolean: c.Boolean}
		for _, slot := range group {
			part.Categories = append(part.Categories, c.Categories[slot])
		}
		var rows [][]string
		for _, text := range slices.Concat(spellings(part.Categories), missing) {
			rows = append(rows, []string{text})
		}
		schema := dataset.Schema{
			Shape: model.Vector(len(group)), Classes: []string{"0", "1"},
			Encoding: model.Encoding{Kind: model.TableInput, Columns: []model.Column{part}, Missing: missing},
		}
		split, err := schema.EncodeRows(nil, rows...)
		if err != nil {
			return nil, err
		}
		oneHot := make([]float32, len(group))
		for i, row := range rows {
			split.Sample(i, oneHot)
			if place := slices.Index(oneHot, 1); place >= 0 {
				found[row[0]] = group[place]
			} else if _, ok := found[row[0]]; !ok {
				found[row[0]] = -1
			}
		}
	}
	return found, nil
}

// groupsOf cuts the slots into small groups, since the reader answers with a value for each category.
// Categories that look alike stay together, so that it knows a spelling that could be either.
func groupsOf(categories []string) (groups [][]int) {
	const size = 64
	alike := map[string][]int{}
	for slot, c := range categories {
		key := strings.TrimRight(strings.ToLower(norm.NFKC.String(c)), ".")
		alike[key] = append(alike[key], slot)
	}
	for _, key := range slices.Sorted(maps.Keys(alike)) {
		if len(groups) == 0 || len(groups[len(groups)-1]) >= size {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], alike[key]...)
	}
	return groups
}

// spellings returns the ways in which files and libraries usually write these values, sorted.
func spellings(categories []string) []string {
	var texts []string
	title := cases.Title(language.Und)
	for _, c := range slices.Concat(categories, truthValues) {
		texts = append(texts, c, " "+c, c+" ", " "+c+" ", c+".", strings.TrimSuffix(c, "."), strings.ToLower(c), strings.ToUpper(c), title.String(c), norm.NFD.String(c))
		if first, size := utf8.DecodeRuneInString(c); size > 0 {
			texts = append(texts, strings.ToUpper(string(first))+strings.ToLower(c[size:]))
		}
		if number, err := strconv.ParseFloat(c, 64); err == nil {
			texts = append(texts, numberSpellings(c, number)...)
		}
	}
	slices.Sort(texts)
	return slices.Compact(texts)
}

// numberSpellings has a code's leading zeros, as in 02134, and the forms 1.50, 1,5, .5, +1 and 1e+06.
func numberSpellings(text string, number float64) []string {
	const mostDigits, mostDecimals = 12, 6
	texts := []string{"+" + text, strings.Replace(text, ".", ",", 1), strings.TrimPrefix(text, "0"), strconv.FormatFloat(number, 'e', -1, 64)}
	for width := len(text) + 1; width <= mostDigits && number >= 0 && !strings.Contains(text, "."); width++ {
		texts = append(texts, strings.Repeat("0", width-len(text))+text)
	}
	for decimals := 1; decimals <= mostDecimals; decimals++ {
		texts = append(texts, strconv.FormatFloat(number, 'f', decimals, 64))
	}
	return texts
}
