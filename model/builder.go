package model

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// maxNesting bounds the depth of residual blocks within each other.
const maxNesting = 8

// builder appends layers to a network and tracks what flows between them.
type builder struct {
	net   *Network
	count map[Kind]int
	flow
}

// flow is the value that the next layer reads.
type flow struct {
	shape Shape
	// layers counts those up to the one that gave it.
	layers int
	// stride is the product of all strides so far.
	stride    float64
	flattened bool
}

func (b *builder) addList(words []string, nesting int) error {
	for i, text := range words {
		if err := b.addWord(text, words[i+1:], nesting); err != nil {
			return fmt.Errorf("layer %d (%.80q): %w", i+1, text, err)
		}
	}
	return nil
}

func (b *builder) addWord(text string, later []string, nesting int) error {
	if inner, ok := strings.CutPrefix(text, "res("); ok {
		return b.addResidual(inner, nesting+1)
	}
	w, err := parseWord(text)
	switch {
	case err != nil:
		return err
	case b.flattened && layerTypes[w.kind].needsImage:
		return errors.New("it needs an image, and a dense layer before it has flattened the image")
	case w.kind == Whiten && (len(b.net.Layers) > 0 || nesting > 0):
		return errors.New("it whitens the input, so it must come first")
	}
	return b.add(w, leadsToBatchNorm(later))
}

// addResidual takes what follows "res(".
func (b *builder) addResidual(text string, nesting int) error {
	list, closed := strings.CutSuffix(text, ")")
	switch {
	case !closed || strings.Count(list, "(") != strings.Count(list, ")"):
		return errors.New("its parentheses do not match; a block is written res(LIST)")
	case list == "":
		return errors.New("the block is empty")
	case nesting > maxNesting:
		return fmt.Errorf("blocks may lie at most %d deep within each other", maxNesting)
	}
	other := b.flow
	if err := b.addList(splitWords(list), nesting); err != nil {
		return err
	}
	if body := b.flow; body.shape != other.shape {
		if err := b.addShortcut(other, body); err != nil {
			return err
		}
		other = body
	}
	skip := len(b.net.Layers) - other.layers
	if err := b.add(word{kind: Add}, false); err != nil {
		return err
	}
	b.net.Layers[len(b.net.Layers)-1].Skip = skip
	return nil
}

// addShortcut takes a block's input to the shape of its list's output.
func (b *builder) addShortcut(input, body flow) error {
	stride := int(min(body.stride/input.stride, maxActivations))
	b.flow = input
	if err := b.add(word{kind: Conv, sizes: []int{body.shape.Channels, 1, stride}}, true); err != nil {
		return err
	}
	if b.shape != body.shape {
		return fmt.Errorf("its list gives the shape %v, and a shortcut of stride %d from %v gives %v", body.shape, stride, input.shape, b.shape)
	}
	b.flattened = body.flattened
	return b.add(word{kind: BatchNorm}, false)
}

func (b *builder) add(w word, beforeBatchNorm bool) error {
	if len(b.net.Layers) > maxLayers {
		return fmt.Errorf("the model has more than the limit of %d layers", maxLayers)
	}
	row := layerTypes[w.kind]
	b.count[w.kind]++
	layer := Layer{
		Kind: w.kind, Name: row.stem + strconv.Itoa(b.count[w.kind]), In: b.shape, Out: b.shape, Rate: w.rate,
		Back: len(b.net.Layers) - b.layers, Normalized: beforeBatchNorm && (w.kind == Conv || w.kind == Dense),
	}
	if row.shape != nil {
		if err := row.shape(&layer, w.sizes); err != nil {
			return err
		}
	}
	if err := layer.Out.check(); err != nil {
		return err
	}
	if err := b.placeTensors(&layer); err != nil {
		return err
	}
	b.net.Layers = append(b.net.Layers, layer)
	b.flow = flow{layer.Out, len(b.net.Layers), b.stride * float64(max(layer.Stride, 1)), b.flattened || w.kind == Dense}
	return nil
}

func (b *builder) placeTensors(layer *Layer) error {
	dims, net := layer.WeightDims(), b.net
	if dims == nil {
		return nil
	}
	weights, biases := product(dims...), dims[0]
	if (layer.Kind == Conv || layer.Kind == Dense) && (net.Spec.NoBias || layer.Normalized) {
		biases = 0
	}
	if total := weights + float64(biases+net.Params); total > maxParams {
		return fmt.Errorf("the model would have %.0f parameters, more than the limit of %d", total, maxParams)
	}
	if layer.Kind == Whiten {
		layer.FrozenWeight, layer.FrozenBias = take(&net.Buffers, int(weights)), take(&net.Buffers, biases)
		return nil
	}
	layer.Weight, layer.Bias = take(&net.Params, int(weights)), take(&net.Params, biases)
	if layer.Kind == BatchNorm {
		layer.Mean, layer.Variance = take(&net.Buffers, biases), take(&net.Buffers, biases)
	}
	return nil
}

// take lengthens a vector by n values, and returns their place.
func take(length *int, n int) Span {
	*length += n
	return Span{*length - n, n}
}
