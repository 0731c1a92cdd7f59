package split

import (
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
)

func drawSplitter(t *rapid.T) Splitter {
	n := rapid.IntRange(12, 80).Draw(t, "rows")
	s := Splitter{Classes: rapid.SliceOfN(rapid.Int32Range(0, 2), n, n).Draw(t, "classes")}
	s.Groups = rapid.SliceOfN(rapid.Int32Range(0, int32(n/2)), n, n).Draw(t, "groups")
	if rapid.Bool().Draw(t, "by time") {
		s.Times = rapid.SliceOfN(rapid.Map(rapid.IntRange(0, 20), func(i int) float64 { return float64(i) }), n, n).Draw(t, "times")
	}
	return s
}

func checkApart[Row int | int32](t *rapid.T, s Splitter, kept, held []Row) {
	for _, a := range kept {
		for _, b := range held {
			if s.Groups[a] == s.Groups[b] {
				t.Fatalf("rows %d and %d are of one group", a, b)
			}
			if s.Times == nil {
				continue
			}
			if times, _ := s.timeline(); times[a] >= times[b] {
				t.Fatalf("row %d is learnt from, and is no earlier than row %d", a, b)
			}
		}
	}
}

func TestGroupsAndTimesHoldInEveryHoldOutAndFold(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, seed := drawSplitter(t), rapid.Uint64().Draw(t, "seed")
		parts := s.HoldOut(0.2, seed)
		if checkApart(t, s, parts.Train, parts.Test); len(parts.Train) == 0 || len(parts.Train)+len(parts.Test) != len(s.Classes) {
			t.Fatalf("the parts are %v", parts)
		}
		for _, row := range parts.Test {
			if s.Times == nil && !slices.ContainsFunc(parts.Train, func(other int) bool { return s.Classes[other] == s.Classes[row] }) {
				t.Fatalf("class %d has no training row", s.Classes[row])
			}
		}
		folds, err := s.Folds(3, seed)
		if err != nil || len(folds) != 3 {
			t.Fatal(folds, err)
		}
		for _, fold := range folds {
			if len(fold.Kept) == 0 || len(fold.Held) == 0 {
				t.Fatalf("a fold is %v", fold)
			}
			if len(parts.Test) > 0 {
				checkApart(t, s, fold.Kept, fold.Held)
			}
		}
	})
}

func TestPeriodsFollowTheTimesAndKeepTies(t *testing.T) {
	s := Splitter{Classes: make([]int32, 6), Times: []float64{9, 1, 5, 1, 1, 7}}
	if got, want := s.Periods(3), (Groups{2, 0, 1, 0, 0, 2}); !slices.Equal(got, want) {
		t.Errorf("the periods are %v, want %v", got, want)
	}
}

func TestGroupsAreStratified(t *testing.T) {
	var s Splitter
	for row := range 1000 {
		s.Classes, s.Groups = append(s.Classes, int32(min(1, row/5%10))), append(s.Groups, int32(row/5))
	}
	if got := sample.ClassCounts(s.Subset(s.HoldOut(0.2, 1).Test).Classes); !slices.Equal(got, []int{20, 180}) {
		t.Errorf("the classes have %v test rows", got)
	}
	folds, _ := s.Folds(5, 1)
	for _, fold := range folds {
		if rare := slices.DeleteFunc(slices.Clone(fold.Held), func(row int32) bool { return s.Classes[row] > 0 }); len(rare) != 20 || len(fold.Held) != 200 {
			t.Errorf("a fold holds %d rows, %d of the rare class", len(fold.Held), len(rare))
		}
	}
}

func TestAStoredSplitComesBack(t *testing.T) {
	stored, read := Store("rule", 10, []int{2, 9}), new(Stored)
	stored.Trained = Keys{}.With(1<<63, 5, 5)
	text, err := json.Marshal(stored)
	if err = errors.Join(err, json.Unmarshal(text, read)); err != nil || !reflect.DeepEqual(read, stored) {
		t.Fatal(read, err)
	}
	if parts, ok := read.Apply("rule", make([]int32, 10)); !ok || !slices.Equal(parts.Test, []int{2, 9}) {
		t.Errorf("got %v", parts)
	}
	_, otherRule := read.Apply("other", make([]int32, 10))
	if _, otherRows := read.Apply("rule", make([]int32, 11)); otherRule || otherRows {
		t.Error("a split was applied to other data")
	}
}
