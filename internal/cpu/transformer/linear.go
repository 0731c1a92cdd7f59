package transformer

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
)

// linear is a layer, or a part of one, as the kernels read it.
type linear struct {
	weights *right
	bias    []float32
}

// outputs is a run of a layer's outputs.
type outputs struct{ first, count int }

type packer struct {
	kernels *simd.Kernels
	scratch []float32
}

// pack takes the part of l that leads from a run of its inputs to some runs of its outputs.
func (p *packer) pack(l encoder.Linear, firstInput, inputs int, runs ...outputs) (packed linear) {
	for _, run := range runs {
		packed.bias = append(packed.bias, l.Bias[run.first:][:run.count]...)
	}
	depth, columns := pad(inputs), len(packed.bias)
	// The gap keeps a column's values from sharing a few sets of the cache.
	stride := columns + simd.Lanes
	if !p.kernels.HasShorts() {
		p.scratch = nil // The layer keeps it.
	}
	p.scratch = slices.Grow(p.scratch[:0], depth*stride)[:depth*stride]
	clear(p.scratch[inputs*stride:])
	source, turned, column := simd.Matrix{Data: l.Weight, Stride: l.In}, simd.Matrix{Data: p.scratch, Stride: stride}, 0
	for _, run := range runs {
		p.kernels.Transpose(turned.From(0, column), source.From(run.first, firstInput), run.count, inputs)
		column += run.count
	}
	packed.weights = newRight(p.kernels, depth, columns)
	packed.weights.set(p.kernels, turned, depth, columns)
	return packed
}
