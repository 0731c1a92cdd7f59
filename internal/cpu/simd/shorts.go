package simd

import "math"

// A product of 16-bit integers takes two terms in the time that float32 takes one.
// Each row of the left factor and column of the right is scaled to the length shortLength, and rounded. No sum of two
// values can then overflow, and by Cauchy and Schwarz no sum of products can. The sums are exact, so their order is free.
//
// AMD's cores add on four pipes and multiply on two. There, two thirds of the terms are folded by Winograd's identity
//
//	a₁b₁ + a₂b₂ = (a₁ + b₂)(a₂ + b₁) − a₁a₂ − b₁b₂
//
// whose cross terms are summed once for each row and column. That fills all four pipes, and changes no bit.
const (
	// ShortDepth is the most terms in one product.
	ShortDepth = 384
	// ShortPanel is the number of columns that are stored together. Depths and columns are multiples of it.
	ShortPanel = 32

	shortLength = 16000
	rowPairs    = ShortDepth / 2
)

// pair is two consecutive terms.
type pair = [2]int16

// quantized is count rows or columns of integers, and the scale that gives each its values back.
type quantized struct {
	count, depth int
	pairs        []pair
	scales       []float32
	cross        []int32
}

func newQuantized(count, depth int) quantized {
	return quantized{pairs: make([]pair, count*depth/2), scales: make([]float32, count), cross: make([]int32, count)}
}

// Shorts is a left factor. Its rows lie ShortDepth apart.
type Shorts quantized

// ShortPanels is a right factor. Its order is panel, pair of terms, column.
type ShortPanels quantized

// NewShorts makes room for up to so many rows.
func NewShorts(rows int) Shorts { return Shorts(newQuantized(rows, ShortDepth)) }

// NewShortPanels makes room for a matrix of up to this size.
func NewShortPanels(depth, columns int) ShortPanels { return ShortPanels(newQuantized(columns, depth)) }

func (b *ShortPanels) column(column int) []pair {
	return b.pairs[column/ShortPanel*ShortPanel*b.depth/2+column%ShortPanel:]
}

// HasShorts says that MultiplyShorts is faster than Multiply.
func (k *Kernels) HasShorts() bool { return k.shortProduct != nil }

// third returns the pairs in a third of the terms, or 0 where they are not folded.
func (k *Kernels) third(depth int) int {
	if k.foldedProduct == nil || depth%(3*ShortPanel) != 0 {
		return 0
	}
	return depth / 6
}

// QuantizeRows fills a from x.
func (k *Kernels) QuantizeRows(a *Shorts, x Matrix, rows, depth int) {
	_, _, _ = a.scales[rows-1], a.pairs[:rowPairs][depth/2-1], x.Data[(rows-1)*x.Stride+depth-1]
	a.count, a.depth = rows, depth
	if k.quantizeRows == nil {
		for row := range rows {
			a.scales[row] = quantize(a.pairs[row*rowPairs:], 1, x.Data[row*x.Stride:], 1, depth)
		}
		return
	}
	for row := 0; row < rows; row += rowsAtOnce {
		count := min(rowsAtOnce, rows-row)
		k.quantizeRows(&a.pairs[row*rowPairs], &a.scales[row], &x.Data[row*x.Stride], valueBytes*x.Stride, count, depth)
		if third := k.third(depth); third > 0 {
			k.rowCross(&a.cross[row], &a.pairs[row*rowPairs], count, third)
		}
	}
}

// QuantizeColumns fills b from x.
func (k *Kernels) QuantizeColumns(b *ShortPanels, x Matrix, depth, columns int) {
	_, _, _ = b.scales[columns-1], b.pairs[columns*depth/2-1], x.Data[(depth-1)*x.Stride+columns-1]
	b.count, b.depth = columns, depth
	if k.quantizeColumns == nil {
		for column := range columns {
			b.scales[column] = quantize(b.column(column), ShortPanel, x.Data[column:], x.Stride, depth)
		}
		return
	}
	for column := 0; column < columns; column += ShortPanel {
		k.quantizeColumns(&b.column(column)[0], &b.scales[column], &x.Data[column], valueBytes*x.Stride, depth/2)
		if third := k.third(depth); third > 0 {
			k.columnCross(&b.cross[column], &b.column(column)[0], third)
		}
	}
}

func quantize(dst []pair, dstStep int, x []float32, xStep, depth int) (scale float32) {
	// The start keeps a row of zeros from dividing by zero.
	squares := float32(1e-30)
	for i := range depth {
		squares += x[i*xStep] * x[i*xStep]
	}
	scale = float32(math.Sqrt(float64(squares))) * (1.0 / shortLength)
	for i := range depth {
		dst[i/2*dstStep][i%2] = int16(math.RoundToEven(float64(x[i*xStep] * (1 / scale))))
	}
	return scale
}

// MultiplyShorts sets c = start + a·b, for factors that k has filled to the same depth.
// Start is a row with stride 0 for a bias, or c itself to accumulate.
func (k *Kernels) MultiplyShorts(c, start Matrix, a *Shorts, b *ShortPanels) {
	rows, columns, pairs := a.count, b.count, min(a.depth, b.depth)/2
	_, _ = c.Data[(rows-1)*c.Stride+columns-1], start.Data[(rows-1)*start.Stride+columns-1]
	if product, third := k.shortProduct, k.third(2*pairs); product != nil {
		if third > 0 {
			product = k.foldedProduct
		}
		// The next panel is fetched meanwhile. A round reads up to 6 lines of this one, for a tile of up to 12 rows.
		aheadStep := min(cacheLine, 1+6*cacheLine*12/rows)
		for column := 0; column < columns; column += k.shortColumns {
			product(&a.pairs[0], &a.scales[0], &a.cross[0], rows, pairs, third, &b.column(column)[0], &b.scales[column], &b.cross[column],
				&c.Data[column], valueBytes*c.Stride, &start.Data[column], valueBytes*start.Stride, aheadStep)
		}
		return
	}
	for row := range rows {
		for column := range columns {
			sum, right := int32(0), b.column(column)
			for term, left := range a.pairs[row*rowPairs:][:pairs] {
				sum += int32(left[0])*int32(right[term*ShortPanel][0]) + int32(left[1])*int32(right[term*ShortPanel][1])
			}
			c.Data[row*c.Stride+column] = start.Data[row*start.Stride+column] + float32(sum)*a.scales[row]*b.scales[column]
		}
	}
}
