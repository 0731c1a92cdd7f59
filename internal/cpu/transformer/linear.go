package transformer

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
)

// linear is a layer, or a part of one, as the kernels read it. Its depth is padded to a multiple of simd.Lanes.
type linear struct {
	bias []float32
	// shorts has a matrix for each simd.ShortDepth of the inputs.
	shorts []simd.ShortWeights
	// floats serves where there is no 16-bit product. Its order is panel of simd.Lanes outputs, input, output.
	floats []float32
}

// outputs is a run of a layer's outputs, with a factor for them.
type outputs struct {
	first, count int
	scale        float32
}

type packer struct {
	kernels *simd.Kernels
	scratch []float32
}

// pack takes the part of l that leads from a run of its inputs to some runs of its outputs.
func (p *packer) pack(l encoder.Linear, firstInput, inputs int, runs ...outputs) (packed linear) {
	depth := simd.Pad(inputs)
	p.scratch = p.scratch[:0]
	for _, run := range runs {
		for out := run.first; out < run.first+run.count; out++ {
			p.scratch = append(p.scratch, make([]float32, depth)...)
			p.kernels.Mix(p.scratch[len(p.scratch)-depth:][:inputs], run.scale, l.Weight[out*l.In+firstInput:], 0)
			packed.bias = append(packed.bias, run.scale*l.Bias[out])
		}
	}
	weights := simd.Matrix{Data: p.scratch, Stride: depth}
	if p.kernels.HasShorts() {
		for from := 0; from < depth; from += simd.ShortDepth {
			packed.shorts = append(packed.shorts, p.kernels.PackShorts(weights.From(0, from), len(packed.bias), min(simd.ShortDepth, depth-from)))
		}
		return packed
	}
	packed.floats = slices.Clone(p.scratch)
	for out := 0; out < len(packed.bias); out += simd.Lanes {
		p.kernels.Transpose(simd.Matrix{Data: packed.floats[out*depth:], Stride: simd.Lanes}, weights.From(out, 0), simd.Lanes, depth)
	}
	return packed
}

// operand is the input of one or more layers.
type operand struct {
	kernels *simd.Kernels
	rows    int
	floats  simd.Matrix
	terms   simd.Offsets
	shorts  []simd.Shorts
}

func newOperand(kernels *simd.Kernels, rows, depth int) *operand {
	o := &operand{kernels: kernels, terms: simd.Strided(depth, 1)}
	for from := 0; from < depth && kernels.HasShorts(); from += simd.ShortDepth {
		o.shorts = append(o.shorts, simd.NewShorts(rows))
	}
	return o
}

// set takes whole rows of x, which must then stay as they are.
func (o *operand) set(x simd.Matrix, rows int) {
	o.floats, o.rows = x, rows
	for i, shorts := range o.shorts {
		if from := i * simd.ShortDepth; from < x.Stride {
			o.kernels.Quantize(shorts, x.From(0, from), rows, min(simd.ShortDepth, x.Stride-from))
		}
	}
}

// apply sets y to the layer's output, in rows that are as long as that.
func (o *operand) apply(y []float32, l linear) simd.Matrix {
	result := simd.Matrix{Data: y[:o.rows*len(l.bias)], Stride: len(l.bias)}
	o.multiply(result, simd.Matrix{Data: l.bias}, l)
	return result
}

// addTo adds the layer's output, without its bias, to y.
func (o *operand) addTo(y simd.Matrix, l linear) { o.multiply(y, y, l) }

func (o *operand) multiply(y, start simd.Matrix, l linear) {
	for i, weights := range l.shorts {
		o.kernels.MultiplyShorts(y, start, o.shorts[i], o.rows, weights)
		start = y
	}
	depth := o.floats.Stride
	for out := 0; out*depth < len(l.floats); out += simd.Lanes {
		o.kernels.Multiply(&simd.Product{
			Rows: o.rows, Columns: simd.Lanes, Terms: o.terms[:depth],
			A: o.floats, B: simd.Matrix{Data: l.floats[out*depth:], Stride: simd.Lanes}, C: y.From(0, out), Start: start.From(0, out),
		})
	}
}
