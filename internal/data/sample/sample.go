// Package sample holds encoded inputs with their targets, as the engines read them, and draws batches of them.
package sample

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/model"
)

// Samples is a list of samples, held in exactly one of Pixels, Dense and Sparse.
type Samples struct {
	Shape model.Shape
	// Labels holds each sample's class, from 0, or −1 where it is not known.
	Labels []int32
	// Foreign is nil unless some test samples have a class that the model lacks. It then names each of those, whose Labels are −1.
	Foreign []string
	// Values and Targets are nil unless the label is a quantity. They then hold each sample's label, and the number
	// that the network learns for it, and Labels holds 0 where those are known.
	Values  []float64
	Targets []float32
	// Groups is nil, or has a number for each sample, which those that are not independent of each other share.
	Groups []int32
	// Pixels holds one image after another, each as (channel, row, column).
	// The network sees float32(byte) × PixelScale.
	Pixels     []byte
	PixelScale float32
	// Dense holds Shape.Size() values for each sample, in the same order as Pixels.
	Dense  []float32
	Sparse *Sparse
	// ChannelMean and ChannelDeviation are nil, or standardise each channel of Pixels or Dense: in place of
	// a value x, the network then sees (x − mean) / deviation.
	ChannelMean, ChannelDeviation []float32

	// Encoding is the one that gave these values. It is nil where a program has made them itself.
	Encoding *model.Encoding
	// Codes is nil unless these are training rows with target means.
	Codes *Codes
	// Keys is nil unless some values are an encoder's, whose last bits depend on the device. It has a hash of each sample's raw input.
	Keys []uint64
	// Pictures is nil unless the values are an encoder's features of pictures.
	Pictures *Pictures
}

// Sparse is a matrix in compressed rows. Row i is the entries from RowStart[i] up to
// RowStart[i+1]. Its columns count from 0, ascend strictly, and lie below the split's size.
type Sparse struct {
	RowStart []int64
	Columns  []int32
	Values   []float32
}

// Row returns the columns and values of row i.
func (s *Sparse) Row(i int) ([]int32, []float32) {
	from, to := s.RowStart[i], s.RowStart[i+1]
	return s.Columns[from:to], s.Values[from:to]
}

// Len returns the number of samples.
func (s *Samples) Len() int { return len(s.Labels) }

// Sample writes sample i into dst, which has Shape.Size() values, as the network sees it.
func (s *Samples) Sample(i int, dst []float32) {
	size := s.Shape.Size()
	switch {
	case s.Sparse != nil:
		clear(dst)
		columns, values := s.Sparse.Row(i)
		for j, column := range columns {
			dst[column] = values[j]
		}
	case s.Pixels != nil:
		for j, pixel := range s.Pixels[i*size : (i+1)*size] {
			dst[j] = float32(pixel) * s.PixelScale
		}
	default:
		copy(dst, s.Dense[i*size:(i+1)*size])
	}
	pixels := s.Shape.Height * s.Shape.Width
	for channel, mean := range s.ChannelMean {
		plane, deviation := dst[channel*pixels:][:pixels], s.ChannelDeviation[channel]
		for j, x := range plane {
			plane[j] = (x - mean) / deviation
		}
	}
}

// Subset returns a copy of the samples with these indices, in their order.
func (s *Samples) Subset(indices []int) *Samples {
	part := &Samples{Shape: s.Shape, PixelScale: s.PixelScale, Labels: Gather(s.Labels, 1, indices), Encoding: s.Encoding}
	part.ChannelMean, part.ChannelDeviation = s.ChannelMean, s.ChannelDeviation
	if s.Groups != nil {
		part.Groups = Gather(s.Groups, 1, indices)
	}
	if s.Foreign != nil {
		part.Foreign = Gather(s.Foreign, 1, indices)
	}
	if s.Targets != nil {
		part.Values, part.Targets = Gather(s.Values, 1, indices), Gather(s.Targets, 1, indices)
	}
	part.Codes = s.Codes.subset(indices)
	if s.Keys != nil {
		part.Keys = Gather(s.Keys, 1, indices)
	}
	if s.Pictures != nil {
		part.Pictures = new(*s.Pictures)
		part.Pictures.Rows = Gather(s.Pictures.Rows, 1, indices)
	}
	switch {
	case s.Sparse != nil:
		part.Sparse = GatherSparse(s.Sparse.Row, indices)
	case s.Pixels != nil:
		part.Pixels = Gather(s.Pixels, s.Shape.Size(), indices)
	default:
		part.Dense = Gather(s.Dense, s.Shape.Size(), indices)
	}
	return part
}

// KnownRows lists the samples whose class is known.
func (s *Samples) KnownRows() []int {
	return slices.DeleteFunc(All(s.Len()), func(i int) bool { return s.Labels[i] < 0 })
}

// Known leaves out the Foreign samples.
func (s *Samples) Known() *Samples {
	if s == nil || s.Foreign == nil {
		return s
	}
	known := s.Subset(s.KnownRows())
	known.Foreign = nil
	return known
}
