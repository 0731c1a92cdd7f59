package model

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"
)

// Tensor is one layer's weight or bias, or one of its buffers.
type Tensor struct {
	// Name is PyTorch's, such as conv1.weight or fc1.bias.
	Name string
	Dims []int
	Span
}

// Tensors lists the network's weights and biases in the order of the parameter vector.
func (n *Network) Tensors() []Tensor {
	var tensors []Tensor
	for _, l := range n.Layers {
		tensors = l.appendPair(tensors, "weight", l.Weight, "bias", l.Bias)
	}
	return tensors
}

// BufferTensors lists the running statistics and frozen filters in the order of the vector of buffers.
func (n *Network) BufferTensors() []Tensor {
	var tensors []Tensor
	for _, l := range n.Layers {
		tensors = l.appendPair(tensors, "weight", l.FrozenWeight, "bias", l.FrozenBias)
		tensors = l.appendPair(tensors, "running_mean", l.Mean, "running_var", l.Variance)
	}
	return tensors
}

// appendPair appends a tensor of the weight's dimensions and a vector, where the layer has them.
func (l Layer) appendPair(tensors []Tensor, firstName string, first Span, secondName string, second Span) []Tensor {
	if first.Len > 0 {
		tensors = append(tensors, Tensor{l.Name + "." + firstName, l.WeightDims(), first})
	}
	if second.Len > 0 {
		tensors = append(tensors, Tensor{l.Name + "." + secondName, []int{second.Len}, second})
	}
	return tensors
}

// storedTensors lists all that a file holds, as parts of one vector: the parameters, and then the buffers.
func (n *Network) storedTensors() []Tensor {
	tensors := n.Tensors()
	for _, t := range n.BufferTensors() {
		t.Offset += n.Params
		tensors = append(tensors, t)
	}
	return tensors
}

// ReadWeights reads a safetensors file as parameters for n. The file needs no metadata, so
// PyTorch may have written it, in F64, F32, F16 or BF16. It must hold exactly n's tensors, under their
// own names or nn.Sequential's numbers, with or without a prefix such as "module.".
// A network that has buffers needs [Network.LoadTensors], which returns them too.
func (n *Network) ReadWeights(r io.Reader) ([]float32, error) {
	f, err := n.readBare(r)
	return f.Weights, err
}

// LoadWeights is [Network.ReadWeights] for a path. Its errors name the file.
func (n *Network) LoadWeights(path string) ([]float32, error) { return load(path, n.ReadWeights) }

// LoadTensors is [Network.LoadWeights] with the buffers. PyTorch's num_batches_tracked is skipped.
func (n *Network) LoadTensors(path string) (weights, buffers []float32, err error) {
	f, err := load(path, n.readBare)
	return f.Weights, f.Buffers, err
}

// readBare gives a file with no encoding and no classes.
func (n *Network) readBare(r io.Reader) (File, error) {
	return readFile(r, func(h header) (File, error) {
		if version, ok := h.metadata[keyVersion]; ok {
			if err := checkVersion(version); err != nil {
				return File{}, err
			}
		}
		if _, ok := h.metadata[keyMembers]; ok {
			return File{}, errors.New("the file holds an ensemble, and not the weights of one network")
		}
		f := File{Net: n}
		err := f.readTensors(r, h)
		return f, err
	})
}

// stored returns a member's part of the vector that storedTensors lays out.
func (f *File) stored(member int, span Span) []float32 {
	weights, buffers := f.Member(member)
	if span.Offset < len(weights) {
		return span.Of(weights)
	}
	return buffers[span.Offset-len(weights):][:span.Len]
}

// unstacked describes an ensemble's tensors as one member's.
func unstacked(tensors []tensorInfo, members int) ([]tensorInfo, error) {
	if members == 0 {
		return tensors, nil
	}
	tensors = slices.Clone(tensors)
	for i, t := range tensors {
		if len(t.Shape) == 0 || t.Shape[0] != members {
			return nil, fmt.Errorf("tensor %.80s lacks a first axis for the ensemble's %d networks", t.name, members)
		}
		tensors[i].Shape, tensors[i].Offsets = t.Shape[1:], [2]int64{t.Offsets[0] / int64(members), t.Offsets[1] / int64(members)}
	}
	return tensors, nil
}

// readTensors sets the weights and buffers of f.Net.
func (f *File) readTensors(r io.Reader, h header) error {
	n := f.Net
	tensors, attached, attachedSize, err := splitAttachments(h.tensors)
	if err == nil {
		tensors, err = unstacked(tensors, f.Members)
	}
	if err != nil {
		return err
	}
	p, err := n.match(tensors)
	if err != nil {
		return err
	}
	if r, err = exactly(r, p.size*int64(f.Networks())+attachedSize); err != nil {
		return err
	}
	sum := crc32.New(castagnoli)
	r = io.TeeReader(r, sum)
	if f.Weights = make([]float32, f.Networks()*n.Params); n.Buffers > 0 {
		f.Buffers = make([]float32, f.Networks()*n.Buffers)
	}
	spare := make([]float32, len(f.Buffers))
	for _, stored := range tensors {
		for member := range f.Networks() {
			if span, ok := p.spans[stored.name]; ok {
				err = readValues(r, stored.Type, f.stored(member, span))
			} else if mean, ok := p.spare[stored.name]; ok {
				err = readValues(r, stored.Type, mean.Of(spare[member*n.Buffers:]))
			} else {
				_, err = io.CopyN(io.Discard, r, stored.Offsets[1]-stored.Offsets[0])
			}
			if err != nil {
				return fmt.Errorf("tensor %s: %w", stored.name, err)
			}
		}
	}
	if err := f.readAttachments(r, attached); err != nil {
		return err
	}
	for i, bias := range spare {
		f.Buffers[i] -= bias
	}
	if h.tensorsSum != nil && !bytes.Equal(h.tensorsSum, checksumText(sum.Sum32())) {
		return damaged(errTensorsChecksum, f.checkValues())
	}
	return cmp.Or(f.checkValues(), f.checkEncoders(), f.checkBeside())
}

func (f *File) checkValues() error {
	n := f.Net
	if want := f.Networks() * n.Params; len(f.Weights) != want || f.Members < 0 {
		return fmt.Errorf("there are %d weights, and the model has %d", len(f.Weights), want)
	}
	if want := f.Networks() * n.Buffers; len(f.Buffers) != want {
		return fmt.Errorf("there are %d running statistics and frozen weights, and the model has %d", len(f.Buffers), want)
	}
	for member := range f.Networks() {
		weights, buffers := f.Member(member)
		for _, l := range n.Layers {
			for i, variance := range l.Variance.Of(buffers) {
				if variance < 0 {
					return fmt.Errorf("tensor %s.running_var is negative: entry %d is %g", l.Name, i, variance)
				}
			}
		}
		if err := cmp.Or(checkFinite(n.Tensors(), weights), checkFinite(n.BufferTensors(), buffers)); err != nil {
			return err
		}
	}
	return nil
}

func checkFinite(tensors []Tensor, values []float32) error {
	for _, tensor := range tensors {
		for i, w := range tensor.Of(values) {
			if math.IsNaN(float64(w)) || math.IsInf(float64(w), 0) {
				return fmt.Errorf("tensor %s is not finite in float32: entry %d is %g", tensor.Name, i, w)
			}
		}
	}
	return nil
}
