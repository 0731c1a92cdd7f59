package train

import (
	"fmt"
	"testing"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// A channel that pools leave constant gives the second gradient a norm in the thousands, and that step undoes the run.
func TestImagesWithAPlainBackgroundOrChannelStartCalmly(t *testing.T) {
	digits, err := dataset.LoadNamed(t.Context(), "mnist-sample", dataset.NamedOptions{})
	if err != nil {
		t.Fatal(err)
	}
	const images = 128
	grey := digits.Train.Shape.Size()
	for name, colour := range map[string]func(ink byte, place int) []byte{
		"white on black":  func(ink byte, _ int) []byte { return []byte{ink} },
		"two levels":      func(ink byte, _ int) []byte { return []byte{ink / 128 * 255} },
		"blue on white":   func(ink byte, _ int) []byte { return []byte{255 - ink, 255 - ink, 255 - ink/4} },
		"no blue channel": func(ink byte, place int) []byte { return []byte{ink, byte(place * place % 251), 0} },
	} {
		split := &sample.Samples{Shape: digits.Train.Shape, PixelScale: 1.0 / 255, Labels: digits.Train.Labels[:images]}
		split.Shape.Channels = len(colour(0, 0))
		for image := range images {
			for channel := range split.Shape.Channels {
				for place := image * grey; place < (image+1)*grey; place++ {
					split.Pixels = append(split.Pixels, colour(digits.Train.Pixels[place], place)[channel])
				}
			}
		}
		set := *digits
		set.Train, set.Test = split, split
		for _, kind := range []optim.Kind{optim.Spectral, optim.SGD} {
			t.Run(fmt.Sprint(name, ", ", kind), func(t *testing.T) {
				s := recipe.Defaults()
				s.Model, s.Device, s.Optimizer.Kind, s.Alpha = "convnet-s", "cpu", kind, 0.1
				s.Steps, s.BatchSize, s.EvalSamples = new(3), 16, 1
				result := mustRun(t, &rundata.Data{Set: &set}, s, Options{})
				if !(result.MeanGradNorm < 10) || result.Cases[2] > 0 {
					t.Errorf("the mean gradient norm is %g, with the cases %v", result.MeanGradNorm, result.Cases)
				}
			})
		}
	}
}
