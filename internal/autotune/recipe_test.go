package autotune

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
)

var cifarShape = model.Shape{Channels: 3, Height: 32, Width: 32}

func TestRecipeFollowsTheNetworkAndTheData(t *testing.T) {
	const common = " --optimizer spectral --schedule linear --momentum 0.6 --label-smoothing "
	for _, c := range []struct {
		layers, set string
		shape       model.Shape
		samples     int
		want        string
	}{
		{"convnet-s", "cifar10", cifarShape, 50000, "--epochs 12 --batch-size 256" + common + "0.2 --augment flip,shift2"},
		{"convnet-l", "cifar10", cifarShape, 50000, "--epochs 12 --batch-size 512" + common + "0.2 --augment flip,shift2"},
		{"convnet-s", "cifar10", cifarShape, 2400, "--epochs 33 --batch-size 128" + common + "0.2 --augment flip,shift2"},
		{"convnet-s", "mnist", model.Shape{Channels: 1, Height: 28, Width: 28}, 60000, "--epochs 12 --batch-size 256" + common + "0.2 --augment shift2"},
		{"resnet18", "cifar10", model.Shape{Channels: 3, Height: 224, Width: 224}, 20000, "--epochs 4 --batch-size 32" + common + "0.2 --augment flip,shift14"},
		{"dense8,gelu", "a1a", model.Vector(12), 1605, "--epochs 20 --batch-size 64" + common + "0 --augment none"},
	} {
		data, s := rowsOf(c.samples), recipe.Defaults()
		data.Train.Shape, data.Source.Dataset = c.shape, c.set
		s.Model, s.Open = c.layers, recipe.Open{Optimizer: true, Momentum: true}
		if s, _, err := Resolve(data, s); err != nil || s.RecipeFlags() != c.want {
			t.Errorf("%+v: got %s, error %v", c, s.RecipeFlags(), err)
		}
	}
}

func TestAFoldersNetworkHasABoundedCost(t *testing.T) {
	named, _ := model.New(model.Spec{Layers: "convnet-m", Input: cifarShape, Classes: 10})
	if got := suitableConvnet(cifarShape); got != named.Spec.Layers {
		t.Errorf("images of 32 pixels get %s", got)
	}
	flops := func(net *model.Network) float64 {
		lowered, _ := program.Lower(net, program.Training)
		return lowered.Flops(1)
	}
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(2, 512)
		shape := model.Shape{Channels: 3, Height: side.Draw(t, "height"), Width: side.Draw(t, "width")}
		net, err := model.New(model.Spec{Layers: suitableConvnet(shape), Input: shape, Classes: 10})
		if err != nil || !(flops(net) < 2.5*flops(named)) {
			t.Fatalf("the model for %v is invalid or costly: %s, %v", shape, suitableConvnet(shape), err)
		}
		if err := RecipeFor(net, 100, true).Augment.Validate(shape); err != nil {
			t.Fatal(err)
		}
	})
}

func TestOnlyClassesThatFaceBothWaysAreMirrored(t *testing.T) {
	digits, err := dataset.LoadNamed(t.Context(), "mnist-sample", dataset.NamedOptions{})
	if err != nil {
		t.Fatal(err)
	}
	data, plan := &rundata.Data{Set: digits}, new(Plan)
	if plan.keepsClassInMirror(data) {
		t.Error("digits are mirrored")
	}
	random, width := rand.New(rand.NewPCG(1, 2)), digits.Train.Shape.Width
	for image := range slices.Chunk(digits.Train.Pixels, digits.Train.Shape.Size()) {
		if random.IntN(2) == 0 {
			for row := range slices.Chunk(image, width) {
				slices.Reverse(row)
			}
		}
	}
	if !plan.keepsClassInMirror(data) {
		t.Error("digits that face both ways are not mirrored")
	}
}

func TestALoneSampleInAGroupNamesTheLayer(t *testing.T) {
	for _, c := range []struct {
		batch, group int
		refused      bool
	}{{1, 0, true}, {8, 1, true}, {7, 3, true}, {2, 0, false}, {8, 3, false}} {
		s := recipe.Defaults()
		s.Model, s.BatchSize, s.NormGroup, s.Optimizer.Kind = "dense2,bn", c.batch, c.group, optim.Spectral
		if _, _, err := Resolve(rowsOf(40), s); c.refused != (err != nil) || err != nil && !strings.Contains(err.Error(), "layer bn1") {
			t.Errorf("%+v: error %v", c, err)
		}
	}
}
