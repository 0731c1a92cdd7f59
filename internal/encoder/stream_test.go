package encoder_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/encoder"
)

// echo gives an input's one token as its one feature.
type echo struct {
	batch int
	scale float32
}

func (e echo) BatchTokens() int { return e.batch }
func (echo) Close() error       { return nil }

func (e echo) Encode(features []float32, inputs []encoder.Input) error {
	for i, input := range inputs {
		features[i] = e.scale * float32(input.Tokens[0])
	}
	return nil
}

func echoes(count, threads, batch int) encoder.Stream {
	return encoder.Stream{
		Network: &encoder.Network{Width: 1, Pooling: []encoder.Statistic{encoder.First}},
		Device:  echo{batch, 1}, Threads: threads, Count: count,
		Prepare: func(index int) (encoder.Input, error) {
			return encoder.Input{Tokens: []int32{int32(index)}, Cut: index%3 == 2}, nil
		},
		Row: func(int, []float32) error { return nil },
	}
}

func drawStream(t *rapid.T, least int) encoder.Stream {
	return echoes(rapid.IntRange(least, 200).Draw(t, "count"), rapid.IntRange(0, 6).Draw(t, "threads"), rapid.IntRange(1, 40).Draw(t, "batch"))
}

func TestStreamDeliversEachRowOnceAndHoldsFewInputs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawStream(t, 0)
		var held atomic.Int64
		prepare, delivered, last := s.Prepare, make([]int, s.Count), encoder.Progress{Total: s.Count}
		s.Prepare = func(index int) (encoder.Input, error) {
			if held.Add(1) > int64(s.Threads*s.Device.BatchTokens()) && s.Threads > 0 {
				return encoder.Input{}, errors.New("more than a batch for each thread is held")
			}
			return prepare(index)
		}
		s.Row = func(index int, features []float32) error {
			if held.Add(-1); slices.Equal(features, []float32{float32(index)}) {
				delivered[index]++
			}
			return nil
		}
		s.Progress = func(p encoder.Progress) { last = p }
		if err := s.Run(context.Background()); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(delivered, slices.Repeat([]int{1}, s.Count)) || last != (encoder.Progress{Done: s.Count, Total: s.Count, Cut: s.Count / 3}) {
			t.Fatalf("delivered %v, and ended at %v", delivered, last)
		}
	})
}

func TestStreamReportsTheFirstBadInput(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawStream(t, 1)
		prepare, first := s.Prepare, rapid.IntRange(0, s.Count-1).Draw(t, "first")
		s.Prepare = func(index int) (encoder.Input, error) {
			if index >= first {
				return encoder.Input{}, fmt.Errorf("%d", index)
			}
			return prepare(index)
		}
		if err := s.Run(context.Background()); err == nil || err.Error() != fmt.Sprint(first) {
			t.Fatalf("got %v, want %d", err, first)
		}
	})
}

func TestStreamStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s, rows := echoes(1000, 3, 5), 0
	s.Row = func(int, []float32) error { rows++; cancel(); return nil }
	if err := s.Run(ctx); !errors.Is(err, context.Canceled) || rows < 5 || rows > 15 {
		t.Errorf("got %v after %d rows", err, rows)
	}
}

func TestStreamDeliversNothingThatIsNotFinite(t *testing.T) {
	s := echoes(3, 1, 1)
	s.Device = echo{1, float32(math.NaN())}
	s.Row = func(int, []float32) error { t.Error("a row was delivered"); return nil }
	if s.Run(t.Context()) == nil {
		t.Error("no error")
	}
}
