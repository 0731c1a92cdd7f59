package train

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
)

func networkOf(t *testing.T, layers string, channels, side, classes int) *model.Network {
	net, err := model.New(model.Spec{Layers: layers, Input: model.Shape{Channels: channels, Height: side, Width: side}, Classes: classes})
	if err != nil {
		t.Fatal(err)
	}
	return net
}

func TestWhichNetworksTakeOverWeights(t *testing.T) {
	for _, c := range []struct {
		layers         string
		channels, side int
		want           bool
	}{
		{"conv4x3,globalavg", 1, 5, true},
		{"conv4x3,globalavg", 2, 8, false},
		{"whiten,globalavg", 3, 5, true},
		{"whiten,conv4x3,globalavg", 1, 8, false},
		{"conv4x3,bn", 3, 5, false},
		{"conv4x3,dense4", 3, 5, false},
		{"res(conv3x3),globalavg", 1, 8, false},
	} {
		from, to := networkOf(t, c.layers, 3, 8, 3), networkOf(t, c.layers, c.channels, c.side, 5)
		if canTakeOver(from, to) != c.want {
			t.Errorf("%s on %v: want %t", c.layers, to.Spec.Input, c.want)
		}
	}
}

func TestANewOutputLayerIsZeroAndTheRestIsKept(t *testing.T) {
	from, to := networkOf(t, "conv2x3,bn,dense4", 3, 4, 3), networkOf(t, "conv2x3,bn,dense4", 3, 4, 5)
	file := &model.File{Net: from, Weights: from.Init(1, 0.5)}
	want := make([]float32, to.Params)
	copy(want, file.Weights[:from.Params-15])
	if got := takeOver(file.Net, file.Weights, to, true); !slices.Equal(got, want) {
		t.Errorf("the weights are %v, want %v", got, want)
	}
}

func TestGreyAndMirroredImagesScoreAsTheirColourCopies(t *testing.T) {
	const layers, samples = "conv4x3,relu,maxpool3", 20
	colour, grey := networkOf(t, layers, 3, 3, 3), networkOf(t, layers, 1, 3, 3)
	file := &model.File{Net: colour, Weights: colour.Init(1, 0.5), Classes: make([]string, 3), Encoding: model.Encoding{Kind: model.ImageInput}}
	colours, greys, rng := &sample.Samples{Shape: colour.Spec.Input}, &sample.Samples{Shape: grey.Spec.Input}, rand.New(rand.NewPCG(1, 1))
	for range samples {
		var image []float32
		for range 3 {
			edge := rng.Float32() - 0.5
			image = append(image, edge, rng.Float32(), edge)
		}
		greys.Dense, colours.Dense = append(greys.Dense, image...), append(colours.Dense, slices.Repeat(image, 3)...)
		greys.Labels = append(greys.Labels, rng.Int32N(3))
	}
	colours.Labels = greys.Labels
	s := recipe.Defaults()
	s.Device = "cpu"
	want, err := Evaluate(t.Context(), file, colours, s, false, rundata.Listener{})
	if err != nil {
		t.Fatal(err)
	}
	file.Net, file.Weights = grey, takeOver(file.Net, file.Weights, grey, false)
	for _, mirrored := range []bool{false, true} {
		got, err := Evaluate(t.Context(), file, greys, s, mirrored, rundata.Listener{})
		if err != nil || !(math.Abs(float64(got.TestLoss-want.TestLoss)) < 1e-5) || !(math.Abs(float64(got.TestAccuracy-want.TestAccuracy)) < 1e-9) {
			t.Errorf("mirrored %t: %+v, want %+v; error %v", mirrored, got, want, err)
		}
	}
}
