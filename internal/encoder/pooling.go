package encoder

import "math"

// Statistic sums up each channel over an input's tokens. Of a picture, all but First take only the patches.
type Statistic int

// The statistics. Deviation divides by the number of tokens, not by one less.
const (
	First Statistic = iota
	Mean
	Maximum
	Deviation
)

// MinLength stands in for the length of features that are shorter, as in PyTorch's normalize.
const MinLength = 1e-12

// Pool writes an input's features, given its tokens after FinalNorm.
func (n *Network) Pool(features, tokens []float32) {
	pooled := tokens
	if n.TakesPictures() {
		pooled = tokens[n.Width:]
	}
	count := float64(len(pooled) / n.Width)
	sums, squares, largest := make([]float64, n.Width), make([]float64, n.Width), make([]float32, n.Width)
	copy(largest, pooled)
	for ; len(pooled) > 0; pooled = pooled[n.Width:] {
		for i, value := range pooled[:n.Width] {
			sums[i] += float64(value)
			squares[i] += float64(value) * float64(value)
			largest[i] = max(largest[i], value)
		}
	}
	for part, statistic := range n.Pooling {
		for i := range n.Width {
			mean := sums[i] / count
			value := [...]float64{
				First:     float64(tokens[i]),
				Mean:      mean,
				Maximum:   float64(largest[i]),
				Deviation: math.Sqrt(max(0, squares[i]/count-mean*mean)),
			}[statistic]
			features[part*n.Width+i] = float32(value)
		}
	}
	n.Normalize(features[:n.Features()])
}

// Normalize is the last step of Pool, for a device that takes the statistics itself.
func (n *Network) Normalize(features []float32) {
	if n.UnitLength {
		length := max(math.Sqrt(dot(features, features)), MinLength)
		for i, value := range features {
			features[i] = float32(float64(value) / length)
		}
	}
}
