package model

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func checkRoundTrip(t *testing.T, f *File) {
	t.Helper()
	if got, err := Read(bytes.NewReader(encode(t, f))); err != nil || !reflect.DeepEqual(got, f) {
		t.Fatalf("%.200s changed on the way; error %v", f.Net.Name(), err)
	}
}

const (
	version2Path = "testdata/version2.safetensors"
	torchPath    = "testdata/torch_modern.safetensors"
)

// version2 is a kept file, which every later release must read. Package predict checks its scores.
func version2(t testing.TB) *File {
	f, err := Load(version2Path)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// fromTorch returns what scripts/model_fixtures.py recorded.
func fromTorch(t *testing.T) (recorded struct{ Parameters, Buffers, Torchvision []string }) {
	text, err := os.ReadFile("testdata/torch_modern.json")
	if err := errors.Join(err, json.Unmarshal(text, &recorded)); err != nil {
		t.Fatal(err)
	}
	return recorded
}

func TestVersion2(t *testing.T) {
	f := version2(t)
	checkRoundTrip(t, f)
	want := fromTorch(t)
	if got := listTensors(f.Net.Tensors()); got != strings.Join(want.Parameters, " ") {
		t.Errorf("the parameters are %s, and PyTorch's %v", got, want.Parameters)
	}
	if got := listTensors(f.Net.BufferTensors()); got != strings.Join(want.Buffers, " ") {
		t.Errorf("the buffers are %s, and PyTorch's %v", got, want.Buffers)
	}
	weights, buffers, err := f.Net.LoadTensors(torchPath)
	if err != nil || !slices.Equal(weights, f.Weights) || !slices.Equal(buffers, f.Buffers) {
		t.Errorf("PyTorch's file, with its counters, has other values; error %v", err)
	}
	if weights, err := f.Net.LoadWeights(torchPath); err != nil || !slices.Equal(weights, f.Weights) {
		t.Errorf("LoadWeights gives other values; error %v", err)
	}
	spec := f.Net.Spec
	spec.Classes++
	_, _, err = mustNew(t, spec).LoadTensors(torchPath)
	if other, ok := errors.AsType[*OutputsError](err); !ok || other.Outputs != len(f.Classes) {
		t.Errorf("a network with one more class gave the error %v", err)
	}
}

func TestBadBuffersAndChannels(t *testing.T) {
	nan := float32(math.NaN())
	for want, spoil := range map[string]func(f *File, norm Layer){
		"there are 0 running statistics":        func(f *File, _ Layer) { f.Buffers = nil },
		"bn1.running_var is negative: entry 1":  func(f *File, l Layer) { l.Variance.Of(f.Buffers)[1] = -1e-9 },
		"bn1.running_var is not finite":         func(f *File, l Layer) { l.Variance.Of(f.Buffers)[0] = nan },
		"bn1.running_mean is not finite":        func(f *File, l Layer) { l.Mean.Of(f.Buffers)[0] = nan },
		"whiten1.weight is not finite":          func(f *File, _ Layer) { f.Buffers[0] = nan },
		"3 means and 0 deviations for 3":        func(f *File, _ Layer) { f.Encoding.ChannelDeviation = nil },
		"0 means and 3 deviations for 3":        func(f *File, _ Layer) { f.Encoding.ChannelMean = nil },
		"channel 2: mean 0.5 and deviation 0 c": func(f *File, _ Layer) { f.Encoding.ChannelDeviation[1] = 0 },
		"channel 1: mean NaN":                   func(f *File, _ Layer) { f.Encoding.ChannelMean[0] = nan },
		"table input has no channels":           func(f *File, _ Layer) { f.Encoding.Kind = TableInput },
	} {
		f := version2(t)
		spoil(f, f.Net.Layers[slices.IndexFunc(f.Net.Layers, func(l Layer) bool { return l.Kind == BatchNorm })])
		wantError(t, f.Validate(), want)
	}
	negative := encode(t, version2(t))
	negative[len(negative)-1] |= 0x80
	_, err := Read(bytes.NewReader(negative))
	wantError(t, err, "running_var is negative")
}

func TestDamagedPyTorchFiles(t *testing.T) {
	good, err := os.ReadFile(torchPath)
	if err != nil {
		t.Fatal(err)
	}
	for want, data := range map[string][]byte{
		"needs a tensor bn2.running_mean":      edit(good, "bn2.running_mean", "bn2.mean"),
		`a tensor "conv1.num_batches_tracked"`: edit(good, "bn1.num_", "conv1.num_"),
		"num_batches_tracked lies at bytes":    edit(good, "I64", "I32"),
		`has type "I64"`:                       edit(good, "F32", "I64"),
		"cut short":                            good[:len(good)-1],
	} {
		_, err := version2(t).Net.ReadWeights(bytes.NewReader(data))
		wantError(t, err, want)
	}
}

// asTorch gives the header that PyTorch writes for these tensors, with a counter after each running variance.
func asTorch(tensors []Tensor) (h header, size int64) {
	add := func(name, dtype string, dims []int, length int64) {
		h.tensors = append(h.tensors, tensorInfo{name, dtype, dims, [2]int64{size, size + length}})
		size += length
	}
	for _, tensor := range tensors {
		add(tensor.Name, "F32", tensor.Dims, 4*int64(product(tensor.Dims...)))
		if layer, ok := strings.CutSuffix(tensor.Name, ".running_var"); ok {
			add(layer+".num_batches_tracked", "I64", []int{}, 8)
		}
	}
	return h, size
}

func TestTheLongestModelFitsTheHeader(t *testing.T) {
	net := mustNew(t, Spec{Layers: strings.Repeat("bn,", maxLayers-1) + "bn", Input: Vector(1), Classes: 2})
	h, size := asTorch(net.storedTensors())
	var file bytes.Buffer
	if err := h.write(&file); err != nil {
		t.Fatal(err)
	}
	file.Write(make([]byte, size))
	if _, err := net.ReadWeights(&file); err != nil {
		t.Error(err)
	}
}

func TestAnEnsembleIsStoredAsItsMembers(t *testing.T) {
	f := version2(t)
	one := len(encode(t, f))
	f.Members, f.Weights, f.Buffers = 3, slices.Repeat(f.Weights, 3), slices.Repeat(f.Buffers, 3)
	for i := range f.Weights {
		f.Weights[i] += float32(i)
	}
	for i := range f.Buffers {
		f.Buffers[i] += float32(i)
	}
	checkRoundTrip(t, f)
	data := encode(t, f)
	if len(data) > 3*one {
		t.Errorf("three members take %d bytes, and one %d", len(data), one)
	}
	_, err := f.Net.ReadWeights(bytes.NewReader(data))
	wantError(t, err, "an ensemble")
	for members, cause := range map[string]string{"2": "first axis", "0": "number of networks"} {
		_, err = Read(bytes.NewReader(edit(data, `"members":"3"`, `"members":"`+members+`"`)))
		wantError(t, err, cause)
	}
}
