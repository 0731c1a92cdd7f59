package dataset

import "github.com/trish-gpu/trish-gpu/internal/data/sample"

type (
	// Sampling is a way to draw batches.
	Sampling = sample.Sampling
	// Sampler draws batches of sample indices with Next. Position and Seek save and restore its place.
	Sampler = sample.Sampler
	// Position is how far a Sampler has come.
	Position = sample.Position
)

// The ways to draw batches.
const (
	// Shuffle visits every sample once in an epoch, in a new order each time.
	Shuffle = sample.Shuffle
	// Replace draws each sample independently.
	Replace = sample.Replace
	// Sequential visits the samples in the order of the file.
	Sequential = sample.Sequential
	// Continuous has the order of Shuffle, but a batch runs on into the next epoch, so that none is short.
	Continuous = sample.Continuous
)

// NewSampler returns a sampler of the indices from 0 to size − 1.
func NewSampler(sampling Sampling, size int, seed uint64) (*Sampler, error) {
	return sample.NewSampler(sampling, size, seed)
}
