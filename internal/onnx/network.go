package onnx

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// network appends a model's layers and its answer.
func (g *graph) network(file *model.File, features value) error {
	logits, err := g.logits(file, features, "")
	if err == nil && file.Beside != nil {
		logits, err = g.withBeside(logits, file.Beside)
	}
	if err != nil {
		return err
	}
	if q := file.Encoding.Quantity; q != nil {
		g.quantity(q, logits)
		return nil
	}
	g.nodes = append(g.nodes, node{operator: "Softmax", inputs: []string{logits}, output: outputName})
	return nil
}

// logits appends the layers of each member, and the mean of their outputs, which has a column for every class.
func (g *graph) logits(file *model.File, features value, prefix string) (string, error) {
	p, err := program.Lower(file.Net, program.Inference)
	if err != nil {
		return "", err
	}
	var outputs []string
	for i := range file.Networks() {
		m := member{prefix: prefix}
		if m.weights, m.buffers = file.Member(i); file.Members != 0 {
			m.prefix += strconv.Itoa(i) + "."
		}
		values := make([]value, len(p.Values))
		values[p.Input().Number] = features
		for _, op := range p.Ops {
			if values[op.Output.Number], err = g.layer(m, op, values); err != nil {
				return "", err
			}
		}
		outputs = append(outputs, values[p.Scores().Number].name)
	}
	logits := outputs[0]
	if len(outputs) > 1 {
		logits = g.op("Mean", outputs...)
	}
	if unscored := p.Loss.Unscored; unscored > 0 && file.Encoding.Quantity == nil {
		logits = g.op("Pad", logits, g.ints(0, unscored, 0, 0))
	}
	return logits, nil
}

// quantity appends the twin of model.Quantity.Answer.
func (g *graph) quantity(q *model.Quantity, output string) {
	target := g.op("Add", output, g.floats([]float32{float32(q.Shift), float32(q.Low), float32(q.High)}))
	// ONNX Runtime has Sinh in float32 alone.
	bent := g.op("Sinh", g.op("Add", g.op("Mul", target, g.float(float32(q.Deviation))), g.float(float32(q.Mean))))
	value := g.op("Add", g.op("Mul", g.cast(bent, Float64), g.double(q.Knee)), g.double(q.Centre))
	g.nodes = append(g.nodes, node{operator: "Clip", inputs: []string{value, g.double(q.Least), g.double(q.Most)}, output: quantityName})
}

// member is one network of a model. Its prefix sets its tensors' names apart.
type member struct {
	prefix           string
	weights, buffers []float32
}

func (g *graph) layer(m member, op *program.Op, values []value) (value, error) {
	x := values[op.Input().Number]
	if op.Size > 0 || op.Kind == model.GlobalAvg || op.Kind == model.GlobalMax {
		x = value{name: g.as(false, x, op.In)}
	}
	window := []attribute{
		{"kernel_shape", []int{op.Size, op.Size}}, {"strides", []int{op.Stride, op.Stride}}, {"pads", slices.Repeat([]int{op.Padding}, 4)},
	}
	switch op.Kind {
	case model.Dense:
		x = value{g.opWith("Gemm", g.withTensors(g.as(true, x, op.In), m, op.Layer), attribute{"transB", 1}), true}
	case model.Conv, model.Whiten:
		x.name = g.opWith("Conv", g.withTensors(x.name, m, op.Layer), window...)
	case model.BatchNorm:
		x.name = g.opWith("BatchNormalization", g.withTensors(x.name, m, op.Layer), attribute{"epsilon", float32(model.BatchNormEpsilon)})
	case model.AvgPool:
		x.name = g.opWith("AveragePool", []string{x.name}, append(window, attribute{"count_include_pad", 1})...)
	case model.MaxPool:
		x.name = g.opWith("MaxPool", []string{x.name}, window...)
	case model.GlobalAvg:
		x.name = g.op("GlobalAveragePool", x.name)
	case model.GlobalMax:
		x.name = g.op("GlobalMaxPool", x.name)
	case model.ReLU:
		x.name = g.op("Relu", x.name)
	case model.SiLU:
		x.name = g.op("Mul", x.name, g.op("Sigmoid", x.name))
	case model.GELU:
		x.name = g.gelu(x.name)
	case model.Add:
		x.name = g.op("Add", x.name, g.as(x.flat, values[op.Inputs[1].Number], op.In))
	default:
		return x, fmt.Errorf("layer %s can't be exported", op.Name)
	}
	return x, nil
}

// gelu is in the order in which runtimes that have a GELU of their own recognise it.
func (g *graph) gelu(x string) string {
	twicePhi := g.op("Add", g.op("Erf", g.op("Div", x, g.float(math.Sqrt2))), g.float(1))
	return g.op("Mul", g.op("Mul", x, twicePhi), g.float(0.5))
}

// withTensors returns x and then those tensors that the layer has, in the order in which ONNX's operators take them.
func (g *graph) withTensors(x string, m member, l model.Layer) []string {
	inputs, vector := []string{x}, []int{l.Out.Channels}
	add := func(name string, values []float32, dims []int) {
		if len(values) > 0 {
			inputs = append(inputs, g.tensor(m.prefix+l.Name+"."+name, values, dims...))
		}
	}
	add("weight", l.Weight.Of(m.weights), l.WeightDims())
	add("weight", l.FrozenWeight.Of(m.buffers), l.WeightDims())
	add("bias", l.Bias.Of(m.weights), vector)
	add("bias", l.FrozenBias.Of(m.buffers), vector)
	add("running_mean", l.Mean.Of(m.buffers), vector)
	add("running_var", l.Variance.Of(m.buffers), vector)
	return inputs
}
