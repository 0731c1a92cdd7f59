package simd

import (
	"math"
	"slices"
)

// LayerNorm standardises each row of x, and then scales and shifts it. A row is as long as scale, which is
// a multiple of Lanes. y may be x.
func (k *Kernels) LayerNorm(y, x, scale, shift []float32, epsilon float32) {
	n := len(scale)
	x, shift = x[:len(y)], shift[:n]
	if k.layerNorm != nil {
		_ = y[n-1]
		k.layerNorm(&y[0], &x[0], &scale[0], &shift[0], len(y)/n, n, 1/float32(n), epsilon)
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

// Softmax replaces each column of x with 2 to its power, divided by their sum. The columns are a multiple of Lanes.
func (k *Kernels) Softmax(x Matrix, rows, columns int) {
	_ = x.Data[(rows-1)*x.Stride+columns-1]
	for column := 0; column < columns; column += Lanes {
		if k.softmax != nil {
			k.softmax(&x.Data[column], valueBytes*x.Stride, rows)
			continue
		}
		row := func(i int) *[Lanes]float32 { return (*[Lanes]float32)(x.Data[i*x.Stride+column:]) }
		largest, sums := *row(0), [Lanes]float32{}
		for i := range rows {
			for j, value := range row(i) {
				largest[j] = max(largest[j], value)
			}
		}
		for i := range rows {
			for j, value := range row(i) {
				row(i)[j] = float32(math.Exp(float64(value-largest[j]) * math.Ln2))
				sums[j] += row(i)[j]
			}
		}
		for i := range rows {
			for j, sum := range sums {
				row(i)[j] /= sum
			}
		}
	}
}
