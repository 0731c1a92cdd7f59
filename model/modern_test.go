package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var cifarShape = Shape{3, 32, 32}

func listTensors(tensors []Tensor) string {
	var words []string
	for _, tensor := range tensors {
		words = append(words, fmt.Sprintf("%s%v", tensor.Name, tensor.Dims))
	}
	return strings.Join(words, " ")
}

func TestNamedModels(t *testing.T) {
	for name, want := range map[string]int{"convnet-s": 146_754, "convnet-m": 569_666, "convnet-l": 1_972_802, "resnet18": 11_181_642} {
		net := mustNew(t, Spec{Layers: name, Input: cifarShape, Classes: 10})
		// PyTorch counts the frozen filters as parameters.
		first := net.Layers[0]
		if got := net.Params + first.FrozenWeight.Len + first.FrozenBias.Len; got != want || net.Name() != name {
			t.Errorf("%s is called %s and has %d parameters, want %d", name, net.Name(), got, want)
		}
	}
	if net := mustNew(t, Spec{Layers: "resnet18", Input: Shape{3, 224, 224}, Classes: 1000}); net.Params != 11_689_512 {
		t.Errorf("resnet18 has %d parameters for ImageNet", net.Params)
	}
}

func TestOnlyABatchNormTakesABias(t *testing.T) {
	for layers, want := range map[string]bool{
		"conv2x3,bn": false, "conv2x3,maxpool2,avgpool3s2,bn": false, "dense4,bn": false, "res(conv3x3,bn)": false,
		"conv2x3,relu,bn": true, "conv2x3,globalavg,bn": true, "conv2x3,dropout0.1,bn": true,
		"conv2x3,res(bn)": true, "res(conv3x3),bn": true, "conv2x3,maxpool2": true,
	} {
		l := mustNew(t, Spec{Layers: layers, Input: cifarShape, Classes: 3}).Layers[0]
		if l.Bias.Len > 0 != want || l.Normalized == want {
			t.Errorf("%s: the first layer has %d biases, and Normalized is %t", layers, l.Bias.Len, l.Normalized)
		}
	}
	net := mustNew(t, Spec{Layers: "dense4,bn", Input: Vector(2), Classes: 3, NoBias: true})
	if got := listTensors(net.Tensors()); got != "fc1.weight[4 2] bn1.weight[4] bn1.bias[4] fc2.weight[3 4]" {
		t.Errorf("with no biases, the tensors are %s", got)
	}
}

// inputsOf returns the indices of the layers that layer i reads. The network's input is −1.
func inputsOf(net *Network, i int) []int {
	l := net.Layers[i]
	if l.Kind == Add {
		return []int{i - 1 - l.Back, i - 1 - l.Skip}
	}
	return []int{i - 1 - l.Back}
}

func TestBlocksAreWired(t *testing.T) {
	for layers, want := range map[string]string{
		"res(conv3x3,relu)":              "conv1(x) relu1(conv1) add1(relu1,x) fc1(add1)",
		"relu,res(conv4x3s2)":            "relu1(x) conv1(relu1) conv2(relu1) bn1(conv2) add1(bn1,conv1) fc1(add1)",
		"res(res(relu),gelu)":            "relu1(x) add1(relu1,x) gelu1(add1) add2(gelu1,x) fc1(add2)",
		"res(res(maxpool2),maxpool2)":    "maxpool1(x) conv1(x) bn1(conv1) add1(bn1,maxpool1) maxpool2(add1) conv2(x) bn2(conv2) add2(bn2,maxpool2) fc1(add2)",
		"dense4,res(dense4),res(dense2)": "fc1(x) fc2(fc1) add1(fc2,fc1) fc3(add1) conv1(add1) bn1(conv1) add2(bn1,fc3) fc4(add2)",
	} {
		net := mustNew(t, Spec{Layers: layers, Input: cifarShape, Classes: 3})
		var got []string
		for i, l := range net.Layers {
			var inputs []string
			for _, from := range inputsOf(net, i) {
				if inputs = append(inputs, "x"); from >= 0 {
					inputs[len(inputs)-1] = net.Layers[from].Name
				}
			}
			got = append(got, l.Name+"("+strings.Join(inputs, ",")+")")
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s is wired as %v", layers, got)
		}
	}
	net := mustNew(t, Spec{Layers: "maxpool2,res(res(maxpool2),conv5x3s2)", Input: cifarShape, Classes: 3})
	if l := net.Layers[len(net.Layers)-4]; l.Kind != Conv || l.Size != 1 || l.Stride != 4 || l.Bias.Len != 0 || l.Out != (Shape{5, 4, 4}) {
		t.Errorf("the outer shortcut is %+v", l)
	}
}

