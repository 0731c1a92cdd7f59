package onnx

import (
	"cmp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
)

// countWords takes a matrix with a row of words for each cell.
func (g *graph) countWords(matrix string, vocabulary []string) string {
	return g.opWith("TfIdfVectorizer", []string{matrix}, attribute{"mode", "TF"}, attribute{"pool_strings", vocabulary},
		attribute{"min_gram_length", 1}, attribute{"max_gram_length", 1}, attribute{"max_skip_count", 0},
		attribute{"ngram_counts", []int{0}}, attribute{"ngram_indexes", sample.All(len(vocabulary))})
}

// wordMeans is means.Combine.
func (g *graph) wordMeans(matrix string, c column) block {
	m := c.Means
	present := g.op("Sign", g.countWords(matrix, m.Values))
	words := g.op("Max", g.op("ReduceSum", present, g.ints(1)), g.float(1))
	powers := append(slices.Repeat([]float32{0.5}, m.Width), 1)
	return block{g.op("Div", g.op("MatMul", present, g.tensor("", m.Inputs, len(m.Values), m.Width+1)), g.op("Pow", words, g.floats(powers))), c.places()}
}

// words is words.Encoder.Encode.
func (g *graph) words(matrix string, c column) block {
	counts := g.countWords(matrix, c.Words)
	// The logarithm of no count is −∞.
	weights := g.op("Mul", g.op("Relu", g.op("Add", g.op("Log", counts), g.float(1))), g.floats(c.IDF))
	length := g.op("Max", g.opWith("ReduceL2", []string{weights}, attribute{"axes", []int{1}}), g.float(1e-20))
	return block{g.op("Div", weights, g.op("Mul", length, g.float(float32(cmp.Or(c.Deviation, 1))))), c.places()}
}
