package sample

import (
	"fmt"
	"math"
	"math/bits"
)

// Sampling is a way to draw batches.
type Sampling string

// The ways to draw batches.
const (
	// Shuffle visits every sample once in an epoch, in a new order each time.
	Shuffle Sampling = "shuffle"
	// Replace draws each sample independently. An epoch is as many draws as there are samples.
	Replace Sampling = "replace"
	// Sequential visits the samples in the order of the file.
	Sequential Sampling = "sequential"
	// Continuous has the order of Shuffle, but a batch runs on into the next epoch, so that none is short.
	Continuous Sampling = "continuous"
)

// Position is how far a Sampler has come.
type Position struct {
	// Epoch counts the finished epochs.
	Epoch int `json:"epoch"`
	// Offset counts the samples drawn since.
	Offset int `json:"offset"`
}

// Sampler draws batches of sample indices. The stream of indices depends on the sampling,
// the size and the seed alone: not on the batch sizes, the machine or the version of Go.
type Sampler struct {
	sampling Sampling
	size     int
	seed     uint64
	at       Position
	// order is the order of epoch orderOf. With Replace it is the last batch.
	order   []int32
	orderOf int
	// joined is the last batch that spanned epochs.
	joined []int32
}

// NewSampler returns a sampler of the indices from 0 to size − 1.
func NewSampler(sampling Sampling, size int, seed uint64) (*Sampler, error) {
	if sampling != Shuffle && sampling != Replace && sampling != Sequential && sampling != Continuous {
		return nil, fmt.Errorf("unknown sampling %q: use %s, %s, %s or %s", sampling, Shuffle, Replace, Sequential, Continuous)
	}
	if size < 1 || size > math.MaxInt32 {
		return nil, fmt.Errorf("cannot draw batches from %d samples", size)
	}
	return &Sampler{sampling: sampling, size: size, seed: seed, order: make([]int32, size), orderOf: -1}, nil
}

// Next returns the next batch, which is valid until the next call and must not be changed.
// It has n samples, except that Shuffle and Sequential end a batch where the epoch ends.
// Only a batch that spans epochs, and is larger than all before it, allocates.
func (s *Sampler) Next(n int) []int32 {
	if n < 1 {
		return nil
	}
	if s.sampling == Replace {
		return s.drawWithReplacement(n)
	}
	if s.sampling == Continuous && n > s.size-s.at.Offset {
		for s.joined = s.joined[:0]; len(s.joined) < n; {
			s.joined = append(s.joined, s.withinEpoch(n-len(s.joined))...)
		}
		return s.joined
	}
	return s.withinEpoch(n)
}

func (s *Sampler) withinEpoch(n int) []int32 {
	if s.orderOf != s.at.Epoch {
		s.arrange()
	}
	batch := s.order[s.at.Offset:][:min(n, s.size-s.at.Offset)]
	s.advance(len(batch))
	return batch
}

// Position returns the place of the next sample.
func (s *Sampler) Position() Position { return s.at }

// Seek continues from a position of a sampler that was made with the same arguments.
func (s *Sampler) Seek(to Position) error {
	if to.Epoch < 0 || to.Offset < 0 || to.Offset >= s.size {
		return fmt.Errorf("sample %d of epoch %d is not a position in %d samples", to.Offset, to.Epoch, s.size)
	}
	s.at = to
	return nil
}

func (s *Sampler) drawWithReplacement(n int) []int32 {
	if n > len(s.order) {
		s.order = make([]int32, max(n, 2*len(s.order)))
	}
	for i := range n {
		s.order[i] = s.draw(s.at.Offset, s.size)
		s.advance(1)
	}
	return s.order[:n]
}

// arrange sets the order of the current epoch, by the inside-out form of Fisher and Yates's shuffle.
func (s *Sampler) arrange() {
	for i := range s.order {
		j := int32(i)
		if s.sampling != Sequential {
			j = s.draw(i, i+1)
		}
		s.order[i] = s.order[j]
		s.order[j] = int32(i)
	}
	s.orderOf = s.at.Epoch
}

func (s *Sampler) advance(n int) {
	if s.at.Offset += n; s.at.Offset == s.size {
		s.at = Position{Epoch: s.at.Epoch + 1}
	}
}

// draw returns the current epoch's i-th random number below bound. It is computed from its
// place and not from a running state, so a position is all that a resumed run needs.
func (s *Sampler) draw(i, bound int) int32 {
	stream := splitMix(splitMix(s.seed, 0), s.at.Epoch)
	scaled, _ := bits.Mul64(splitMix(stream, i), uint64(bound))
	return int32(scaled)
}

// splitMix returns output i of the SplitMix64 generator (Steele, Lea and Flood, 2014).
func splitMix(seed uint64, i int) uint64 {
	z := seed + (uint64(i)+1)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}
