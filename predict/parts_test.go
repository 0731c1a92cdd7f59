package predict

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/model"
)

func imageModel(t *testing.T, threshold float64) *Model {
	t.Helper()
	net, err := model.New(model.Spec{Layers: "dense5,relu", Input: model.Shape{Channels: 1, Height: 32, Width: 32}, Classes: 2})
	if err != nil {
		t.Fatal(err)
	}
	m, err := New(&model.File{
		Net: net, Weights: net.Init(1, 0.1), Classes: []string{"a", "b"}, Threshold: threshold,
		Encoding: model.Encoding{Kind: model.ImageInput, PixelScale: 1.0 / 255},
	})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func randomImages(shape model.Shape, n int) *dataset.Split {
	rng := rand.New(rand.NewPCG(uint64(n), 1))
	split := &dataset.Split{Shape: shape, Labels: make([]int32, n), PixelScale: 1.0 / 255}
	for range n * shape.Size() {
		split.Pixels = append(split.Pixels, byte(rng.Uint32()))
	}
	return split
}

func TestTheFilesThresholdDecides(t *testing.T) {
	m := imageModel(t, 0)
	split := randomImages(m.schema.Shape, 21)
	var second []float64
	if err := m.Each(split, func(_ int, p Prediction) error { second = append(second, p.Probabilities[1]); return nil }); err != nil {
		t.Fatal(err)
	}
	median := slices.Sorted(slices.Values(second))[10]
	predictions, err := imageModel(t, median).Split(split)
	if err != nil || len(predictions) != len(second) {
		t.Fatal(err)
	}
	for i, p := range predictions {
		if (p.Label == "b") != (second[i] > median) {
			t.Errorf("at the threshold %g, %g gives %s", median, second[i], p.Label)
		}
	}
}

func TestEachStopsAtAnError(t *testing.T) {
	m, stop, calls := imageModel(t, 0), errors.New("stop"), 0
	if err := m.Each(randomImages(m.schema.Shape, 5), func(int, Prediction) error { calls++; return stop }); !errors.Is(err, stop) || calls != 1 {
		t.Errorf("%d calls, error %v", calls, err)
	}
}
