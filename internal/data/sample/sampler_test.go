package sample

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var allSamplings = []Sampling{Shuffle, Replace, Sequential}

func mustSampler(t rapid.TB, sampling Sampling, size int, seed uint64) *Sampler {
	t.Helper()
	sampler, err := NewSampler(sampling, size, seed)
	if err != nil {
		t.Fatal(err)
	}
	return sampler
}

func TestSamplerKeepsTheShortLastBatch(t *testing.T) {
	sampler := mustSampler(t, Sequential, 5, 1)
	for step, want := range [][]int32{{0, 1}, {2, 3}, {4}, {0, 1}} {
		if got := sampler.Next(2); !slices.Equal(got, want) {
			t.Errorf("batch %d is %v, want %v", step+1, got, want)
		}
	}
	if got := sampler.Position(); got != (Position{Epoch: 1, Offset: 2}) {
		t.Errorf("position %+v", got)
	}
}

func TestShuffleVisitsEverySampleOnceAnEpoch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(1, 60).Draw(t, "size")
		sampler := mustSampler(t, Shuffle, size, rapid.Uint64().Draw(t, "seed"))
		for epoch := range 3 {
			var seen []int32
			for sampler.Position().Epoch == epoch {
				seen = append(seen, sampler.Next(rapid.IntRange(1, 70).Draw(t, "batch"))...)
			}
			slices.Sort(seen)
			if !slices.Equal(seen, mustSampler(t, Sequential, size, 0).Next(size)) {
				t.Fatalf("epoch %d visited %v", epoch, seen)
			}
		}
	})
}

func TestSamplerResumesFromItsPosition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sampling := rapid.SampledFrom(allSamplings).Draw(t, "sampling")
		size, seed := rapid.IntRange(1, 40).Draw(t, "size"), rapid.Uint64().Draw(t, "seed")
		unbroken := mustSampler(t, sampling, size, seed)
		for _, n := range rapid.SliceOfN(rapid.IntRange(1, 90), 1, 20).Draw(t, "batches") {
			saved, err := json.Marshal(unbroken.Position())
			var at Position
			if err != nil || json.Unmarshal(saved, &at) != nil {
				t.Fatalf("%s does not survive JSON: %v", saved, err)
			}
			resumed := mustSampler(t, sampling, size, seed)
			if err := resumed.Seek(at); err != nil {
				t.Fatal(err)
			}
			want := unbroken.Next(n)
			if got := resumed.Next(n); !slices.Equal(got, want) || (sampling == Replace && len(got) != n) {
				t.Fatalf("from %s: %v, want %v", saved, got, want)
			}
		}
	})
}

// Old checkpoints resume bit for bit only while these streams stay as they are.
func TestSamplerStreamsAreFixed(t *testing.T) {
	if got := splitMix(1234567, 0); got != 6457827717110365317 {
		t.Errorf("SplitMix64 starts with %d", got)
	}
	for sampling, want := range map[Sampling][]int32{
		Shuffle: {0, 4, 1, 3, 2, 5, 1, 5, 4, 0, 3, 2},
		Replace: {4, 5, 2, 4, 2, 5, 3, 2, 2, 3, 2, 1},
	} {
		sampler := mustSampler(t, sampling, 6, 1)
		if got := append(slices.Clone(sampler.Next(6)), sampler.Next(6)...); !slices.Equal(got, want) {
			t.Errorf("%s gives %v, want %v", sampling, got, want)
		}
	}
}

func TestSamplersAreUniform(t *testing.T) {
	const epochs = 27000
	for sampling, outcomes := range map[Sampling]int{Shuffle: 6, Replace: 27} {
		byEpoch, bySeed := map[[3]int32]int{}, map[[3]int32]int{}
		sampler := mustSampler(t, sampling, 3, 7)
		for seed := range uint64(epochs) {
			byEpoch[[3]int32(sampler.Next(3))]++
			bySeed[[3]int32(mustSampler(t, sampling, 3, seed).Next(3))]++
		}
		mean := float64(epochs / outcomes)
		for _, counts := range []map[[3]int32]int{byEpoch, bySeed} {
			for order, count := range counts {
				if len(counts) != outcomes || math.Abs(float64(count)-mean) > 4.5*math.Sqrt(mean) {
					t.Errorf("%s gave %v %d times among %d outcomes, want about %v among %d", sampling, order, count, len(counts), mean, outcomes)
				}
			}
		}
	}
}

func TestSamplerDoesNotAllocate(t *testing.T) {
	for _, sampling := range allSamplings {
		sampler := mustSampler(t, sampling, 100, 1)
		epochs := func() {
			for n := range 40 {
				sampler.Next(n)
			}
		}
		if n := testing.AllocsPerRun(20, epochs); n != 0 {
			t.Errorf("%s allocates %v times", sampling, n)
		}
	}
}

func TestSamplerRefusesBadArguments(t *testing.T) {
	_, err := NewSampler("random", 5, 1)
	wantMessage(t, err, `"random"`, "shuffle, replace, sequential or continuous")
	_, err = NewSampler(Shuffle, 0, 1)
	wantMessage(t, err, "0 samples")
	for _, at := range []Position{{-1, 0}, {0, -1}, {0, 5}} {
		wantMessage(t, mustSampler(t, Shuffle, 5, 1).Seek(at), "not a position")
	}
}

func TestContinuousBatchesAreWholeAndInTheOrderOfShuffle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size, seed := rapid.IntRange(1, 30).Draw(t, "size"), rapid.Uint64().Draw(t, "seed")
		continuous, _ := NewSampler(Continuous, size, seed)
		shuffle, _ := NewSampler(Shuffle, size, seed)
		for _, n := range rapid.SliceOfN(rapid.IntRange(1, 70), 1, 8).Draw(t, "batches") {
			var want []int32
			for len(want) < n {
				want = append(want, shuffle.Next(1)...)
			}
			if got := continuous.Next(n); !slices.Equal(got, want) || continuous.Position() != shuffle.Position() {
				t.Fatalf("the batch is %v, want %v", got, want)
			}
		}
	})
}

func wantMessage(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}
