package transformer

import "github.com/trish-gpu/trish-gpu/internal/cpu/simd"

// queriesAtOnce is the number of queries whose scores are held together.
const queriesAtOnce = 48

// attention runs one head on one input, in float32. The scores have a row for each key and
// a column for each query, so that the softmax runs down whole vectors.
type attention struct {
	kernels         *simd.Kernels
	queries, scores simd.Matrix
	channels, keys  simd.Offsets
}

func newAttention(kernels *simd.Kernels, size, maxTokens int) *attention {
	return &attention{
		kernels:  kernels,
		queries:  simd.Matrix{Data: make([]float32, size*queriesAtOnce), Stride: queriesAtOnce},
		scores:   simd.Matrix{Data: make([]float32, maxTokens*queriesAtOnce), Stride: queriesAtOnce},
		channels: simd.Strided(size, 1), keys: simd.Strided(maxTokens, queriesAtOnce),
	}
}

// run takes rows of a query, a key and a value. Up to simd.Lanes more rows are read, to no effect.
func (a *attention) run(y, qkv simd.Matrix, tokens int) {
	size := len(a.channels)
	for first := 0; first < tokens; first += queriesAtOnce {
		count := min(queriesAtOnce, tokens-first)
		a.kernels.Transpose(a.queries, qkv.From(first, 0), simd.Pad(count), size)
		a.kernels.Multiply(&simd.Product{Rows: tokens, Columns: simd.Pad(count), Terms: a.channels, A: qkv.From(0, size), B: a.queries, C: a.scores})
		a.kernels.Softmax(a.scores, tokens, simd.Pad(count))
		byQuery := simd.Matrix{Data: a.scores.Data, Stride: 1}
		a.kernels.Multiply(&simd.Product{Rows: count, Columns: size, Terms: a.keys[:tokens], A: byQuery, B: qkv.From(0, 2*size), C: y.From(first, 0)})
	}
}
