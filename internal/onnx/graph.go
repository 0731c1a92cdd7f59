package onnx

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/model"
)

// graph collects nodes, each after those that it reads.
type graph struct {
	inputs    []Port
	nodes     []node
	constants []constant
	metadata  map[string]string
	// encoders and tokenizers have an entry for each of the encoding's Encoders.
	encoders   []*transformer
	tokenizers []Tokenizer
	// pictures names the input of an encoder of pictures.
	pictures string
	advice   []string
	// prefix begins each name within the graph, and no column's.
	prefix string
}

// value is a batch of samples. A flat one has two axes, and any other four.
type value struct {
	name string
	flat bool
}

type node struct {
	operator   string
	inputs     []string
	output     string
	attributes []attribute
}

// attribute holds an int, a float32, a string, a []int or a []string.
type attribute struct {
	name  string
	value any
}

// constant has its values in floats, which may be the model's own weights, or else in raw.
type constant struct {
	name   string
	typ    Type
	dims   []int
	floats []float32
	raw    []byte
}

func newGraph(columns []model.Column) *graph {
	g := &graph{metadata: map[string]string{}, prefix: "/"}
	for slices.ContainsFunc(columns, func(c model.Column) bool { return strings.HasPrefix(c.Name, g.prefix) }) {
		g.prefix += "/"
	}
	return g
}

func (g *graph) input(port Port) string {
	g.inputs = append(g.inputs, port)
	return port.Name
}

// op appends a node, and returns its output's name.
func (g *graph) op(operator string, inputs ...string) string { return g.opWith(operator, inputs) }

func (g *graph) opWith(operator string, inputs []string, attributes ...attribute) string {
	output := g.prefix + operator + "_" + strconv.Itoa(len(g.nodes))
	g.nodes = append(g.nodes, node{operator, inputs, output, attributes})
	return output
}

func (g *graph) cast(x string, to Type) string {
	return g.opWith("Cast", []string{x}, attribute{"to", int(to)})
}

// join sets matrices side by side.
func (g *graph) join(matrices []string) string {
	if len(matrices) == 1 {
		return matrices[0]
	}
	return g.opWith("Concat", matrices, attribute{"axis", 1})
}

// pick returns these columns of a matrix that has width of them.
func (g *graph) pick(matrix string, width int, columns []int) string {
	if slices.Equal(columns, span(0, width)) {
		return matrix
	}
	return g.opWith("Gather", []string{matrix, g.ints(columns...)}, attribute{"axis", 1})
}

// as gives x two axes or four.
func (g *graph) as(flat bool, x value, shape model.Shape) string {
	const batch = 0 // Reshape keeps this axis as it is
	switch {
	case flat == x.flat:
		return x.name
	case flat:
		return g.op("Flatten", x.name)
	}
	return g.op("Reshape", x.name, g.ints(batch, shape.Channels, shape.Height, shape.Width))
}

func (g *graph) add(c constant) string {
	if c.name == "" {
		c.name = "constant_" + strconv.Itoa(len(g.constants))
	}
	c.name = g.prefix + c.name
	g.constants = append(g.constants, c)
	return c.name
}

func (g *graph) tensor(name string, values []float32, dims ...int) string {
	return g.add(constant{name: name, typ: Float32, dims: dims, floats: values})
}

func (g *graph) floats(values []float32) string { return g.tensor("", values, len(values)) }

func (g *graph) float(x float32) string { return g.tensor("", []float32{x}) }

func (g *graph) doubles(values []float64) string {
	raw, _ := binary.Append(nil, binary.LittleEndian, values) // Numbers cannot fail.
	return g.add(constant{typ: Float64, dims: []int{len(values)}, raw: raw})
}

func (g *graph) double(x float64) string {
	return g.add(constant{typ: Float64, raw: binary.LittleEndian.AppendUint64(nil, math.Float64bits(x))})
}

func (g *graph) ints(values ...int) string {
	c := constant{typ: int64Type, dims: []int{len(values)}}
	for _, x := range values {
		c.raw = binary.LittleEndian.AppendUint64(c.raw, uint64(x))
	}
	return g.add(c)
}
