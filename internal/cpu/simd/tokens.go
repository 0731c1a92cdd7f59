package simd

import (
	"math"
	"slices"
)

// The routines of this file take whole rows whose length is a multiple of ShortPanel.

// rowsAtOnce is the most rows that the assembly takes. It passes over them several times, in the first cache.
const rowsAtOnce = 8

// LayerNorm standardises each row of x, and then scales and shifts it. y may be x.
func (k *Kernels) LayerNorm(y, x, scale, shift []float32, epsilon float32) {
	n := len(scale)
	x, shift = x[:len(y)], shift[:n]
	if k.layerNorm != nil {
		for row, rows := 0, len(y)/n; row < rows; row += rowsAtOnce {
			k.layerNorm(&y[row*n], &x[row*n], &scale[0], &shift[0], min(rowsAtOnce, rows-row), n, 1/float32(n), epsilon)
		}
		return
	}
	for row := range slices.Chunk(x, n) {
		var mean, squares float32
		for _, value := range row {
			mean += value
		}
		mean /= float32(n)
		for _, value := range row {
			squares += (value - mean) * (value - mean)
		}
		factor := 1 / float32(math.Sqrt(float64(squares/float32(n)+epsilon)))
		for i, value := range row {
			y[i] = (value-mean)*factor*scale[i] + shift[i]
		}
		y = y[n:]
	}
}

// Softmax replaces each row of n values with 2 to their powers, divided by the sum of those. The assembly is within 1e-5 of it.
func (k *Kernels) Softmax(x []float32, n int) {
	if k.softmax != nil {
		for row, rows := 0, len(x)/n; row < rows; row += rowsAtOnce {
			k.softmax(&x[row*n], min(rowsAtOnce, rows-row), n)
		}
		return
	}
	for row := range slices.Chunk(x, n) {
		largest, sum := slices.Max(row), float32(0)
		for i, value := range row {
			row[i] = float32(math.Exp(float64(value-largest) * math.Ln2))
			sum += row[i]
		}
		for i := range row {
			row[i] /= sum
		}
	}
}

// PolynomialGELU is within 2e-6 of GELU, at half the cost of Activate. It takes max(x, 0) − |x|·Φ(−|x|),
// with a minimax fit to the eighth root of the normal tail.
func (k *Kernels) PolynomialGELU(x []float32) {
	if k.polynomialGELU != nil {
		_ = x[ShortPanel-1]
		k.polynomialGELU(&x[0], len(x)/ShortPanel*ShortPanel)
		return
	}
	for i, value := range x {
		t := min(max(value, -value), 5)
		tail := ((((-0.00019051125*t+0.0019364751)*t-0.0010998503)*t-0.03173116)*t-0.091486388)*t + 0.91700276
		tail *= tail
		tail *= tail
		x[i] = max(value, 0) - t*tail*tail
	}
}
