package model

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// passedChannels returns the filters of a convolution of size 3 that copy their input.
func passedChannels(l Layer, weights []float32) (passed []int) {
	for i, filter := range slices.Collect(slices.Chunk(l.Weight.Of(weights), 9*l.In.Channels)) {
		identity := make([]float32, len(filter))
		identity[i%l.In.Channels*9+4] = 1
		if slices.Equal(filter, identity) {
			passed = append(passed, i)
		}
	}
	return passed
}

func TestFirstFiltersPassWhitenedInputsThrough(t *testing.T) {
	net := mustNew(t, Spec{Layers: "whiten,conv10x3,bn,conv4x3,bn", Input: Shape{1, 5, 5}, Classes: 2})
	for layer, want := range map[int][]int{1: {0, 1, 2, 3, 4, 5, 6, 7}, 3: {0, 1, 2, 3}} {
		if got := passedChannels(net.Layers[layer], net.Init(1, 0)); !slices.Equal(got, want) {
			t.Errorf("%s passes the channels %v, want %v", net.Layers[layer].Name, got, want)
		}
	}
}

func TestFlatChannelsAreNotPassedThrough(t *testing.T) {
	net := mustNew(t, Spec{Layers: "whiten,conv8x3,bn,conv8x3,bn", Input: Shape{1, 8, 8}, Classes: 2})
	for name, c := range map[string]struct {
		pixel func(rng *rand.Rand, image, place int) float32
		want  []int
	}{
		"noise": {func(rng *rand.Rand, _, _ int) float32 { return float32(rng.NormFloat64()) }, []int{0, 1, 2, 3, 4, 5, 6, 7}},
		"blank": {func(*rand.Rand, int, int) float32 { return 0.5 }, nil},
		// Channel 7 is a patch's darkness, which peaks on the background. A few full images don't make up for the rest.
		"background": {func(rng *rand.Rand, image, place int) float32 {
			if place >= 32 && image%10 != 0 {
				return 0
			}
			return 1 + 2*rng.Float32()
		}, []int{0, 1, 2, 3, 4, 5, 6}},
	} {
		sample := func(image int, dst []float32) {
			rng := rand.New(rand.NewPCG(3, uint64(image)))
			for place := range dst {
				dst[place] = c.pixel(rng, image, place)
			}
		}
		weights, buffers := net.InitFor(1, 200, sample)
		for _, layer := range []int{1, 3} {
			if got := passedChannels(net.Layers[layer], weights); !slices.Equal(got, c.want) {
				t.Errorf("%s: %s passes the channels %v, want %v", name, net.Layers[layer].Name, got, c.want)
			}
		}
		if slices.Equal(weights, net.Init(1, 0)) != (len(c.want) == 8) || !slices.Equal(buffers, net.InitBuffers(200, sample)) {
			t.Errorf("%s: the start differs from the usual one in more than its flat channels", name)
		}
	}
}
