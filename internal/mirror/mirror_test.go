package mirror

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/model"
)

// A network whose scores are its inputs gives the mean of each image and its mirror image.
func TestAverageOfImagesAndTheirMirrors(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		shape, n := model.Shape{Channels: 2, Height: 1 + rng.IntN(3), Width: 1 + rng.IntN(4)}, 1+rng.IntN(9)
		size := shape.Size()
		split := &sample.Samples{Shape: shape, Labels: make([]int32, n+1), PixelScale: 0.5, ChannelMean: []float32{1, 2}, ChannelDeviation: []float32{2, 4}}
		dense := rng.IntN(2) == 0
		for range split.Len() * size {
			if dense {
				split.Dense = append(split.Dense, rng.Float32())
			} else {
				split.Pixels = append(split.Pixels, byte(rng.IntN(256)))
			}
		}
		inputs := func(part *sample.Samples) []float32 {
			values := make([]float32, part.Len()*size)
			for i := range part.Len() {
				part.Sample(i, values[i*size:][:size])
			}
			return values
		}
		plain, want := inputs(split), make([]float32, n*size)
		for i := range want {
			x := i % shape.Width
			want[i] = (plain[i] + plain[i-x+shape.Width-1-x]) / 2
		}
		samples := make([]int32, n)
		for i := range samples {
			samples[i] = int32(i)
		}
		mirrored, err := Images(split, samples)
		if err != nil {
			t.Fatal(err)
		}
		got := inputs(split)[:n*size]
		Average(got, inputs(mirrored))
		if !slices.Equal(got, want) || !slices.Equal(inputs(split), plain) {
			t.Fatalf("%v gave %v, want %v, or the split changed", shape, got, want)
		}
	}
}
