package train

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
)

// stripes returns n training and 300 test images of noisy stripes, which run across or down.
func stripes(n int) *rundata.Data {
	const side = 8
	random := rand.New(rand.NewPCG(5, 6))
	split := func(images int) *sample.Samples {
		s := &sample.Samples{Shape: model.Shape{Channels: 1, Height: side, Width: side}, PixelScale: 1.0 / 255}
		for i := range images {
			s.Labels = append(s.Labels, int32(i%2))
			for pixel := range side * side {
				s.Pixels = append(s.Pixels, byte(random.IntN(150)+100*([]int{pixel % side, pixel / side}[i%2]%2)))
			}
		}
		return s
	}
	return &rundata.Data{Set: &dataset.Set{
		Name: "stripes", Train: split(n), Test: split(300), Classes: []string{"across", "down"},
		Encoding: model.Encoding{Kind: model.ImageInput, PixelScale: 1.0 / 255},
	}}
}

// noisySettings have every kind of state and noise. They take 3 steps an epoch on stripes(49), the last with 17 samples.
func noisySettings() recipe.Settings {
	s := recipe.Defaults()
	s.Model, s.Device, s.Threads = "whiten,gelu,conv8x3,maxpool2,bn,gelu,res(conv8x3,bn),globalavg,dropout0.2,dense6,bn,silu", "cpu", 1
	s.Augment, s.Epochs, s.BatchSize = "flip,shift1,cutout2", 4, 16
	return s
}

func TestNoisyRunsResumeOnAnyThreadsBitForBit(t *testing.T) {
	for name, change := range map[string]func(*recipe.Settings){
		"spectral": func(*recipe.Settings) {},
		"groups": func(s *recipe.Settings) {
			s.NormGroup, s.Growth = 12, recipe.Growth{Kind: recipe.Geometric, Ratio: 1.01}
		},
		"frozen": func(s *recipe.Settings) { s.Freeze = true },
		"adamw": func(s *recipe.Settings) {
			s.Optimizer = optim.Method{Kind: optim.AdamW, WeightDecay: 0.1}
		},
		"pilots": func(s *recipe.Settings) { s.Optimizer.Kind, s.Epochs = optim.TRish, 14 },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data, s, unbroken := stripes(49), noisySettings(), t.TempDir()
			change(&s)
			mustRun(t, data, s, Options{Dir: unbroken})
			// At the end of an epoch, and within one that mirrors the other images.
			for _, step := range []int{3, 5} {
				dir := t.TempDir()
				interruptAt(t, step, data, s, dir)
				mustResume(t, dir, data, func(s *recipe.Settings) { s.Threads = step })
				wantSameOutput(t, dir, unbroken)
			}
		})
	}
}

func TestEachSettingReachesTheEngine(t *testing.T) {
	losses := map[run.Number]string{}
	for name, change := range map[string]func(*recipe.Settings){
		"nothing":   func(*recipe.Settings) {},
		"smoothing": func(s *recipe.Settings) { s.LabelSmoothing = new(0.0) },
		"augment":   func(s *recipe.Settings) { s.Augment = recipe.NoAugment },
		"group":     func(s *recipe.Settings) { s.NormGroup = 8 },
		"freeze":    func(s *recipe.Settings) { s.Freeze = true },
		"seed":      func(s *recipe.Settings) { s.Seed = 2 },
	} {
		s := noisySettings()
		s.InitSeed = new(uint64(1))
		change(&s)
		loss := mustRun(t, stripes(49), s, Options{}).TrainLoss
		if other, ok := losses[loss]; ok || !(loss < 1) {
			t.Errorf("changing %s gives the loss %g, as does changing %q", name, loss, other)
		}
		losses[loss] = name
	}
}

func TestALoneLastSampleJoinsTheBatchBefore(t *testing.T) {
	s := noisySettings()
	s.Epochs = 2
	var sizes []int
	for _, step := range mustRun(t, stripes(49), s, Options{KeepHistory: true}).History {
		sizes = append(sizes, step.Samples)
	}
	if want := []int{16, 16, 17, 16, 16, 17}; !slices.Equal(sizes, want) {
		t.Errorf("the batches have %v samples, want %v", sizes, want)
	}
}

func TestTheRecipeLearnsAndSpendsLittleOutsideItsSteps(t *testing.T) {
	s, e, dir := noisySettings(), &spy{}, t.TempDir()
	s.Epochs = 20
	result := mustRun(t, stripes(160), s, e.options(dir))
	if !(result.TestAccuracy > 0.95) || result.Cases[1] < 160 || result.Cases[2] > 0 {
		t.Errorf("the accuracy is %g, with the cases %v", result.TestAccuracy, result.Cases)
	}
	if steps, scored := 200+200/32, 19*(256+64)+300+160; e.steps != steps || e.scored != scored {
		t.Errorf("it took %d steps and scored %d samples, want %d and %d", e.steps, e.scored, steps, scored)
	}
	// The saved model, with its running statistics, scores as the run's last evaluation did.
	file, err := run.LoadModel(dir)
	if err != nil {
		t.Fatal(err)
	}
	score, err := Evaluate(t.Context(), file, stripes(160).Test, s, false, rundata.Listener{})
	if err != nil {
		t.Fatal(err)
	}
	wantNear(t, "the saved model's loss", float64(score.TestLoss), float64(result.TestLoss), 1e-5)
}
