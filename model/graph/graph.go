// Package graph builds a [model.Network] as a Gorgonia expression graph in float64.
//
// It is the reference that the engines' gradients are checked against, and a way to train
// the same networks with any gorgonia.Solver. It is far slower than the engines.
package graph

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// Graph is a network with its loss and gradient, for batches of one size.
// It is for one goroutine at a time. It starts with zero weights, and with the buffers that
// [model.Network.InitBuffers] gives for no samples. Its fields may be changed between runs.
type Graph struct {
	// Scoring is PyTorch's eval mode: batch norm takes its running statistics, and dropout does nothing.
	// Without it a run is a step of training, which moves those statistics if its loss is finite.
	Scoring bool
	// LabelSmoothing is the share of each label that is spread evenly over all classes.
	LabelSmoothing float64
	// Dropout's masks follow from Seed and Steps, as they do in the engines. Each step adds 1 to Steps.
	Seed  uint64
	Steps int

	net     *model.Network
	machine gorgonia.VM
	params  gorgonia.Nodes

	// These back the graph's input nodes.
	weights, buffers, inputs, labels []float64
	scores, loss                     gorgonia.Value
}

// Result is the outcome of one batch.
type Result struct {
	// Scores holds the network's outputs for one sample after another.
	Scores []float64
	// Loss is the mean loss, and Gradient its gradient in the network's flat layout.
	Loss     float64
	Gradient []float64
}

// New builds the graph of net for batches of the given size.
func New(net *model.Network, batch int) (*Graph, error) {
	if batch < 1 {
		return nil, fmt.Errorf("the batch size must be at least 1, not %d", batch)
	}
	if net.Spec.Quantity {
		return nil, errors.New("a graph ends in the loss of classes, and the network gives a quantity")
	}
	g := &Graph{
		net:     net,
		weights: make([]float64, net.Params),
		inputs:  make([]float64, batch*net.Spec.Input.Size()),
		labels:  make([]float64, batch),
	}
	for _, value := range net.InitBuffers(0, nil) {
		g.buffers = append(g.buffers, float64(value))
	}
	expr := gorgonia.NewGraph()
	// after[i] is what the first i layers give.
	after := gorgonia.Nodes{variable(expr, "inputs", g.inputs, images(batch, net.Spec.Input)...)}
	for i, layer := range net.Layers {
		y, err := g.addLayer(placed{layer, g, i, after[i-layer.Skip]}, after[i-layer.Back])
		if err != nil {
			return nil, fmt.Errorf("layer %s: %w", layer.Name, err)
		}
		after = append(after, y)
	}
	x := after[len(net.Layers)]
	gorgonia.Read(x, &g.scores)
	loss, err := g.meanLoss(program.LossOf(net), x, variable(expr, "labels", g.labels, batch))
	if err != nil {
		return nil, fmt.Errorf("loss: %w", err)
	}
	gorgonia.Read(loss, &g.loss)
	if _, err := gorgonia.Grad(loss, g.params...); err != nil {
		return nil, fmt.Errorf("gradient: %w", err)
	}
	g.machine = gorgonia.NewTapeMachine(expr)
	return g, nil
}

func images(batch int, s model.Shape) tensor.Shape {
	return tensor.Shape{batch, s.Channels, s.Height, s.Width}
}

func variable(expr *gorgonia.ExprGraph, name string, backing []float64, shape ...int) *gorgonia.Node {
	value := tensor.New(tensor.WithShape(shape...), tensor.WithBacking(backing))
	return gorgonia.NewTensor(expr, tensor.Float64, len(shape),
		gorgonia.WithName(name), gorgonia.WithShape(shape...), gorgonia.WithValue(value))
}

func partOf(vector []float64, span model.Span) []float64 {
	return vector[span.Offset:][:span.Len:span.Len]
}

// tensor returns a layer's weight or bias, from whichever span is not empty, or nil.
func (g *Graph) tensor(expr *gorgonia.ExprGraph, name string, trained, frozen model.Span, shape ...int) *gorgonia.Node {
	switch {
	case trained.Len > 0:
		g.params = append(g.params, variable(expr, name, partOf(g.weights, trained), shape...))
		return g.params[len(g.params)-1]
	case frozen.Len > 0:
		return variable(expr, name, partOf(g.buffers, frozen), shape...)
	}
	return nil
}

func (g *Graph) addLayer(layer placed, x *gorgonia.Node) (*gorgonia.Node, error) {
	apply, ok := layers[layer.Kind]
	if !ok {
		return nil, fmt.Errorf("unknown kind %d", layer.Kind)
	}
	y, err := apply(layer, x, g.tensor(x.Graph(), layer.Name+".weight", layer.Weight, layer.FrozenWeight, layer.WeightDims()...))
	bias := g.tensor(x.Graph(), layer.Name+".bias", layer.Bias, layer.FrozenBias, layer.Out.Channels)
	if err != nil || bias == nil {
		return y, err
	}
	return addBias(layer.Out, y, bias)
}

// Weights returns the graph's own parameter vector, in the network's flat layout.
// Write to it to set the weights.
func (g *Graph) Weights() []float64 { return g.weights }

// Buffers returns the graph's own vector of running statistics and frozen filters. Write to it to set them.
func (g *Graph) Buffers() []float64 { return g.buffers }

// Learnables returns the weights and biases, for the Step of a gorgonia.Solver after [Graph.Run].
func (g *Graph) Learnables() []gorgonia.ValueGrad { return gorgonia.NodesToValueGrads(g.params) }

// Run computes a batch's scores, loss and gradient. inputs holds one sample after another,
// each as (channel, row, column), and labels holds each one's class, from 0.
func (g *Graph) Run(inputs []float64, labels []int32) (Result, error) {
	if len(inputs) != len(g.inputs) || len(labels) != len(g.labels) {
		return Result{}, fmt.Errorf("the batch has %d values and %d labels, and the graph takes %d and %d",
			len(inputs), len(labels), len(g.inputs), len(g.labels))
	}
	if !(g.LabelSmoothing >= 0 && g.LabelSmoothing < 1) {
		return Result{}, fmt.Errorf("label smoothing must be at least 0 and below 1, not %g", g.LabelSmoothing)
	}
	for i, label := range labels {
		if label < 0 || int(label) >= g.net.Spec.Classes {
			return Result{}, fmt.Errorf("sample %d has class %d, and the model has classes 0 to %d", i+1, label, g.net.Spec.Classes-1)
		}
		g.labels[i] = float64(label)
	}
	copy(g.inputs, inputs)
	before := slices.Clone(g.buffers)
	g.machine.Reset()
	if err := g.machine.RunAll(); err != nil {
		return Result{}, err
	}
	result := Result{Scores: slices.Clone(floats(g.scores)), Loss: floats(g.loss)[0], Gradient: make([]float64, 0, g.net.Params)}
	if math.IsNaN(result.Loss) || math.IsInf(result.Loss, 0) {
		copy(g.buffers, before)
	} else if !g.Scoring {
		g.Steps++
	}
	for _, param := range g.params {
		gradient, err := param.Grad()
		if err != nil {
			return Result{}, err
		}
		result.Gradient = append(result.Gradient, floats(gradient)...)
	}
	return result, nil
}

// Close frees the graph's machine.
func (g *Graph) Close() error { return g.machine.Close() }
