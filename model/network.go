// Package model describes a network: its layers, their shapes, the flat
// parameter layout, initialisation and the model file.
package model

import (
	"fmt"
	"strings"
)

// Limits on a network, checked before anything of its size is allocated.
const (
	maxParams      = 1 << 29
	maxActivations = 1 << 28 // values in one layer's output for one sample
	maxLayers      = 1000
)

// Shape is the size of one sample. A vector of n features is {n, 1, 1}.
type Shape struct {
	Channels int `json:"channels"`
	Height   int `json:"height"`
	Width    int `json:"width"`
}

// Vector returns the shape of n features.
func Vector(n int) Shape { return Shape{n, 1, 1} }

// Size returns the number of values in a sample.
func (s Shape) Size() int { return s.Channels * s.Height * s.Width }

// String writes the shape as CxHxW.
func (s Shape) String() string { return fmt.Sprintf("%dx%dx%d", s.Channels, s.Height, s.Width) }

// product multiplies in floating point, so that a limit can be checked without overflow.
func product(factors ...int) float64 {
	result := 1.0
	for _, f := range factors {
		result *= float64(f)
	}
	return result
}

func (s Shape) check() error {
	if s.Channels < 1 || s.Height < 1 || s.Width < 1 {
		return fmt.Errorf("shape %v is empty", s)
	}
	if product(s.Channels, s.Height, s.Width) > maxActivations {
		return fmt.Errorf("shape %v has more than the limit of %d values", s, maxActivations)
	}
	return nil
}

// Spec is all that defines a network.
type Spec struct {
	// Layers is a list such as "conv32x5,relu,avgpool2,dense128,relu", without the
	// output layer, or one of the names "cnn", "mlp", "logistic", "convnet-s",
	// "convnet-m", "convnet-l" and "resnet18".
	Layers  string
	Input   Shape
	Classes int
	// Quantity, in place of Classes, gives the network one output, which is a number.
	Quantity bool
	// NoBias takes the biases from convolutions and dense layers.
	NoBias bool
}

// Network is a checked list of layers. Treat it as read-only.
//
// Its parameters are one flat vector: each layer's weight and then its bias, in
// PyTorch's layouts. A convolution's weight is (out, in, row, column), a dense
// layer's is (out, in), and images flatten as (channel, row, column).
// What it holds but does not train lies in a second vector, the buffers.
type Network struct {
	// Spec has the layer list written out, or "logistic".
	Spec Spec
	// Layers ends with the output layer.
	Layers []Layer
	// Params is the length of the parameter vector.
	Params int
	// Buffers is the length of the vector of running statistics and frozen filters.
	Buffers int
}

// Name returns the layer list, or its name where it is that of a convnet or of resnet18, which are long.
func (n *Network) Name() string {
	for name, list := range namedLayers {
		if list == n.Spec.Layers && strings.Contains(list, "bn") {
			return name
		}
	}
	return n.Spec.Layers
}

const logistic = "logistic"

// New checks spec and lays the network out.
func New(spec Spec) (*Network, error) {
	if err := spec.Input.check(); err != nil {
		return nil, fmt.Errorf("input: %w", err)
	}
	if spec.Quantity && spec.Classes != 0 {
		return nil, fmt.Errorf("a network gives a quantity or one of %d classes, not both", spec.Classes)
	}
	if !spec.Quantity && spec.Classes < 2 {
		return nil, fmt.Errorf("a classifier needs 2 classes or more, not %d", spec.Classes)
	}
	spec.Layers = strings.ToLower(strings.Join(strings.Fields(spec.Layers), ""))
	if list, ok := namedLayers[spec.Layers]; ok {
		spec.Layers = list
	}
	var words []string
	outputs := max(spec.Classes, 1)
	if spec.Layers != logistic {
		words = splitWords(spec.Layers)
	} else if outputs == 2 {
		outputs = 1
	}
	if len(words) > maxLayers {
		return nil, fmt.Errorf("%d layers are more than the limit of %d", len(words), maxLayers)
	}
	b := builder{net: &Network{Spec: spec}, count: map[Kind]int{}, flow: flow{shape: spec.Input, stride: 1}}
	if err := b.addList(words, 0); err != nil {
		return nil, err
	}
	if err := b.addWord(fmt.Sprintf("dense%d", outputs), nil, 0); err != nil {
		return nil, fmt.Errorf("output layer: %w", err)
	}
	return b.net, nil
}

// Outputs returns the number of scores for a sample. It is the number of classes, and the
// loss is softmax cross-entropy, except in binary logistic regression. That has one score z,
// predicts class 1 where z > 0, and has the loss log(1 + exp(−y·z)), with y = +1 for class 1.
// A quantity has one too, and Huber's loss.
func (n *Network) Outputs() int { return n.Layers[len(n.Layers)-1].Out.Channels }
