package train

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

var pairs = flag.Int("pairs", 16, "the `number` of random pairs of data and layers that must not diverge")

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// awkwardData has few rows or images, and may have a rare class, outliers or a plain background.
func awkwardData(random *rand.Rand, images bool) *rundata.Data {
	classes, rows, rare := 2+random.IntN(3), pick(random, 12, 60, 300, 1200), pick(random, 0, 0, 1, 3)
	s, encoding := &sample.Samples{Shape: model.Vector(1 + random.IntN(20))}, model.Encoding{Kind: model.TableInput}
	if images {
		s.Shape, s.PixelScale = model.Shape{Channels: pick(random, 1, 3), Height: 8 + random.IntN(5), Width: 8 + random.IntN(5)}, 1.0/255
		rows, encoding = min(rows, 120), model.Encoding{Kind: model.ImageInput, PixelScale: s.PixelScale}
	}
	size, background, noise := s.Shape.Size(), pick(random, 0, 128, 255), pick(random, 0, 0, 40)
	scale, outlier := pick(random, 1, 1, 0.01, 30), pick(random, 0, 0, 1e3, 1e6)
	for row := range rows {
		label := row % classes
		if rare > 0 {
			if label = 1 + row%(classes-1); row < rare {
				label = 0
			}
		}
		s.Labels = append(s.Labels, int32(label))
		for i := range size {
			switch marked := i%classes == label; {
			case !images && marked:
				s.Dense = append(s.Dense, float32(scale*(3+random.NormFloat64())))
			case !images:
				s.Dense = append(s.Dense, float32(scale*random.NormFloat64()))
			case i/s.Shape.Width%s.Shape.Height == 1+2*label && random.IntN(3) > 0:
				s.Pixels = append(s.Pixels, byte(background+127))
			default:
				s.Pixels = append(s.Pixels, byte(min(max(background+random.IntN(2*noise+1)-noise, 0), 255)))
			}
		}
	}
	if !images && outlier > 0 {
		s.Dense[random.IntN(len(s.Dense))] = float32(outlier)
	}
	return &rundata.Data{Set: &dataset.Set{Name: "awkward", Train: s, Test: s, Classes: strings.Split("abcd"[:classes], ""), Encoding: encoding}}
}

// randomLayers is empty now and then, which asks for the default model.
func randomLayers(random *rand.Rand, images bool) string {
	if !images && random.IntN(4) == 0 {
		return pick(random, "", "logistic")
	}
	var words []string
	block := func(layer string) {
		words = append(words, layer+pick(random, "", "", ",bn")+pick(random, ",relu", ",relu", ",gelu", ",silu", "")+pick(random, "", "", ",dropout0.2"))
	}
	if images {
		if random.IntN(3) == 0 {
			words = append(words, "whiten,gelu")
		}
		for range random.IntN(3) {
			block(fmt.Sprintf("conv%d%s", pick(random, 2, 8, 16), pick(random, "x1", "x3", "x3", "x5", "x3s2", "x3,maxpool2", "x3,avgpool2")))
		}
		if random.IntN(4) == 0 {
			words = append(words, "res(conv8x3,bn,relu,conv8x3),relu")
		}
		if random.IntN(2) == 0 {
			words = append(words, pick(random, "globalavg", "globalmax"))
		}
	}
	for i := random.IntN(4); i > 0 || len(words) == 0; i-- {
		block(fmt.Sprint("dense", pick(random, 2, 16, 48)))
	}
	return strings.Join(words, ",")
}

func TestARunWhoseParametersWeChoseNeverDiverges(t *testing.T) {
	for seed, trained := uint64(0), 0; trained < *pairs; seed++ {
		random := rand.New(rand.NewPCG(seed, 19))
		images, s := random.IntN(2) == 0, recipe.Defaults()
		data := awkwardData(random, images)
		s.Model, s.Seed, s.Device, s.Threads, s.EvalEvery = randomLayers(random, images), seed, "cpu", 1, recipe.EvalOnlyAtEnd
		s.Optimizer.Kind, s.ClassWeights = pick(random, "", "", optim.TRish, pick(random, optim.Kinds...)), pick(random, "", "", recipe.Balanced)
		if s.BatchSize = pick(random, 0, 0, 1, 2, 8); s.BatchSize > 0 {
			s.Steps = new(300)
		}
		plan, err := recipe.New(recipe.Request{Settings: s}, data.Summary())
		if usage.Is(err) && strings.Contains(err.Error(), "to normalise") {
			continue
		} else if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		result := mustRun(t, data, plan.Settings, Options{KeepHistory: true})
		trained++
		// A run that is wrecked and still finite ends with losses far above those of a guess.
		// One outlier can do that to either the batches or the final loss alone.
		late, wild, huge := result.History[len(result.History)*4/5:], 0, 10*math.Log(float64(len(data.Classes)))
		for _, step := range late {
			if !(step.Loss < huge) {
				wild++
			}
		}
		if result.Status != run.Done || 2*wild > len(late) && !(float64(result.TrainLoss) < huge) {
			t.Errorf("seed %d: %q on %d of %v is %s, with the loss %g, after %s", seed, s.Model, data.Train.Len(), data.Train.Shape, result.Status, result.TrainLoss, result.Settings.RecipeFlags())
		}
		t.Logf("seed %d: loss %.3g, accuracy %.2f: %q on %d of %v, %s", seed, result.TrainLoss, result.TrainAccuracy, s.Model, data.Train.Len(), data.Train.Shape, result.Settings.RecipeFlags())
	}
}
