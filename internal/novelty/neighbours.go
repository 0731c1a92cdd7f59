package novelty

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	mostVectors = 1024
	// rank is beyond the few other shots that an object may have among the training samples.
	rank = 10
	// A picture's features begin with its class token, and three summaries of its patches follow.
	picturesParts = 4
)

// neighbours has the stored vectors at unit length.
type neighbours struct {
	model.Neighbours
	run   feature.Inputs
	units []float32
}

func newNeighbours(run feature.Inputs, stored model.Neighbours) neighbours {
	n := neighbours{stored, run, make([]float32, len(stored.Vectors))}
	for i, b := range stored.Vectors {
		n.units[i] = float32(int8(b))
	}
	for vector := range slices.Chunk(n.units, n.Size) {
		embedding.Normalise(vector)
	}
	return n
}

// vectorOf returns the encoder's own vector of a sample, at unit length, or nil where the sample lacks that column.
func vectorOf(samples *sample.Samples, row int, run feature.Inputs, size int) []float32 {
	vector := slices.Clone(inputsAt(samples, row, model.Span{Offset: run.VectorOffset, Len: size}, new([]float32)))
	if !slices.ContainsFunc(vector, func(x float32) bool { return x != 0 }) {
		return nil
	}
	for i, x := range vector {
		vector[i] = x*run.Embedding.Deviation[i] + run.Embedding.Mean[i]
	}
	embedding.Normalise(vector)
	return vector
}

// cosine returns that of a unit vector with its rank-th nearest.
func (n *neighbours) cosine(vector []float32, rank int) float32 {
	nearest := slices.Repeat([]float32{-1}, rank+1)
	for unit := range slices.Chunk(n.units, n.Size) {
		if cosine := embedding.Dot(unit, vector); cosine > nearest[1] {
			nearest[0] = cosine
			slices.Sort(nearest)
		}
	}
	return nearest[1]
}

func (n *neighbours) isFar(samples *sample.Samples, row int) bool {
	vector := vectorOf(samples, row, n.run, n.Size)
	return vector != nil && n.cosine(vector, n.Rank) < n.Cosine
}

// fitNeighbours keeps some rows' vectors, and the cosine that all but a hundredth of them reach among the others.
func fitNeighbours(train *sample.Samples, run feature.Inputs, rows []int) []model.Neighbours {
	stored := model.Neighbours{Offset: run.VectorOffset, Size: run.Embedding.Inputs()}
	if run.Column == nil {
		stored.Size = max(stored.Size/picturesParts, 1)
	}
	for _, row := range rows[:min(len(rows), mostVectors)] {
		vector := vectorOf(train, row, run, stored.Size)
		if vector == nil {
			continue
		}
		top := float64(max(slices.Max(vector), -slices.Min(vector)))
		for _, x := range vector {
			stored.Vectors = append(stored.Vectors, byte(int8(math.Round(math.MaxInt8*float64(x)/top))))
		}
	}
	count := len(stored.Vectors) / stored.Size
	if count < leastRows {
		return nil
	}
	stored.Rank = min(rank, count/leastRows)
	n, cosines := newNeighbours(run, stored), []float32(nil)
	for unit := range slices.Chunk(n.units, n.Size) {
		// The nearest is the vector itself.
		cosines = append(cosines, n.cosine(unit, stored.Rank+1))
	}
	slices.Sort(cosines)
	stored.Cosine = cosines[count/100]
	return []model.Neighbours{stored}
}
