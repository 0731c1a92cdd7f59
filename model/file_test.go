package model

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/nlpodyssey/safetensors"
)

// version1 is the content of testdata/version1.safetensors, which every later release must read.
func version1(t testing.TB) *File {
	return &File{
		Net:     mustNew(t, Spec{Layers: "dense1,relu", Input: Vector(3), Classes: 2}),
		Weights: []float32{0.5, -1, 2, 0.25, -1, 1, 1e-3, 0},
		Classes: []string{"Adélie", `a "b"`},
		Encoding: Encoding{Kind: TableInput, Columns: []Column{
			{Name: "mass", Role: NumberColumn, Mean: 4200, Deviation: 800},
			{Name: "sex", Role: CategoryColumn, Categories: []string{"f", "m"}},
			{Name: "species", Role: LabelColumn},
		}},
	}
}

func encode(t testing.TB, f *File) []byte {
	t.Helper()
	var buffer bytes.Buffer
	if err := f.Write(&buffer); err != nil {
		t.Fatal(err)
	}
	return buffer.Bytes()
}

func TestVersion1(t *testing.T) {
	const path = "testdata/version1.safetensors"
	got, err := Load(path)
	if err != nil || !reflect.DeepEqual(got, version1(t)) {
		t.Fatalf("read %+v, error %v", got, err)
	}
	checkRoundTrip(t, got)
}

// Another implementation of the format must find each tensor where we put it.
func TestRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for i := range 100 {
		net := randomNetwork(rng)
		if i == 0 {
			net = mustNew(t, Spec{Layers: "mlp", Input: Vector(300), Classes: 2}) // several chunks
		}
		f := &File{Net: net, Weights: net.Init(rng.Uint64(), 1), Encoding: Encoding{Kind: ImageInput, PixelScale: 1.0 / 255}, Classes: []string{"a", "<b>", "", "ü\n"}[:net.Spec.Classes]}
		data := encode(t, f)
		for _, r := range []io.Reader{bytes.NewReader(data), iotest.HalfReader(bytes.NewReader(data))} {
			if got, err := Read(r); err != nil || !reflect.DeepEqual(got, f) {
				t.Fatalf("%v changed on the way; error %v", net.Spec, err)
			}
		}
		theirs, err := safetensors.Deserialize(data)
		if err != nil {
			t.Fatal(err)
		}
		for _, tensor := range net.Tensors() {
			want, _ := binary.Append(nil, binary.LittleEndian, tensor.Of(f.Weights))
			if view, ok := theirs.Tensor(tensor.Name); !ok || !bytes.Equal(view.Data(), want) {
				t.Fatalf("%v: the other reader has another %s", net.Spec, tensor.Name)
			}
		}
	}
}

// scripts/torch_fixtures.py saved one network in each type. Package graph checks its outputs.
func TestPyTorchFiles(t *testing.T) {
	spec := Spec{Layers: "conv2x3,relu,maxpool2,conv3x3,avgpool2,dense4,relu", Input: Shape{2, 9, 11}, Classes: 3}
	const f32 = "testdata/torch_f32.safetensors"
	want, err := mustNew(t, spec).LoadWeights(f32)
	if err != nil {
		t.Fatal(err)
	}
	for _, dtype := range []string{"f64", "f16", "bf16"} {
		if got, err := mustNew(t, spec).LoadWeights("testdata/torch_" + dtype + ".safetensors"); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s differs from f32; error %v", dtype, err)
		}
	}
	if _, err := Load(f32); !errors.Is(err, ErrNoMetadata) {
		t.Errorf("Load gave the error %v", err)
	}
	for text, other := range map[string]Spec{
		"fc2.weight has shape [3 4], and the model": {spec.Layers, spec.Input, 10, false, false},
		`has a tensor "conv1.bias", which`:          {spec.Layers, spec.Input, 3, false, true},
		"needs a tensor conv3.weight":               {strings.Replace(spec.Layers, "avg", "conv3x1,avg", 1), spec.Input, 3, false, false},
	} {
		_, err := mustNew(t, other).LoadWeights(f32)
		wantError(t, err, text)
		wantError(t, err, f32)
	}
}

func TestEveryHalf(t *testing.T) {
	for bits := range 1 << 16 {
		exponent, fraction := bits>>10&31, float64(bits&1023)
		want := math.Ldexp(1024+fraction, exponent-25)
		switch exponent {
		case 0:
			want = math.Ldexp(fraction, -24)
		case 31:
			want = (1 - min(fraction, 1)) * math.Inf(1) // NaN unless the fraction is 0
		}
		want *= float64(1 - 2*(bits>>15))
		if got := float64(fromHalf(uint16(bits))); got != want && (!math.IsNaN(got) || !math.IsNaN(want)) {
			t.Fatalf("%#04x is %g, want %g", bits, got, want)
		}
	}
}

// edit replaces pairs of texts in a file's header.
func edit(data []byte, pairs ...string) []byte {
	end := 8 + binary.LittleEndian.Uint64(data)
	text := strings.NewReplacer(pairs...).Replace(string(data[8:end]))
	return slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(text))), []byte(text), data[end:])
}

