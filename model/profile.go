package model

import (
	"errors"
	"math"
)

// Profile sums up the training data, so that inputs which are unlike it can be told.
type Profile struct {
	Ranges     []Range      `json:"ranges,omitempty"`
	Neighbours []Neighbours `json:"neighbours,omitempty"`
}

// Range is where one of the network's inputs, or one measure of an image, lay in training.
type Range struct {
	// Index is that of the input, before any Clip, or of the measure.
	Index int `json:"index"`
	// Every sample lay from Least to Most, and all but a hundredth on each side from Low to High.
	Least float32 `json:"least"`
	Low   float32 `json:"low"`
	High  float32 `json:"high"`
	Most  float32 `json:"most"`
}

// Neighbours holds an encoder's vectors of some training samples.
type Neighbours struct {
	// The vector is so many of the network's inputs, from Offset on.
	Offset int `json:"offset"`
	Size   int `json:"size"`
	// Vectors holds one after another, in signed bytes at any scale.
	Vectors []byte `json:"vectors"`
	// A familiar sample has at least this cosine with its Rank-th nearest among them.
	Rank   int     `json:"rank"`
	Cosine float32 `json:"cosine"`
}

func (p *Profile) validate(inputs int) error {
	if p == nil {
		return nil
	}
	for _, r := range p.Ranges {
		if r.Index < 0 || !(r.Least <= r.Low && r.Low <= r.High && r.High <= r.Most) || math.IsInf(float64(r.Most)-float64(r.Least), 0) {
			return errors.New("a range of the training data is damaged")
		}
	}
	for _, n := range p.Neighbours {
		if n.Offset < 0 || n.Size < 1 || n.Size > inputs-n.Offset || len(n.Vectors)%n.Size != 0 || n.Rank < 1 || n.Rank > len(n.Vectors)/n.Size {
			return errors.New("the vectors of the training data do not fit the network")
		}
	}
	return nil
}