func TestErrorsNameTheLayer(t *testing.T) {
	deep := strings.Repeat("res(", maxNesting+1) + "relu" + strings.Repeat(")", maxNesting+1)
	for layers, want := range map[string]string{
		"relu,whiten":             `layer 2 ("whiten"): it whitens the input, so it must come first`,
		"res(whiten)":             `layer 1 ("res(whiten)"): layer 1 ("whiten"): it whitens`,
		"relu,res(relu,tanh)":     `layer 2 ("res(relu,tanh)"): layer 2 ("tanh"): unknown layer`,
		"res()":                   `layer 1 ("res()"): the block is empty`,
		"bn,res(relu":             `layer 2 ("res(relu"): its parentheses do not match`,
		"res(relu))":              `layer 1 ("res(relu))"): its parentheses do not match`,
		"relu)":                   `layer 1 ("relu)"): unknown layer`,
		"res(maxpool3)":           `layer 1 ("res(maxpool3)"): its list gives the shape 1x2x2, and a shortcut of stride 3 from 1x8x8 gives 1x3x3`,
		"res(dense4)":             `layer 1 ("res(dense4)"): its list gives the shape 4x1x1`,
		"dropout1":                `layer 1 ("dropout1"): the share to drop must be below 1`,
		"dropout":                 `layer 1 ("dropout"): unknown layer`,
		"conv2x3s0":               `layer 1 ("conv2x3s0"): size 0 is not between`,
		"maxpool18s1":             `layer 1 ("maxpool18s1"): the window is over twice as large`,
		"dense4,globalmax":        `layer 2 ("globalmax"): it needs an image`,
		"dense4,res(bn),maxpool1": `layer 3 ("maxpool1"): it needs an image`,
		deep:                      `("res(relu)"): blocks may lie at most 8 deep`,

		strings.Repeat("res(relu),", 600) + "bn": `layer 501 ("res(relu)"): the model has more than the limit of 1000 layers`,
	} {
		_, err := New(Spec{Layers: layers, Input: Shape{1, 8, 8}, Classes: 3})
		wantError(t, err, want)
	}
	for want, input := range map[string]Shape{"it takes at most 32 channels": {33, 4, 4}, "the window is larger": Vector(50)} {
		_, err := New(Spec{Layers: "convnet-s", Input: input, Classes: 3})
		wantError(t, err, `layer 1 ("whiten"): `+want)
	}
}

// randomList may give a list that does not fit its input.
func randomList(rng *rand.Rand, depth int) string {
	words := make([]string, 1+rng.IntN(4))
	for i := range words {
		a, b, c := 1+rng.IntN(4), 1+rng.IntN(4), 1+rng.IntN(3)
		choices := []string{
			fmt.Sprintf("conv%dx%ds%d", a, b, c), fmt.Sprintf("conv%dx3", a), fmt.Sprintf("maxpool%ds%d", b, c), fmt.Sprint("avgpool", c),
			fmt.Sprint("dense", a), "bn", "bn", "gelu", "dropout.5", "globalmax", "whiten",
		}
		if words[i] = choices[rng.IntN(len(choices))]; depth > 0 && rng.IntN(4) == 0 {
			words[i] = "res(" + randomList(rng, depth-1) + ")"
		}
	}
	return strings.Join(words, ",")
}

