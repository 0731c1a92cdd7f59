package novelty

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/model"
)

func drawn(shape model.Shape, rows int, fill func(inputs []float32)) *sample.Samples {
	s := &sample.Samples{Shape: shape, Labels: make([]int32, rows), Dense: make([]float32, rows*shape.Size())}
	for inputs := range slices.Chunk(s.Dense, shape.Size()) {
		fill(inputs)
	}
	return s
}

// flagged returns the share of other samples that are flagged under a name, and what has moved.
func flagged(t *testing.T, e model.Encoding, train, other *sample.Samples, name string) (share float64, moved []string) {
	t.Helper()
	net, err := model.New(model.Spec{Layers: "logistic", Input: train.Shape, Classes: 2})
	if err != nil {
		t.Fatal(err)
	}
	w := NewChecker(&model.File{Net: net, Encoding: e, Profile: Fit(train, e)}).Watch()
	for row := range other.Len() {
		if slices.Contains(w.Unfamiliar(other, row), name) {
			share += 1 / float64(other.Len())
		}
	}
	return share, w.Moved()
}

func TestAColumnInOtherUnitsIsNamed(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	price := model.Column{Name: "price", Role: model.NumberColumn, Mean: 30, Deviation: 20, Clip: 3}
	e := model.Encoding{Kind: model.TableInput, Columns: []model.Column{{Name: "id", Role: model.IDColumn}, {Name: "v", Role: model.NumberColumn, Deviation: 1}, price}}
	prices := func(unit float64) *sample.Samples {
		return drawn(model.Vector(2), 500, func(inputs []float32) {
			inputs[0] = float32(rng.NormFloat64())
			price.Encode(unit*(10+40*rng.Float64()), inputs[1:])
		})
	}
	for unit, want := range map[float64]struct {
		least, most float64
		moved       []string
	}{1: {0, 0, nil}, 100: {0.99, 1.01, []string{"price"}}, 0.01: {0, 1, []string{"price"}}} {
		if share, moved := flagged(t, e, prices(1), prices(unit), "price"); !(share >= want.least && share <= want.most) || !slices.Equal(moved, want.moved) {
			t.Errorf("times %g: %g are flagged, and %v moved", unit, share, moved)
		}
	}
}

func TestNoiseIsUnlikeSmoothImages(t *testing.T) {
	rng, shape := rand.New(rand.NewPCG(1, 1)), model.Shape{Channels: 1, Height: 16, Width: 16}
	images := func(noise float32) *sample.Samples {
		return drawn(shape, 200, func(pixels []float32) {
			for i, slope := 0, 0.5+rng.Float32()/2; i < len(pixels); i++ {
				pixels[i] = (1-noise)*slope*float32(i%16)/16 + noise*rng.Float32()
			}
		})
	}
	e := model.Encoding{Kind: model.ImageInput, PixelScale: 1}
	own, _ := flagged(t, e, images(0.1), images(0.1), "grain")
	if other, _ := flagged(t, e, images(0.1), images(1), "grain"); own != 0 || !(other > 0.99) {
		t.Errorf("%g of its own are flagged, and %g of the noise", own, other)
	}
}

func TestVectorsFarFromTheirNeighboursAreFlagged(t *testing.T) {
	const size = 32
	rng := rand.New(rand.NewPCG(1, 1))
	e := model.Encoding{Kind: model.ImageInput, Pictures: &model.Embedding{Mean: make([]float32, 4*size), Deviation: slices.Repeat([]float32{2}, 4*size)}}
	around := func(first int) *sample.Samples {
		return drawn(model.Vector(4*size), 600, func(inputs []float32) {
			for i := range inputs {
				inputs[i] = float32(rng.NormFloat64())
			}
			inputs[first+rng.IntN(4)] += 12
		})
	}
	own, _ := flagged(t, e, around(0), around(0), "picture")
	if other, _ := flagged(t, e, around(0), around(4), "picture"); !(own < 0.04 && other > 0.95) {
		t.Errorf("%g of its own are flagged, and %g of the others", own, other)
	}
}
