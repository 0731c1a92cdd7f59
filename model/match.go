package model

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// placement says where a file's tensors go, by their names in the file.
type placement struct {
	// spans has the places in one vector of the parameters and then the buffers.
	spans map[string]Span
	// spare has the running mean for each bias that a batch norm follows. PyTorch's layers have such a bias unless
	// told otherwise, and ours have none. Taken from the running mean, it gives the same function.
	spare map[string]Span
	// size counts the tensors' bytes.
	size int64
}

// match checks that the stored tensors are n's own and lie end to end.
func (n *Network) match(stored []tensorInfo) (placement, error) {
	p := placement{spans: map[string]Span{}, spare: map[string]Span{}}
	ours, err := n.byOurNames(stored)
	if err != nil {
		return p, err
	}
	for _, want := range n.storedTensors() {
		tensor, ok := ours[want.Name]
		if !ok {
			return p, fmt.Errorf("the model %s needs a tensor %s, and the file has only %s", n.Name(), want.Name, someNames(stored))
		}
		if !slices.Equal(tensor.Shape, want.Dims) {
			return p, n.shapeError(want, tensor)
		}
		p.spans[tensor.name] = want.Span
	}
	for i, l := range n.Layers {
		if tensor, ok := ours[l.Name+".bias"]; ok && l.Normalized {
			if mean, ok := meanAfter(n.Layers[i+1:]); ok && slices.Equal(tensor.Shape, []int{mean.Len}) {
				p.spare[tensor.name] = mean
			}
		}
	}
	known := maps.Clone(p.spans)
	maps.Copy(known, p.spare)
	for _, tensor := range stored {
		length, err := n.storedBytes(tensor, known)
		if err != nil {
			return p, err
		}
		want := [2]int64{p.size, p.size + length}
		if tensor.Offsets != want {
			return p, fmt.Errorf("the header is damaged: tensor %.80s lies at bytes %v, and not at %v", tensor.name, tensor.Offsets, want)
		}
		p.size = want[1]
	}
	return p, nil
}

// meanAfter returns the running mean of the first batch norm, unless a pool before it would average a bias with padding.
func meanAfter(layers []Layer) (Span, bool) {
	i := slices.IndexFunc(layers, func(l Layer) bool { return l.Kind == BatchNorm || l.Kind == AvgPool && l.Padding > 0 })
	return layers[i].Mean, layers[i].Kind == BatchNorm
}

// OutputsError reports a file whose output layer has another number of outputs than the network's.
type OutputsError struct {
	error
	// Outputs is the file's number.
	Outputs int
}

func (n *Network) shapeError(want Tensor, got tensorInfo) error {
	dims := got.Shape
	err := fmt.Errorf("tensor %.80s has shape %v, and the model %s for input %v needs %v", got.name, dims[:min(len(dims), 8)], n.Name(), n.Spec.Input, want.Dims)
	if want.Span == n.Layers[len(n.Layers)-1].Weight && len(dims) == 2 && dims[1] == want.Dims[1] {
		return &OutputsError{err, dims[0]}
	}
	return err
}

func (n *Network) storedBytes(tensor tensorInfo, spans map[string]Span) (int64, error) {
	span, known := spans[tensor.name]
	// PyTorch counts a batch norm's steps. With a fixed momentum nothing reads the count.
	layer, counter := strings.CutSuffix(tensor.name, ".num_batches_tracked")
	if counter {
		_, known = spans[layer+".running_mean"]
		span.Len = 1
	}
	if !known {
		return 0, fmt.Errorf("the file has a tensor %.80q, which the model %s lacks", tensor.name, n.Name())
	}
	if size, ok := integerSizes[tensor.Type]; ok && counter {
		return size, nil
	}
	format, ok := floatTypes[tensor.Type]
	if !ok {
		return 0, fmt.Errorf("tensor %.80s has type %.20q, and not F64, F32, F16 or BF16", tensor.name, tensor.Type)
	}
	return int64(span.Len) * int64(format.size), nil
}

func someNames(tensors []tensorInfo) string {
	const shown = 8
	if len(tensors) == 0 {
		return "a header"
	}
	text := ""
	for _, tensor := range tensors[:min(len(tensors), shown)] {
		text += fmt.Sprintf(" %.80q", tensor.name)
	}
	if len(tensors) > shown {
		text += fmt.Sprintf(" and %d more", len(tensors)-shown)
	}
	return text[1:]
}