// checkList holds a network to its invariants, or an error to naming the place. It returns the network, if any.
func checkList(t *testing.T, layers string, input Shape) *Network {
	net, err := New(Spec{Layers: layers, Input: input, Classes: 3})
	if err != nil {
		wantError(t, err, "layer")
		return nil
	}
	for i, l := range net.Layers {
		for _, from := range inputsOf(net, i) {
			if from < -1 || from == -1 && l.In != input || from >= 0 && l.In != net.Layers[from].Out {
				t.Fatalf("%s: %s takes %v from layer %d", layers, l.Name, l.In, from)
			}
		}
	}
	end, names := 0, map[string]bool{}
	for _, tensor := range net.storedTensors() {
		if tensor.Offset != end || float64(tensor.Len) != product(tensor.Dims...) || names[tensor.Name] {
			t.Fatalf("%s: %+v follows %d values", layers, tensor, end)
		}
		end, names[tensor.Name] = end+tensor.Len, true
	}
	if again := mustNew(t, net.Spec); end != net.Params+net.Buffers || !slices.Equal(again.Layers, net.Layers) {
		t.Fatalf("%s: the tensors end at %d, or the list gives another network the second time", layers, end)
	}
	return net
}

func TestRandomListsBuildOrNameALayer(t *testing.T) {
	rng, built := rand.New(rand.NewPCG(3, 3)), 0
	for range 1500 {
		layers := randomList(rng, 2)
		if cut := rng.IntN(len(layers)); rng.IntN(4) == 0 {
			layers = layers[:cut] + []string{"", "(", ")", ",", "0", "res("}[rng.IntN(6)] + layers[cut+1:]
		}
		net := checkList(t, layers, Shape{1 + rng.IntN(3), 1 + rng.IntN(9), 1 + rng.IntN(9)})
		if net == nil {
			continue
		}
		built++
		buffers := net.InitBuffers(0, nil)
		if net.Buffers == 0 {
			buffers = nil
		}
		checkRoundTrip(t, &File{Net: net, Weights: net.Init(1, 0), Buffers: buffers, Encoding: Encoding{Kind: TableInput}, Classes: []string{"a", "b", "c"}})
	}
	if built < 300 {
		t.Errorf("only %d lists were valid", built)
	}
}

func FuzzNew(f *testing.F) {
	for _, layers := range []string{"resnet18", "res(relu)(bn)", "res(conv2x2s268435456,res(maxpool1s268435456))", "whiten,dropout.5,res(dense3,bn)"} {
		f.Add(layers, uint8(3), uint8(9), uint8(4))
	}
	f.Fuzz(func(t *testing.T, layers string, channels, height, width uint8) {
		checkList(t, layers, Shape{1 + int(channels), 1 + int(height), 1 + int(width)})
	})
}

func allEqual(values []float32, want float32) bool {
	return !slices.ContainsFunc(values, func(v float32) bool { return v != want })
}

func TestTheScaledStart(t *testing.T) {
	net := mustNew(t, Spec{Layers: "conv64x5,maxpool2,bn,relu,conv32x3,globalavg,dense200", Input: cifarShape, Classes: 3})
	weights, buffers := net.Init(1, 0), net.InitBuffers(0, nil)
	if slices.Equal(weights, net.Init(2, 0)) {
		t.Error("the start is not the modern one, or ignores its seed")
	}
	variances := map[string]float64{"conv1": 1.0 / 75, "bn1": 1, "conv2": 2.0 / 576, "fc1": 2.0 / 32, "fc2": 0}
	for _, l := range net.Layers {
		want, got := variances[l.Name], 0.0
		for _, w := range l.Weight.Of(weights) {
			got += float64(w*w) / float64(l.Weight.Len)
		}
		if !(math.Abs(got-want) <= 0.08*want) || !allEqual(l.Bias.Of(weights), 0) {
			t.Errorf("%s has a mean square of %g, want %g, or a bias that is not 0", l.Name, got, want)
		}
	}
	norm, drawn := net.Layers[2], net.Init(1, 0.1)
	if !allEqual(norm.Mean.Of(buffers), 0) || !allEqual(norm.Variance.Of(buffers), 1) || !allEqual(norm.Weight.Of(drawn), 1) || !allEqual(norm.Bias.Of(drawn), 0) {
		t.Error("a batch norm does not start as the identity")
	}
}
