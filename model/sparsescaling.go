package model

import (
	"fmt"
	"math"
	"slices"
)

// SparseScaling says how the values of a sparse file become inputs.
type SparseScaling struct {
	// Scale divides the values of the features that are not listed.
	Scale float32 `json:"scale"`
	// Clip bounds the magnitude of every input.
	Clip float32 `json:"clip"`
	// Indices lists features as the file writes them, in ascending order, and Scales has a value for each.
	Indices []int32   `json:"indices,omitempty"`
	Scales  []float32 `json:"scales,omitempty"`
	// Centres and Knees are each empty, which stands for zeros, or have a value for each of Indices.
	Centres []float32 `json:"centres,omitempty"`
	Knees   []float32 `json:"knees,omitempty"`
	// Sentinels has, for some features by their index, the value that stands for a missing one.
	Sentinels map[int32]float32 `json:"sentinels,omitempty"`
}

// Encode returns the input for the value v of the feature with this index: (v − centre) / scale, cut to lie
// within ±Clip. With a knee, asinh(v / knee) takes v's place. A feature that a row lacks has the value 0,
// which gives a non-zero input where it has a centre. NaN is a missing value, and gives 0.
func (s *SparseScaling) Encode(index int32, v float32) float32 {
	x, scale := float64(v), s.Scale
	if sentinel, ok := s.Sentinels[index]; math.IsNaN(x) || ok && v == sentinel {
		return 0
	}
	if i, listed := slices.BinarySearch(s.Indices, index); listed {
		if len(s.Knees) > 0 && s.Knees[i] != 0 {
			x = math.Asinh(x / float64(s.Knees[i]))
		}
		if scale = s.Scales[i]; len(s.Centres) > 0 {
			x -= float64(s.Centres[i])
		}
	}
	return max(-s.Clip, min(float32(x/float64(scale)), s.Clip))
}

// validate checks the scaling of the features from first up to end.
func (s *SparseScaling) validate(first, end int) error {
	if !isPositive(float64(s.Scale)) || !isPositive(float64(s.Clip)) {
		return fmt.Errorf("its scale and its clip must be positive numbers, not %v and %v", s.Scale, s.Clip)
	}
	for index, sentinel := range s.Sentinels {
		if int(index) < first || int(index) >= end || sentinel == 0 {
			return fmt.Errorf("feature %d cannot have the sentinel %v", index, sentinel)
		}
	}
	n := len(s.Indices)
	if len(s.Scales) != n || len(s.Centres) != 0 && len(s.Centres) != n || len(s.Knees) != 0 && len(s.Knees) != n {
		return fmt.Errorf("it has %d scales, %d centres and %d knees for %d features", len(s.Scales), len(s.Centres), len(s.Knees), n)
	}
	for i, index := range s.Indices {
		if int(index) < first || int(index) >= end {
			return fmt.Errorf("feature %d is out of order, or not one of the model's", index)
		}
		first = int(index) + 1
		var centre float32
		if len(s.Centres) > 0 {
			centre = s.Centres[i]
		}
		if err := checkMoments(centre, s.Scales[i]); err != nil {
			return fmt.Errorf("feature %d: %w", index, err)
		}
		if len(s.Knees) > 0 && s.Knees[i] != 0 && !isPositive(float64(s.Knees[i])) {
			return fmt.Errorf("feature %d: its knee must be a positive number, not %v", index, s.Knees[i])
		}
	}
	return nil
}
