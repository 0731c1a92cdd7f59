package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func mustNew(t testing.TB, spec Spec) *Network {
	t.Helper()
	net, err := New(spec)
	if err != nil {
		t.Fatal(err)
	}
	return net
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("error %v, want %q", err, text)
	}
}

func TestLayouts(t *testing.T) {
	for _, c := range []struct {
		spec            Spec
		params, outputs int
		tensors         string
	}{
		{Spec{"cnn", Shape{1, 28, 28}, 10, false, false}, 3_274_634, 10,
			"conv1.weight[32 1 5 5] conv1.bias[32] conv2.weight[64 32 5 5] conv2.bias[64] fc1.weight[1024 3136] fc1.bias[1024] fc2.weight[10 1024] fc2.bias[10]"},
		{Spec{" Conv2x3, MaxPool2 ", Shape{3, 5, 7}, 2, false, true}, 78, 2, "conv1.weight[2 3 3 3] fc1.weight[2 12]"},
		{Spec{"logistic", Vector(123), 2, false, true}, 123, 1, "fc1.weight[1 123]"},
		{Spec{"logistic", Vector(4), 3, false, false}, 15, 3, "fc1.weight[3 4] fc1.bias[3]"},
	} {
		net := mustNew(t, c.spec)
		var tensors []string
		for _, tensor := range net.Tensors() {
			tensors = append(tensors, fmt.Sprintf("%s%v", tensor.Name, tensor.Dims))
		}
		if got := strings.Join(tensors, " "); net.Params != c.params || net.Outputs() != c.outputs || got != c.tensors {
			t.Errorf("%v has %d parameters, %d outputs and %s", c.spec, net.Params, net.Outputs(), got)
		}
	}
}

func TestBadSpecs(t *testing.T) {
	for layers, want := range map[string]string{
		"":                           "unknown layer",
		"relu,,relu":                 "layer 2",
		"conv32":                     "like conv32x5",
		"conv8x4":                    "must be odd",
		"dense0":                     "between 1 and",
		"dense99999999999999999999":  "between 1 and",
		"maxpool4,avgpool3":          "larger than its input of 2×2",
		"dense8,conv3x3":             "flattened",
		"conv9999999x1":              "limit",
		"conv1x268435455":            "limit",
		"dense30000,dense30000":      "limit",
		strings.Repeat("relu,", 1e3): "limit of 1000",
	} {
		_, err := New(Spec{Layers: layers, Input: Shape{1, 8, 8}, Classes: 3})
		wantError(t, err, want)
	}
	for want, spec := range map[string]Spec{
		"empty":        {"mlp", Shape{1, 0, 8}, 3, false, false},
		"input: shape": {"mlp", Shape{1 << 30, 1 << 30, 1 << 30}, 3, false, false},
		"2 classes":    {"mlp", Vector(3), 1, false, false},
		"output layer": {"mlp", Vector(3), 1 << 30, false, false},
	} {
		_, err := New(spec)
		wantError(t, err, want)
	}
}

func randomNetwork(rng *rand.Rand) *Network {
	for {
		words := make([]string, 1+rng.IntN(6))
		for i := range words {
			n := 1 + rng.IntN(4)
			words[i] = []string{fmt.Sprintf("conv%dx%d", n, 1+rng.IntN(5)), "relu", fmt.Sprint("avgpool", n), fmt.Sprint("maxpool", n), fmt.Sprint("dense", n)}[rng.IntN(5)]
		}
		input := Shape{1 + rng.IntN(3), 1 + rng.IntN(9), 1 + rng.IntN(9)}
		if net, err := New(Spec{strings.Join(words, ","), input, 2 + rng.IntN(3), false, rng.IntN(2) == 0}); err == nil {
			return net
		}
	}
}

func TestShapesChainAndTensorsTile(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		net := randomNetwork(rng)
		shape, offset := net.Spec.Input, 0
		for _, layer := range net.Layers {
			if layer.In != shape {
				t.Fatalf("%v: %s takes %v after %v", net.Spec, layer.Name, layer.In, shape)
			}
			shape = layer.Out
		}
		for _, tensor := range net.Tensors() {
			if tensor.Offset != offset || float64(tensor.Len) != product(tensor.Dims...) {
				t.Fatalf("%v: %+v does not start at %d or fill its span", net.Spec, tensor, offset)
			}
			offset += tensor.Len
		}
		if offset != net.Params || shape != Vector(net.Spec.Classes) {
			t.Fatalf("%v ends with %v at %d of %d parameters", net.Spec, shape, offset, net.Params)
		}
	}
}

func TestInit(t *testing.T) {
	const cutDeviation = 0.8796 // of a unit normal that is cut at ±2
	net := mustNew(t, Spec{Layers: "mlp", Input: Vector(200), Classes: 2})
	for std, want := range map[float64]float64{0.03: 0.03, 0: 0.1 / cutDeviation} {
		params, squares := net.Init(1, std), 0.0
		first := net.Layers[0]
		for _, w := range first.Weight.Of(params) {
			if squares += float64(w * w); std > 0 && math.Abs(float64(w)) > 2.000001*want {
				t.Fatalf("std %g drew %g", std, w)
			}
		}
		if got := math.Sqrt(squares / float64(first.Weight.Len)); !(math.Abs(got/want-cutDeviation) < 0.015) {
			t.Errorf("std %g gave the deviation %g", std, got)
		}
		if drawn := slices.Max(first.Bias.Of(params)) > 0; drawn != (std > 0) {
			t.Errorf("std %g: biases drawn: %v", std, drawn)
		}
		if !slices.Equal(params, net.Init(1, std)) || slices.Equal(params, net.Init(2, std)) {
			t.Errorf("std %g: the weights do not follow the seed", std)
		}
	}
	if got := mustNew(t, Spec{Layers: "logistic", Input: Vector(2), Classes: 2}).Init(1, 0); !slices.Equal(got, []float32{0, 0, 0}) {
		t.Errorf("logistic regression starts at %v", got)
	}
}
