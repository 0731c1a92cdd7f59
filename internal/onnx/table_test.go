package onnx

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/model"
)

func TestInputNames(t *testing.T) {
	ignored := model.Column{Role: model.IgnoredColumn}
	for want, columns := range map[string][]model.Column{
		"a b,input":                      {number("a b"), {Name: "id", Role: model.IDColumn}, number("input"), label},
		"column_2,column_4":              {label, number(""), ignored, number("")},
		"probabilities__,probabilities_": {number("probabilities"), number("probabilities_")},
		"column_1_,column_1":             {number(""), number("column_1")},
		"input":                          {number(""), ignored, number("")},
	} {
		if got := strings.Join(export(t, tableFile(t, columns...)).inputs, ","); got != want {
			t.Errorf("the inputs are %s, want %s", got, want)
		}
	}
}

func TestNoColumnClashesWithTheGraph(t *testing.T) {
	names := rapid.StringMatching(`/{0,3}(Concat_0|Abs_[01]|constant_0|fc1\.weight|probabilities_?|column_[12])`)
	rapid.Check(t, func(t *rapid.T) {
		var columns []model.Column
		for _, name := range append(rapid.SliceOfNDistinct(names, 1, 6, rapid.ID).Draw(t, "names"), "") {
			c := number(name)
			if rapid.Bool().Draw(t, "category") {
				c = model.Column{Name: name, Role: model.CategoryColumn, Categories: []string{"a", "b"}}
			} else if rapid.Bool().Draw(t, "bins") {
				c.Clip, c.Knots, c.RampMeans, c.MarksMissing = 3, []float64{0, 1}, []float32{0.5}, true
			}
			columns = append(columns, c)
		}
		if e := export(t, tableFile(t, columns...)); len(e.inputs) != len(columns) {
			t.Fatalf("the inputs are %q", e.inputs)
		}
	})
}

func TestAWideTableTakesNoMoreNodes(t *testing.T) {
	columns := append(slices.Repeat([]model.Column{number("")}, 1000), label)
	narrow, wide := export(t, tableFile(t, columns[998:]...)), export(t, tableFile(t, columns...))
	if len(wide.inputs) != 1000 || !slices.Equal(narrow.operators, wide.operators) {
		t.Errorf("%d inputs take %d nodes", len(wide.inputs), len(wide.operators))
	}
}

// lookerUp does what the graph does with a column's tables.
func lookerUp(t *testing.T, c model.Column, missing ...string) func(text string) int {
	t.Helper()
	exact, lowered, err := lookupTables(c, missing)
	if err != nil {
		t.Fatal(err)
	}
	return func(text string) int {
		if slot, ok := exact[text]; ok {
			return slot
		} else if slot, ok := lowered[lowerASCII(text)]; ok {
			return slot
		}
		return -1
	}
}

func TestCategoriesAreSpelledAsPredictTakesThem(t *testing.T) {
	c := model.Column{Role: model.CategoryColumn, Categories: []string{"1.5", "2134", "Light blue", "ab", "AB", "true"}}
	slotOf := lookerUp(t, c, "002134")
	for text, want := range map[string]int{
		"1.50": 0, "1,5": 0, "02134": 1, "2134.0": 1, "Light Blue": 2, " Light blue": 2, "ab": 3, "AB": 4, "True": 5,
		"lIGHT bLUE": 2, "Ab": -1, "002134": -1, "": -1, "nan": -1,
	} {
		if got := slotOf(text); got != want {
			t.Errorf("%q is category %d, want %d", text, got, want)
		}
	}
}

func TestManyCategoriesMeanWhatTheyDoToPredict(t *testing.T) {
	c := model.Column{Role: model.CategoryColumn}
	for i := range 70 {
		c.Categories = append(c.Categories, fmt.Sprint(float64(i)/4), fmt.Sprint("ab", i), fmt.Sprint("AB", i), fmt.Sprint("Ab", i, "."))
	}
	slotOf, texts := lookerUp(t, c), spellings(c.Categories)
	file := tableFile(t, c)
	split, err := dataset.Schema{Shape: file.Net.Spec.Input, Classes: file.Classes, Encoding: file.Encoding}.EncodeRows(nil, slices.Collect(slices.Chunk(texts, 1))...)
	if err != nil {
		t.Fatal(err)
	}
	oneHot := make([]float32, len(c.Categories))
	for row, text := range texts {
		got := slotOf(text)
		if split.Sample(row, oneHot); got != slices.Index(oneHot, 1) {
			t.Errorf("%q is category %d, and %d to predict", text, got, slices.Index(oneHot, 1))
		}
	}
}
