package cpu

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// tensor holds a batch of samples as (row, column, channel), so that vectors run along channels.
type tensor struct {
	model.Shape
	// depth is the number of channels with their padding.
	depth int
	// A row of values or grads is a sample. There are no grads where no parameter needs them.
	values, grads simd.Matrix
	// adds says that the stage which holds this copy of the tensor adds to its gradient.
	adds bool
	// producer is set where a convolution with a backward step finishes each sample.
	producer *activation
	// region is the buffer that others may use once the last consumer is built.
	region region
}

// newOutput shares the gradient's memory, or the values' where there is no backward pass.
// Vectors share nothing, since not all that write them write their padding.
func (m *machine) newOutput(v *program.Value) *tensor {
	t := &tensor{Shape: v.Shape, depth: simd.Pad(v.Shape.Channels)}
	brief := m.floats
	if t.pixels() > 1 {
		brief = func(n int) []float32 { t.region = m.take(n); return t.region.first(n) }
	}
	// A consumer's backward step may read its inputs, whatever its own kind saves.
	if !v.NeedsGradient && !slices.ContainsFunc(v.Consumers, func(op *program.Op) bool { return op.Output.NeedsGradient }) {
		t.values = matrixFrom(brief, m.capacity, t.size())
		return t
	}
	if t.values = m.newMatrix(m.capacity, t.size()); v.NeedsGradient {
		t.grads = matrixFrom(brief, m.capacity, t.size())
	}
	return t
}

// shareGrads lets a stage turn its output's gradient into its input's in place.
func (m *machine) shareGrads(in, out *tensor) {
	if in.region.whole != nil {
		m.release(out)
		out.grads, out.region, in.region = in.grads, in.region, region{}
	}
}

func (m *machine) release(t *tensor) {
	if t.region.whole != nil {
		m.giveBack(t.region)
		t.region = region{}
	}
}

func (t *tensor) pixels() int    { return t.Height * t.Width }
func (t *tensor) hasGrads() bool { return t.grads.Data != nil }
func (t *tensor) rowSize() int   { return t.Width * t.depth }
func (t *tensor) size() int      { return t.Height * t.rowSize() }

func (t *tensor) sample(i int) []float32     { return t.values.From(i, 0).Data[:t.size()] }
func (t *tensor) sampleGrad(i int) []float32 { return t.grads.From(i, 0).Data[:t.size()] }

// image returns sample i as rows of pixels.
func (t *tensor) image(i int) simd.Matrix {
	return simd.Matrix{Data: t.sample(i), Stride: t.rowSize()}
}

func (t *tensor) imageGrad(i int) simd.Matrix {
	return simd.Matrix{Data: t.sampleGrad(i), Stride: t.rowSize()}
}

func copyRows(dst, src simd.Matrix, rows, columns int) {
	for y := range rows {
		copy(dst.Data[y*dst.Stride:][:columns], src.Data[y*src.Stride:])
	}
}

// store copies src to dst, or adds it.
func (m *machine) store(dst, src []float32, add bool) {
	if add {
		m.Mix(dst, 1, src, 1)
	} else {
		copy(dst, src)
	}
}

// canvas is a worker's room for one image, with a border around it.
type canvas struct {
	simd.Matrix
	depth int
	// inside starts at the image's first pixel.
	inside simd.Matrix
}

// newCanvas has zeros wherever nothing is written.
func (m *machine) newCanvas(height, width, depth, border int) canvas {
	return canvasFrom(m.floats, height, width, depth, border)
}

func (m *machine) borrowCanvas(height, width, depth, border int) canvas {
	return canvasFrom(m.borrow, height, width, depth, border)
}

func canvasFrom(allocate func(n int) []float32, height, width, depth, border int) canvas {
	whole := matrixFrom(allocate, height+2*border, (width+2*border)*depth)
	return canvas{whole, depth, whole.From(border, border*depth)}
}

// tile returns the pixels from (y, x) on, counted from the border's corner.
func (c *canvas) tile(y, x int) simd.Grid {
	return simd.Grid{Data: c.Data[y*c.Stride+x*c.depth:], Row: c.Stride, Column: c.depth}
}
