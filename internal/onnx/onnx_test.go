package onnx

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"
	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/model"
)

// These tests read the file's structure. scripts/check_onnx.py runs it.

// fields is a decoded message. An integer is in decimal.
type fields map[protowire.Number][]string

func decode(t rapid.TB, message string) fields {
	f := fields{}
	for rest := []byte(message); len(rest) > 0; {
		number, kind, size := protowire.ConsumeField(rest)
		if size < 0 {
			t.Fatal(protowire.ParseError(size))
		}
		content := rest[protowire.SizeTag(number):size]
		switch rest = rest[size:]; kind {
		case protowire.VarintType:
			integer, _ := protowire.ConsumeVarint(content)
			content = fmt.Append(nil, int64(integer))
		case protowire.BytesType:
			content, _ = protowire.ConsumeBytes(content)
		}
		f[number] = append(f[number], string(content))
	}
	return f
}

type exported struct {
	inputs, operators []string
	// tensors has each initializer's bytes.
	tensors, metadata map[string]string
}

// export reads a model's file back, and checks that each name in it is given once, before it is read.
func export(t rapid.TB, file *model.File) exported {
	var first, second bytes.Buffer
	for _, buffer := range []*bytes.Buffer{&first, &second} {
		m, err := Convert(file)
		if err != nil || m.Write(buffer) != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(first.Bytes(), second.Bytes()) {
		t.Fatal("two exports differ")
	}
	e, known := exported{tensors: map[string]string{}, metadata: map[string]string{}}, map[string]bool{}
	define := func(name string) string {
		if name == "" || known[name] {
			t.Fatalf("the name %q is empty or is given twice", name)
		}
		known[name] = true
		return name
	}
	top := decode(t, first.String())
	for _, entry := range top[14] {
		pair := decode(t, entry)
		e.metadata[pair[1][0]] = pair[2][0]
	}
	graph := decode(t, top[7][0])
	for _, input := range graph[11] {
		e.inputs = append(e.inputs, define(decode(t, input)[1][0]))
	}
	for _, initializer := range graph[5] {
		tensor := decode(t, initializer)
		e.tensors[define(tensor[8][0])] = tensor[9][0]
	}
	for _, text := range graph[1] {
		node := decode(t, text)
		if i := slices.IndexFunc(node[1], func(name string) bool { return !known[name] }); i >= 0 {
			t.Fatalf("%s reads %q, which nothing has given", node[4][0], node[1][i])
		}
		define(node[2][0])
		e.operators = append(e.operators, node[4][0])
	}
	if output := decode(t, graph[12][0])[1][0]; output != "probabilities" || !known[output] {
		t.Fatalf("the output is %q", output)
	}
	return e
}

func newFile(t rapid.TB, layers string, input model.Shape, encoding model.Encoding) *model.File {
	net, err := model.New(model.Spec{Layers: layers, Input: input, Classes: 2})
	if err != nil {
		t.Fatal(err)
	}
	file := &model.File{Net: net, Weights: net.Init(1, 0), Buffers: make([]float32, net.Buffers), Encoding: encoding, Classes: []string{"no", "sí"}}
	for i := range file.Buffers {
		file.Buffers[i] = float32(i)
	}
	if err := file.Validate(); err != nil {
		t.Fatal(err)
	}
	return file
}

func tableFile(t rapid.TB, columns ...model.Column) *model.File {
	inputs := 0
	for _, c := range columns {
		inputs += c.Inputs()
	}
	return newFile(t, "logistic", model.Vector(inputs), model.Encoding{Kind: model.TableInput, Columns: columns})
}

func number(name string) model.Column {
	return model.Column{Name: name, Role: model.NumberColumn, Deviation: 1}
}

var (
	images = model.Encoding{Kind: model.ImageInput, PixelScale: 1.0 / 255}
	label  = model.Column{Role: model.LabelColumn}
)

func TestEveryLayerAndTensorIsWritten(t *testing.T) {
	const layers = "whiten,gelu,conv4x3s2,maxpool2,bn,silu,res(conv5x3,relu),avgpool2s1,globalmax,globalavg,dropout0.5,dense3"
	file := newFile(t, layers, model.Shape{Channels: 1, Height: 9, Width: 9}, images)
	file.Threshold = 0.25
	e := export(t, file)
	const want = "Mul Conv Div Erf Add Mul Mul Conv MaxPool BatchNormalization Sigmoid Mul Conv Relu Conv BatchNormalization Add " +
		"AveragePool GlobalMaxPool GlobalAveragePool Flatten Gemm Gemm Softmax"
	if got := strings.Join(e.operators, " "); got != want {
		t.Errorf("the operators are %s", got)
	}
	check := func(tensors []model.Tensor, values []float32) {
		for _, tensor := range tensors {
			if want, _ := binary.Append(nil, binary.LittleEndian, tensor.Of(values)); e.tensors["/"+tensor.Name] != string(want) {
				t.Errorf("%s has other values", tensor.Name)
			}
		}
	}
	check(file.Net.Tensors(), file.Weights)
	check(file.Net.BufferTensors(), file.Buffers)
	if m := e.metadata; m["classes"] != `["no","sí"]` || m["threshold"] != "0.25" || !strings.Contains(m["resize"], "height of 9") {
		t.Errorf("the metadata is %v", m)
	}
}

func TestTheRangeOfPixelsIsStated(t *testing.T) {
	for want, e := range map[string]model.Encoding{
		"from 0 to 255": {ValueScale: 1}, "from 0 to 16,": {ValueScale: 1.0 / 16}, "255·x/4095": {WhiteLevel: 4095},
	} {
		e.Kind, e.PixelScale = model.ImageInput, 1.0/255
		if got := export(t, newFile(t, "logistic", model.Vector(1), e)).metadata["pixels"]; !strings.Contains(got, want) {
			t.Errorf("the metadata says %q, want %q", got, want)
		}
	}
}

func TestSparseScalesLieAtTheirFeatures(t *testing.T) {
	for zeroBased, want := range map[bool][]float32{false: {2, 5, 2}, true: {2, 2, 5}} {
		scaling := &model.SparseScaling{Scale: 2, Clip: 6, Indices: []int32{2}, Scales: []float32{5}, Centres: []float32{1}, Knees: []float32{3}}
		e := export(t, newFile(t, "logistic", model.Vector(3), model.Encoding{Kind: model.SparseInput, ZeroBased: zeroBased, SparseScaling: scaling}))
		scales, _ := binary.Append(nil, binary.LittleEndian, want)
		if !slices.Contains(slices.Collect(maps.Values(e.tensors)), string(scales)) || !slices.Contains(e.operators, "Asinh") {
			t.Errorf("no tensor holds the scales %v, or %v has no knee", want, e.operators)
		}
	}
}

func TestRefusals(t *testing.T) {
	huge, err := model.New(model.Spec{Layers: "logistic", Input: model.Vector(1 << 27), Classes: 4, NoBias: true})
	if err != nil {
		t.Fatal(err)
	}
	unknown := newFile(t, "relu", model.Vector(1), images)
	unknown.Net.Layers[0].Kind = 99
	text := tableFile(t, number("note"))
	text.Encoding.Columns[0] = model.Column{Name: "note", Role: model.TextColumn, Terms: "runs", Words: []string{"a"}, IDF: []float32{1}}
	for want, file := range map[string]*model.File{
		// Nothing touches these weights, so they take no memory.
		"less than 2 GiB":         {Net: huge, Weights: make([]float32, huge.Params), Encoding: images},
		"layer relu1":             unknown,
		`"note": it is free text`: text,
	} {
		if _, err := Convert(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want %q", err, want)
		}
	}
}

func TestAFailedWriteIsReported(t *testing.T) {
	m, err := Convert(tableFile(t, number("a")))
	if err != nil {
		t.Fatal(err)
	}
	reader, writer := io.Pipe()
	if err := errors.Join(reader.Close(), m.Write(writer)); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got the error %v", err)
	}
}

