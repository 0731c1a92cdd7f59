package sample

import (
	"errors"
	"fmt"

	"gorgonia.org/tensor"
)

// Batch copies samples into new float32 tensors, for use with Gorgonia. The inputs are as the
// network sees them, shaped (samples, channels, rows, columns) for images and
// (samples, features) otherwise. The labels are one-hot, shaped (samples, classes); a sample
// whose class is not known gets a row of zeros.
func (s *Samples) Batch(samples []int32, classes int) (inputs, labels *tensor.Dense, err error) {
	if len(samples) == 0 || classes < 1 {
		return nil, nil, errors.New("a batch needs at least one sample and one class")
	}
	size := s.Shape.Size()
	values := make([]float32, len(samples)*size)
	oneHot := make([]float32, len(samples)*classes)
	for row, sample := range samples {
		if sample < 0 || int(sample) >= s.Len() {
			return nil, nil, fmt.Errorf("there is no sample %d in a split of %d", sample, s.Len())
		}
		label := int(s.Labels[sample])
		if label >= classes {
			return nil, nil, fmt.Errorf("sample %d has label %d, which does not fit %d classes", sample, label, classes)
		}
		if label >= 0 {
			oneHot[row*classes+label] = 1
		}
		s.Sample(int(sample), values[row*size:(row+1)*size])
	}
	dims := []int{len(samples), s.Shape.Channels, s.Shape.Height, s.Shape.Width}
	if size == s.Shape.Channels {
		dims = dims[:2]
	}
	inputs = tensor.New(tensor.WithShape(dims...), tensor.WithBacking(values))
	labels = tensor.New(tensor.WithShape(len(samples), classes), tensor.WithBacking(oneHot))
	return inputs, labels, nil
}
