package score

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/cpu"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/model"
)

func logitsOf(t *testing.T, s Scorer, samples *sample.Samples) (all []float32) {
	t.Helper()
	if err := s.Each(samples, engine.First(samples.Len()), func(_ int, logits []float32) error {
		all = append(all, logits...)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return all
}

// The twin scores each member alone, on the images and on copies that it mirrors itself.
func TestLogitsAreTheMeanOverMembersAndMirrorImages(t *testing.T) {
	defer func(outputs, mirrored int) { partOutputs, partMirrored = outputs, mirrored }(partOutputs, partMirrored)
	rng, shape := rand.New(rand.NewPCG(1, 1)), model.Shape{Channels: 1, Height: 32, Width: 32}
	net, err := model.New(model.Spec{Layers: "dense5,relu", Input: shape, Classes: 3})
	if err != nil {
		t.Fatal(err)
	}
	for _, members := range []int{0, 3} {
		file := &model.File{Net: net, Members: members}
		for seed := range file.Networks() {
			file.Weights = append(file.Weights, net.Init(uint64(seed), 0.1)...)
		}
		// The engines that it keeps meet samples of each size.
		kept := OnCPU(file).Mirrored()
		for _, n := range []int{130, 3, 300, 129} {
			images, flipped := &sample.Samples{Shape: shape, Labels: make([]int32, n)}, &sample.Samples{Shape: shape, Labels: make([]int32, n)}
			for range n * shape.Size() {
				images.Dense = append(images.Dense, rng.Float32())
			}
			for i := range images.Dense {
				flipped.Dense = append(flipped.Dense, images.Dense[i^31])
			}
			want := make([]float64, 3*n)
			for member := range file.Networks() {
				weights, _ := file.Member(member)
				for _, samples := range []*sample.Samples{images, flipped} {
					for i, z := range logitsOf(t, OnCPU(&model.File{Net: net, Weights: weights}), samples) {
						want[i] += float64(z) / float64(2*file.Networks())
					}
				}
			}
			opened, e, err := Open(func(c engine.Config) (engine.Trainer, error) { return cpu.New(c, cpu.Options{}) }, file, images, true)
			if err != nil {
				t.Fatal(err)
			}
			partOutputs, partMirrored = 2*n, 1024*n/3
			for _, s := range []Scorer{kept, opened} {
				if !slices.EqualFunc(logitsOf(t, s, images), want, func(z float32, w float64) bool { return math.Abs(float64(z)-w) < 1e-5 }) {
					t.Errorf("%d members, %d samples: the logits are not the twin's", members, n)
				}
			}
			_ = e.Close()
		}
	}
}
