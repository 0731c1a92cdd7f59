package split

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestHoldOutIsAStratifiedPartition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		labels := rapid.SliceOfN(rapid.Int32Range(0, 5), 1, 200).Draw(t, "labels")
		fraction := rapid.Float64Range(0.01, 0.99).Draw(t, "fraction")
		kept, held := stratify(labels, fraction, rapid.Uint64().Draw(t, "seed"))
		if all := slices.Sorted(slices.Values(slices.Concat(kept, held))); len(all) != len(labels) || len(slices.Compact(all)) != len(labels) || all[0] != 0 || all[len(all)-1] != len(labels)-1 || !slices.IsSorted(kept) || !slices.IsSorted(held) {
			t.Fatalf("kept %v, held %v", kept, held)
		}
		var counts, heldCounts [6]float64
		for _, class := range labels {
			counts[class]++
		}
		for _, row := range held {
			heldCounts[labels[row]]++
		}
		for class, count := range counts {
			if count > 0 && (heldCounts[class] == count || math.Abs(heldCounts[class]-fraction*count) > 1) {
				t.Fatalf("class %d: %v of %v are held out", class, heldCounts[class], count)
			}
		}
		if len(held) == 0 && slices.Max(counts[:]) > 1 {
			t.Fatal("nothing is held out")
		}
	})
}

func TestHoldOutPicksEveryRowAlike(t *testing.T) {
	var picks [10]int
	for seed := range uint64(2000) {
		_, held := stratify(make([]int32, len(picks)), 0.2, seed)
		for _, row := range held {
			picks[row]++
		}
	}
	// Each count is binomial, 400 ± 18.
	if slices.Min(picks[:]) < 330 || slices.Max(picks[:]) > 470 {
		t.Errorf("rows were picked %v times", picks)
	}
}
