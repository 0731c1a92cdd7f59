package onnx

import (
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// The versions are those of ONNX 1.8, which most runtimes read. The fields' numbers are from its onnx.proto.
const (
	irVersion = 7
	opset     = 13
	mlOpset   = 2
	mlDomain  = "ai.onnx.ml"
	// labelEncoder is the one operator that comes from mlDomain.
	labelEncoder = "LabelEncoder"
)

// Type is the type of a tensor's elements.
type Type int

// The types, with ONNX's numbers.
const (
	Float32   Type = 1
	int64Type Type = 7
	Text      Type = 8
	Float64   Type = 11
)

func (t Type) String() string {
	return map[Type]string{Float32: "float32", int64Type: "int64", Text: "string", Float64: "float64"}[t]
}

// message is an encoded protobuf message. Its methods append a field.
type message []byte

func (m message) integer(field protowire.Number, value int) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(value))
}

// opening appends all of a field but its content, which has so many bytes.
func (m message) opening(field protowire.Number, size int64) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.BytesType), uint64(size))
}

func (m message) text(field protowire.Number, value string) message {
	return append(m.opening(field, int64(len(value))), value...)
}

func (m message) nested(field protowire.Number, inner message) message {
	return append(m.opening(field, int64(len(inner))), inner...)
}

// pieces is a message whose weights are encoded only as they are written, so that they are never in memory twice.
type pieces []piece

type piece struct {
	head   message
	floats []float32
}

func (p pieces) size() (size int64) {
	for _, piece := range p {
		size += int64(len(piece.head)) + 4*int64(len(piece.floats))
	}
	return size
}

// Write writes the ONNX file. The same model always gives the same bytes.
func (m *Model) Write(w io.Writer) error {
	var buffer []byte
	for _, piece := range m.content {
		if _, err := w.Write(piece.head); err != nil {
			return err
		}
		for chunk := range slices.Chunk(piece.floats, 1<<14) {
			buffer = buffer[:0]
			for _, x := range chunk {
				buffer = binary.LittleEndian.AppendUint32(buffer, math.Float32bits(x))
			}
			if _, err := w.Write(buffer); err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *graph) encode(output Port) pieces {
	const irVersionField, producerField, graphField, opsetField, metadataField = 1, 2, 7, 8, 14
	const domainField, versionField, keyField, valueField = 1, 2, 1, 2
	graph := g.encodeGraph(output)
	head := message{}.integer(irVersionField, irVersion).text(producerField, "trish-gpu").opening(graphField, graph.size())
	tail := message{}.nested(opsetField, message{}.text(domainField, "").integer(versionField, opset))
	if slices.ContainsFunc(g.nodes, func(n node) bool { return n.operator == labelEncoder }) {
		tail = tail.nested(opsetField, message{}.text(domainField, mlDomain).integer(versionField, mlOpset))
	}
	for _, key := range slices.Sorted(maps.Keys(g.metadata)) {
		tail = tail.nested(metadataField, message{}.text(keyField, key).text(valueField, g.metadata[key]))
	}
	return slices.Concat(pieces{{head: head}}, graph, pieces{{head: tail}})
}

func (g *graph) encodeGraph(output Port) pieces {
	const nodeField, nameField, initializerField, inputField, outputField = 1, 2, 5, 11, 12
	var nodes, ports message
	for _, n := range g.nodes {
		nodes = nodes.nested(nodeField, n.encode())
	}
	graph := pieces{{head: nodes.text(nameField, "classifier")}}
	for _, c := range g.constants {
		tensor := c.encode()
		tensor.head = append(message{}.opening(initializerField, pieces{tensor}.size()), tensor.head...)
		graph = append(graph, tensor)
	}
	for _, input := range g.inputs {
		ports = ports.nested(inputField, input.encode())
	}
	return append(graph, piece{head: ports.nested(outputField, output.encode())})
}

func (n node) encode() (m message) {
	const inputField, outputField, nameField, operatorField, attributeField, domainField = 1, 2, 3, 4, 5, 7
	for _, input := range n.inputs {
		m = m.text(inputField, input)
	}
	m = m.text(outputField, n.output).text(nameField, n.output).text(operatorField, n.operator)
	for _, a := range n.attributes {
		m = m.nested(attributeField, a.encode())
	}
	if n.operator == labelEncoder {
		m = m.text(domainField, mlDomain)
	}
	return m
}

func (a attribute) encode() message {
	const nameField, floatField, intField, stringField, intsField, stringsField, typeField = 1, 2, 3, 4, 8, 9, 20
	const floatType, intType, stringType, intsType, stringsType = 1, 2, 3, 7, 8
	m := message{}.text(nameField, a.name)
	switch value := a.value.(type) {
	case float32:
		m = protowire.AppendFixed32(protowire.AppendTag(m, floatField, protowire.Fixed32Type), math.Float32bits(value))
		return m.integer(typeField, floatType)
	case int:
		return m.integer(intField, value).integer(typeField, intType)
	case string:
		return m.text(stringField, value).integer(typeField, stringType)
	case []int:
		for _, x := range value {
			m = m.integer(intsField, x)
		}
		return m.integer(typeField, intsType)
	case []string:
		for _, text := range value {
			m = m.text(stringsField, text)
		}
		return m.integer(typeField, stringsType)
	}
	panic(fmt.Sprintf("onnx: attribute %s has the type %T", a.name, a.value))
}

func (c constant) encode() piece {
	const dimsField, typeField, nameField, rawField = 1, 2, 8, 9
	var m message
	for _, dim := range c.dims {
		m = m.integer(dimsField, dim)
	}
	m = m.integer(typeField, int(c.typ)).text(nameField, c.name).opening(rawField, pieces{{c.raw, c.floats}}.size())
	return piece{append(m, c.raw...), c.floats}
}

func (p Port) encode() message {
	const nameField, typeField, docField = 1, 2, 3
	const tensorField, elementField, shapeField, dimField, sizeField, symbolField = 1, 1, 2, 1, 1, 2
	shape := message{}.nested(dimField, message{}.text(symbolField, "N"))
	for _, dim := range p.Dims {
		if dim == AnyLength {
			shape = shape.nested(dimField, nil)
		} else {
			shape = shape.nested(dimField, message{}.integer(sizeField, dim))
		}
	}
	tensor := message{}.integer(elementField, int(p.Type)).nested(shapeField, shape)
	return message{}.text(nameField, p.Name).nested(typeField, message{}.nested(tensorField, tensor)).text(docField, p.About)
}
