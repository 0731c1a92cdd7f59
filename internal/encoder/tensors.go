package encoder

import (
	"encoding/binary"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/nlpodyssey/safetensors"
	"github.com/x448/float16"
	"golang.org/x/sys/cpu"
)

const weightsFile = "model.safetensors"

// anySize in a shape accepts every size but 0.
const anySize = -1

// tensors hands out the weights of a file. After the first fault, which it keeps, it hands out nothing.
type tensors struct {
	views map[string]safetensors.TensorView
	err   error
}

// oldNames are those of checkpoints that came from TensorFlow.
var oldNames = strings.NewReplacer("LayerNorm.gamma", "LayerNorm.weight", "LayerNorm.beta", "LayerNorm.bias")

// readTensors drops a prefix, which the names have in a model that was saved with a head.
func readTensors(files fs.FS, prefix string) (*tensors, error) {
	data, err := fs.ReadFile(files, weightsFile)
	if err != nil {
		return nil, err
	}
	file, err := safetensors.Deserialize(data)
	if err != nil {
		return nil, fmt.Errorf("%s is damaged or cut short: %w", weightsFile, err)
	}
	t := &tensors{views: map[string]safetensors.TensorView{}}
	for _, tensor := range file.Tensors() {
		t.views[oldNames.Replace(strings.TrimPrefix(tensor.Name, prefix))] = tensor.TensorView
	}
	return t, nil
}

// get returns a tensor's values, which the caller must not change.
func (t *tensors) get(name string, shape ...int) []float32 {
	view, found := t.views[name]
	fits := func(size uint64, want int) bool { return size > 0 && (want == anySize || size == uint64(want)) }
	switch {
	case t.err != nil:
	case !found:
		t.err = fmt.Errorf("%s lacks the tensor %s", weightsFile, name)
	case !slices.EqualFunc(view.Shape(), shape, fits):
		t.err = fmt.Errorf("%s: the shape %v of %s does not fit config.json", weightsFile, view.Shape(), name)
	case view.DType() == safetensors.F32:
		return floats(view.Data())
	case view.DType() == safetensors.F16:
		return halves(view.Data(), func(bits uint16) float32 { return float16.Frombits(bits).Float32() })
	case view.DType() == safetensors.BF16:
		return halves(view.Data(), func(bits uint16) float32 { return math.Float32frombits(uint32(bits) << 16) })
	default:
		t.err = fmt.Errorf("%s: %s is %v, and only F32, F16 and BF16 are read", weightsFile, name, view.DType())
	}
	return nil
}

// floats uses the file's own bytes where it can, since a table of words may take 400 MB.
func floats(data []byte) []float32 {
	if start := unsafe.Pointer(&data[0]); !cpu.IsBigEndian && uintptr(start)%4 == 0 {
		return unsafe.Slice((*float32)(start), len(data)/4)
	}
	values := make([]float32, len(data)/4)
	for i := range values {
		values[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
	}
	return values
}

func halves(data []byte, decode func(uint16) float32) []float32 {
	values := make([]float32, len(data)/2)
	for i := range values {
		values[i] = decode(binary.LittleEndian.Uint16(data[2*i:]))
	}
	return values
}

func (t *tensors) linear(name string, out, in int) Linear {
	bias := t.get(name+".bias", out)
	return Linear{In: in, Out: len(bias), Weight: t.get(name+".weight", len(bias), in), Bias: bias}
}

// qkv joins the three projections under a name.
func (t *tensors) qkv(name string, width int) Linear {
	q, k, v := t.linear(name+".query", width, width), t.linear(name+".key", width, width), t.linear(name+".value", width, width)
	return Linear{In: width, Out: 3 * width, Weight: slices.Concat(q.Weight, k.Weight, v.Weight), Bias: slices.Concat(q.Bias, k.Bias, v.Bias)}
}

func (t *tensors) norm(name string, width int) Norm {
	return Norm{Scale: t.get(name+".weight", width), Shift: t.get(name+".bias", width)}
}