// A field that the export ignored would give wrong probabilities and no error. Put a new one in the graph and in
// scripts/check_onnx.py, or refuse it, and then list it here.
func TestEveryFieldIsKnown(t *testing.T) {
	for typ, want := range map[reflect.Type]string{
		reflect.TypeFor[model.File]():          "Net Weights Buffers Members Encoding Classes Threshold Profile Beside Imported",
		reflect.TypeFor[model.Encoding]():      "Kind PixelScale ValueScale WhiteLevel ChannelMean ChannelDeviation ZeroBased SparseScaling Columns Missing Quantity Encoders Pictures ImageShape",
		reflect.TypeFor[model.SparseScaling](): "Scale Clip Indices Scales Centres Knees Sentinels",
		reflect.TypeFor[model.Column](): "Name Role Mean Deviation Categories Clip Knots RampMeans MarksMissing Words IDF Terms Embedding Boolean Pixels " +
			"Unit Written DateOrder Zoned Earliest Latest Derived Seen Since Means",
		reflect.TypeFor[model.Means]():     "Values Width Inputs Scale Rows",
		reflect.TypeFor[model.Embedding](): "Encoder Mean Deviation",
	} {
		for field := range typ.Fields() {
			if !slices.Contains(strings.Fields(want), field.Name) {
				t.Errorf("the ONNX export does not know %v.%s", typ, field.Name)
			}
		}
	}
}
