package transformer

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
)

// queriesAtOnce is the number of queries whose scores are held together.
const queriesAtOnce = 48

// attention runs one head on one input.
type attention struct {
	kernels          *simd.Kernels
	size             int
	queries, weights *left
	keys, values     *right
	turned, scores   []float32
	// mask is zeros, and then enough of −∞ to take the padding out of the softmax.
	mask []float32
}

func newAttention(kernels *simd.Kernels, size, maxTokens int) *attention {
	most := pad(maxTokens)
	return &attention{
		kernels: kernels, size: size,
		queries: newLeft(kernels, queriesAtOnce, size), weights: newLeft(kernels, queriesAtOnce, most),
		keys: newRight(kernels, size, most), values: newRight(kernels, most, size),
		turned: make([]float32, size*most), scores: make([]float32, queriesAtOnce*most),
		mask: append(make([]float32, most+size), slices.Repeat([]float32{float32(math.Inf(-1))}, simd.ShortPanel)...),
	}
}

// run takes rows of a query, a key and a value. It overwrites the rows that pad them.
func (a *attention) run(y, qkv simd.Matrix, tokens int) {
	size, padded := a.size, pad(tokens)
	clear(qkv.Data[tokens*qkv.Stride : padded*qkv.Stride])
	turned := simd.Matrix{Data: a.turned[:size*padded], Stride: padded}
	a.kernels.Transpose(turned, qkv.From(0, size), padded, size)
	// The softmax takes powers of 2.
	a.kernels.Mix(turned.Data, float32(math.Log2E/math.Sqrt(float64(size))), turned.Data, 0)
	a.keys.set(a.kernels, turned, size, padded)
	a.values.set(a.kernels, qkv.From(0, 2*size), padded, size)
	mask, zeros := a.mask[len(a.mask)-simd.ShortPanel-tokens:], simd.Matrix{Data: a.mask}
	for first := 0; first < tokens; first += queriesAtOnce {
		count := min(queriesAtOnce, tokens-first)
		a.queries.set(qkv.From(first, 0), count, size)
		scores := a.queries.times(a.keys, mask, a.scores)
		a.kernels.Softmax(scores.Data, padded)
		a.weights.set(scores, count, padded)
		a.weights.multiply(y.From(first, 0), zeros, a.values)
	}
}
