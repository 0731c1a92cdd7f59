package simd

import "math"

// A product of 16-bit integers takes two terms in the time that float32 takes one.
// Each row of both factors is scaled to the length shortLength and rounded. No value can then overflow, and
// by Cauchy and Schwarz no sum can. The sums are exact, so a row's result does not depend on the other rows.
const (
	// ShortDepth is the most terms in one product.
	ShortDepth = 384
	// ShortPanel is the number of columns that are stored together.
	ShortPanel = 32

	shortLength = 32000
	rowPairs    = ShortDepth / 2
)

// pair is two consecutive terms.
type pair = [2]int16

// Shorts is a left factor: rows of integers, and the scale that gives each its values back.
type Shorts struct {
	pairs  []pair
	scales []float32
}

// NewShorts makes room for some rows.
func NewShorts(rows int) Shorts { return Shorts{make([]pair, rows*rowPairs), make([]float32, rows)} }

// ShortWeights is a right factor. Its order is panel, pair of terms, column.
type ShortWeights struct {
	pairs  []pair
	scales []float32
}

// HasShorts says that MultiplyShorts is faster than Multiply.
func (k *Kernels) HasShorts() bool { return k.shortProduct != nil }

// Quantize fills dst from x. The depth is a multiple of Lanes, up to ShortDepth.
func (k *Kernels) Quantize(dst Shorts, x Matrix, rows, depth int) {
	_, _, _ = dst.scales[rows-1], dst.pairs[:rowPairs][depth/2-1], x.Data[(rows-1)*x.Stride+depth-1]
	if k.quantize != nil {
		k.quantize(&dst.pairs[0], &dst.scales[0], &x.Data[0], valueBytes*x.Stride, rows, depth)
		return
	}
	for i := range rows {
		// The start keeps a row of zeros from dividing by zero.
		row, squares := x.Data[i*x.Stride:][:depth], float32(1e-30)
		for _, value := range row {
			squares += value * value
		}
		length := float32(math.Sqrt(float64(squares)))
		dst.scales[i] = length * (1.0 / shortLength)
		for j, value := range row {
			dst.pairs[i*rowPairs+j/2][j%2] = int16(math.RoundToEven(float64(value * (shortLength / length))))
		}
	}
}

// PackShorts takes a row of w for each column of the product. They are a multiple of ShortPanel.
func (k *Kernels) PackShorts(w Matrix, columns, depth int) ShortWeights {
	packed, panel := ShortWeights{make([]pair, columns*depth/2), make([]float32, columns)}, NewShorts(ShortPanel)
	for first := 0; first < columns; first += ShortPanel {
		k.Quantize(panel, w.From(first, 0), ShortPanel, depth)
		copy(packed.scales[first:], panel.scales)
		for term := range depth / 2 {
			to := (*[ShortPanel]pair)(packed.pairs[first*depth/2+term*ShortPanel:])
			for column := range to {
				to[column] = panel.pairs[column*rowPairs+term]
			}
		}
	}
	return packed
}

// MultiplyShorts sets c = start + a·b. Start is a row with stride 0 for a bias, or c itself to accumulate.
func (k *Kernels) MultiplyShorts(c, start Matrix, a Shorts, rows int, b ShortWeights) {
	columns := len(b.scales)
	pairs := len(b.pairs) / columns
	_, _, _ = a.scales[rows-1], c.Data[(rows-1)*c.Stride+columns-1], start.Data[(rows-1)*start.Stride+columns-1]
	terms := func(column int) []pair { return b.pairs[column/ShortPanel*ShortPanel*pairs+column%ShortPanel:] }
	if k.shortProduct != nil {
		// The next panel is fetched bit by bit: four lines for every two pairs of terms, shared among the tiles of rows.
		aheadStep := min(cacheLine, 1+4*cacheLine*12/rows)
		for column := 0; column < columns; column += k.shortColumns {
			k.shortProduct(&a.pairs[0], &a.scales[0], rows, pairs, &terms(column)[0], &b.scales[column],
				&c.Data[column], valueBytes*c.Stride, &start.Data[column], valueBytes*start.Stride, aheadStep)
		}
		return
	}
	for i := range rows {
		for column, scale := range b.scales {
			sum, right := int32(0), terms(column)
			for term, left := range a.pairs[i*rowPairs:][:pairs] {
				sum += int32(left[0])*int32(right[term*ShortPanel][0]) + int32(left[1])*int32(right[term*ShortPanel][1])
			}
			c.Data[i*c.Stride+column] = start.Data[i*start.Stride+column] + float32(sum)*a.scales[i]*scale
		}
	}
}
