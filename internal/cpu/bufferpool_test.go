package cpu

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/trish-gpu/trish-gpu/trish"
)

func TestLiveLoansNeverOverlap(t *testing.T) {
	var l bufferPool
	var live []region
	rng := rand.New(rand.NewPCG(1, 1))
	l.giveBack(l.take(4000))
	for turn := range 2000 {
		if len(live) > rng.IntN(12) {
			i := rng.IntN(len(live))
			values := live[i].first(live[i].size())
			if slices.Min(values) != slices.Max(values) {
				t.Fatalf("turn %d: another region wrote to this one", turn)
			}
			l.giveBack(live[i])
			live = slices.Delete(live, i, i+1)
			continue
		}
		run := l.take(rng.IntN(300))
		for i := range run.size() {
			run.whole[run.from+i] = float32(turn)
		}
		live = append(live, run)
	}
	for _, run := range live {
		l.giveBack(run)
	}
	if !slices.ContainsFunc(l.idle, func(run region) bool { return run.size() == 4000 }) {
		t.Error("the pieces of the first allocation were not joined again")
	}
}

func TestFaultingInChangesNoValue(t *testing.T) {
	var a arena
	buffers := [][]float32{a.floats(hugePageValues/64 + 5), a.floats(hugePageValues + 1), a.floats(2*hugePageValues + 1)}
	for _, buffer := range buffers {
		buffer[len(buffer)/2] = 7
	}
	a.faultIn(new(atomic.Bool))
	for _, buffer := range buffers {
		if norm := trish.Norm(buffer); norm != 7 || buffer[len(buffer)/2] != 7 {
			t.Errorf("a buffer of %d values has the norm %g, want 7", len(buffer), norm)
		}
	}
}
