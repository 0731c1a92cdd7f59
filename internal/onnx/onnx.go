// Package onnx writes a model as an ONNX graph that takes raw inputs and gives each class's probability.
package onnx

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/model"
)

// The names that users feed and fetch. A table's inputs have their columns' names.
const (
	inputName    = "input"
	outputName   = "probabilities"
	quantityName = "prediction"
)

// maxBytes is the limit of a protobuf message.
const maxBytes = math.MaxInt32

// Model is a graph that is ready to be written.
type Model struct {
	Inputs []Port
	Output Port
	// Tokenizers make the inputs of text.
	Tokenizers []Tokenizer
	// Advice has a sentence for each column that the graph can't take as raw text.
	Advice  []string
	content pieces
}

// Port is an input or the output.
type Port struct {
	Name string
	Type Type
	// Dims are those of one sample. The batch's axis comes before them.
	Dims []int
	// About says what its values mean.
	About string
}

// Convert takes a valid model, whose weights must not change until it is written. The error of one that
// can't be exported names the cause.
func Convert(file *model.File) (*Model, error) {
	g := newGraph(file.Encoding.Columns)
	classes, err := json.Marshal(file.Classes)
	if err != nil {
		return nil, err
	}
	g.metadata["classes"] = string(classes)
	if file.Threshold != 0 {
		g.metadata["threshold"] = strconv.FormatFloat(file.Threshold, 'g', -1, 64)
	}
	features, err := g.preprocess(file.Encoding, file.Net.Spec.Input)
	if err != nil {
		return nil, err
	}
	if err := g.network(file, features); err != nil {
		return nil, err
	}
	m := &Model{Inputs: g.inputs, Output: Port{outputName, Float32, []int{len(file.Classes)}, "a column for each class, in the order of the metadata's classes"}}
	if file.Encoding.Quantity != nil {
		delete(g.metadata, "classes")
		m.Output = Port{quantityName, Float64, []int{3}, "the value, and the low and the high end of its 90% interval"}
	}
	m.Tokenizers = slices.DeleteFunc(g.tokenizers, func(t Tokenizer) bool { return t.Inputs == nil })
	m.Advice = g.advice
	if m.content = g.encode(m.Output); m.content.size() > maxBytes {
		return nil, fmt.Errorf("the model needs %d bytes, and an ONNX file holds less than 2 GiB", m.content.size())
	}
	return m, nil
}

func (g *graph) preprocess(e model.Encoding, shape model.Shape) (value, error) {
	if err := g.openEncoders(e.Encoders); err != nil {
		return value{}, err
	}
	if e.Pictures != nil {
		inputs, err := g.encodedPictures(inputName, deepPixels(e), e.Pictures)
		return value{inputs, true}, err
	}
	switch e.Kind {
	case model.ImageInput:
		return g.image(e, shape), nil
	case model.SparseInput:
		return g.sparse(e, shape.Size()), nil
	case model.TableInput:
		return g.table(e, shape.Size())
	}
	return value{}, fmt.Errorf("%s input can't be exported", e.Kind)
}
