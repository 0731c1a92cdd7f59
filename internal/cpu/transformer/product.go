package transformer

import "github.com/trish-gpu/trish-gpu/internal/cpu/simd"

// A product is taken in 16 bits where the kernels can, in parts of up to simd.ShortDepth terms, and else in float32.
// Its depth and columns are multiples of simd.ShortPanel.

func pad(n int) int { return (n + simd.ShortPanel - 1) / simd.ShortPanel * simd.ShortPanel }

// left is a left factor, with a row for each token.
type left struct {
	kernels *simd.Kernels
	rows    int
	floats  simd.Matrix
	terms   simd.Offsets
	shorts  []simd.Shorts
}

func newLeft(kernels *simd.Kernels, maxRows, maxDepth int) *left {
	a := &left{kernels: kernels, terms: simd.Strided(maxDepth, 1)}
	for from := 0; from < maxDepth && kernels.HasShorts(); from += simd.ShortDepth {
		a.shorts = append(a.shorts, simd.NewShorts(maxRows))
	}
	return a
}

// set takes x, which must then stay as it is.
func (a *left) set(x simd.Matrix, rows, depth int) {
	a.floats, a.rows, a.terms = x, rows, a.terms[:depth]
	for from := 0; from < depth && a.shorts != nil; from += simd.ShortDepth {
		a.kernels.QuantizeRows(&a.shorts[from/simd.ShortDepth], x.From(0, from), rows, min(simd.ShortDepth, depth-from))
	}
}

// right is a right factor: weights, or a head's keys or values.
type right struct {
	columns int
	floats  simd.Matrix
	shorts  []simd.ShortPanels
}

func newRight(kernels *simd.Kernels, maxDepth, maxColumns int) *right {
	b := &right{}
	for from := 0; from < maxDepth && kernels.HasShorts(); from += simd.ShortDepth {
		b.shorts = append(b.shorts, simd.NewShortPanels(min(simd.ShortDepth, maxDepth-from), maxColumns))
	}
	return b
}

// set takes x, which in float32 must then stay as it is.
func (b *right) set(kernels *simd.Kernels, x simd.Matrix, depth, columns int) {
	if b.columns = columns; b.shorts == nil {
		b.floats = x
		return
	}
	for from := 0; from < depth; from += simd.ShortDepth {
		kernels.QuantizeColumns(&b.shorts[from/simd.ShortDepth], x.From(from, 0), min(simd.ShortDepth, depth-from), columns)
	}
}

// times returns a·b + bias, which it writes at the start of y with no gaps.
func (a *left) times(b *right, bias, y []float32) simd.Matrix {
	result := simd.Matrix{Data: y[:a.rows*b.columns], Stride: b.columns}
	a.multiply(result, simd.Matrix{Data: bias}, b)
	return result
}

// multiply sets y = start + a·b.
func (a *left) multiply(y, start simd.Matrix, b *right) {
	if a.shorts == nil {
		a.kernels.Multiply(&simd.Product{Rows: a.rows, Columns: b.columns, Terms: a.terms, A: a.floats, B: b.floats, C: y, Start: start})
		return
	}
	for part := 0; part*simd.ShortDepth < len(a.terms); part++ {
		a.kernels.MultiplyShorts(y, start, &a.shorts[part], &b.shorts[part])
		start = y
	}
}