func damagedFiles(t testing.TB) map[string][]byte {
	good := withoutChecksums(encode(t, version1(t)))
	return map[string][]byte{
		"the file is empty":           {},
		"not a safetensors":           []byte("mass,sex,species\n4200,f,Adélie\n"),
		"save_file":                   []byte("PK\x03\x04 and so on"),
		"gunzip":                      []byte("\x1f\x8b and so on"),
		"git lfs":                     []byte("version https://"),
		"more than the limit":         []byte("\x00\x00\x00\x40\x00\x00\x00\x00{}"),
		"stray bytes":                 append(slices.Clone(good), 0),
		"fc2.bias is not finite":      append(slices.Clone(good[:len(good)-2]), 0xc0, 0x7f),
		"version 9, and this program": edit(good, `format":"4"`, `format":"9"`),
		`version "one" is damaged`:    edit(good, `format":"4"`, `format":"one"`),
		"the header is damaged":       edit(good, `"format":`, `"format"`),
		`"__metadata__" is damaged`:   edit(good, `"pt"`, `1`),
		`"classes" is missing`:        edit(good, `"classes"`, `"names"`),
		"no valid network":            edit(good, "dense1,", "tanh,"),
		`"encoding" is damaged`:       edit(good, `:800`, `:0`),
		`has type "I32"`:              edit(good, "F32", "I32"),
		"and not at [4 16]":           edit(good, "[12,16]", "[0,4]"),
		"has shape [-1 -3]":           edit(good, "[1,3]", "[-1,-3]"),
	}
}

func TestDamagedFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "bad.safetensors")
	for want, data := range damagedFiles(t) {
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Load(path)
		wantError(t, err, want)
		wantError(t, err, path)
		_, err = Read(bytes.NewBuffer(data))
		wantError(t, err, want)
	}
	_, err := Load(t.TempDir())
	wantError(t, err, "is a folder")
	f := version1(t)
	good := encode(t, f)
	_, err = f.Net.ReadWeights(bytes.NewReader(edit(good, `format":"4"`, `format":"9"`)))
	wantError(t, err, "upgrade")
	for n := 1; n < len(good); n++ {
		_, err := Read(bytes.NewReader(good[:n]))
		wantError(t, err, "cut short")
	}
}

func TestAFalseHeaderAllocatesLittle(t *testing.T) {
	const text = `{"fc1.weight":{"dtype":"F32","shape":[1,200000000],"data_offsets":[0,800000000]}}`
	net := mustNew(t, Spec{Layers: "logistic", Input: Vector(2e8), Classes: 2, NoBias: true})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, length := range []uint64{uint64(len(text)), maxHeaderBytes} {
		data := append(binary.LittleEndian.AppendUint64(nil, length), text...)
		for _, r := range []io.Reader{bytes.NewReader(data), bytes.NewBuffer(data)} {
			_, err := net.ReadWeights(r)
			wantError(t, err, "cut short")
		}
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 1<<20 {
		t.Errorf("reading allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}

// fullDisk fails after it has taken its room.
type fullDisk struct{ room int }

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.room -= len(p); d.room < 0 {
		return 0, errors.New("no space left")
	}
	return len(p), nil
}

func TestWriteErrors(t *testing.T) {
	for want, spoil := range map[string]func(*File){
		"no network":               func(f *File) { f.Net = nil },
		"7 weights":                func(f *File) { f.Weights = f.Weights[1:] },
		"fc1.weight is not finite": func(f *File) { f.Weights[2] = float32(math.Inf(1)) },
		"1 class names":            func(f *File) { f.Classes = f.Classes[1:] },
		"encoding":                 func(f *File) { f.Encoding.Kind = "" },
	} {
		f := version1(t)
		spoil(f)
		wantError(t, f.Write(&fullDisk{}), want)
	}
	f := version1(t)
	for _, room := range []int{0, len(encode(t, f)) - 1} {
		wantError(t, f.Write(&fullDisk{room}), "no space left")
	}
}

// Whatever Read accepts must survive being written and read again.
func FuzzRead(f *testing.F) {
	good := withoutChecksums(encode(f, version1(f)))
	for _, data := range damagedFiles(f) {
		f.Add(data, "", "")
	}
	f.Add(good, "dense1", "dense01")
	f.Add(good, `"fc`, `"module.`)
	f.Add(encode(f, version2(f)), "", "")
	f.Add(withoutChecksums(encode(f, version3(f))), "", "")
	f.Fuzz(func(t *testing.T, data []byte, from, to string) {
		if from != "" { // An edit keeps the header's length right, and so gets further.
			data = edit(good, from, to)
		}
		file, err := Read(bytes.NewReader(data))
		if err != nil {
			return
		}
		written := encode(t, file)
		again, err := Read(bytes.NewReader(written))
		if err != nil || !bytes.Equal(encode(t, again), written) {
			t.Errorf("the model changed on the way; error %v", err)
		}
	})
}
