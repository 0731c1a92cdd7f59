package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// Validate checks that the parts of c fit together. Every engine calls it when it opens.
func (c Config) Validate() error {
	if c.BatchSize < 1 {
		return fmt.Errorf("the batch size must be at least 1, not %d", c.BatchSize)
	}
	if len(c.Splits) == 0 {
		return errors.New("there is no data")
	}
	for _, split := range c.Splits {
		if split.Shape != c.Net.Spec.Input {
			return fmt.Errorf("the data has shape %v, and the model takes %v", split.Shape, c.Net.Spec.Input)
		}
		if first := c.Net.Layers[0]; split.Sparse != nil && first.Kind != model.Dense {
			return fmt.Errorf("sparse data needs a dense first layer, not %s", first.Name)
		}
		if split.Sparse != nil && sharesInput(c.Net) {
			return errors.New("sparse data needs a dense first layer outside any residual block")
		}
		for i, label := range split.Labels {
			if int(label) >= max(c.Net.Spec.Classes, 1) {
				return fmt.Errorf("sample %d has class %d, and the model has only %d classes", i+1, label, c.Net.Spec.Classes)
			}
		}
	}
	if c.Mode() == program.Inference {
		return nil
	}
	if c.NormGroup < 0 {
		return fmt.Errorf("a group for batch norm must have at least 1 sample, not %d", c.NormGroup)
	}
	if !(c.LabelSmoothing >= 0 && c.LabelSmoothing < 1) {
		return fmt.Errorf("label smoothing must be at least 0 and below 1, not %g", c.LabelSmoothing)
	}
	if c.Net.Spec.Quantity && c.LabelSmoothing != 0 {
		return errors.New("label smoothing needs classes, and the model gives a quantity")
	}
	if c.Splits[0].Sparse != nil && c.Augment != (program.Augment{}) {
		return errors.New("augmentation needs images, and the data is sparse")
	}
	return cmp.Or(c.validateClassWeights(), c.Augment.Validate(c.Net.Spec.Input), c.Method.Validate())
}

func (c Config) validateClassWeights() error {
	if c.ClassWeights != nil && len(c.ClassWeights) != c.Net.Spec.Classes {
		return fmt.Errorf("there are %d class weights, and the model has %d classes", len(c.ClassWeights), c.Net.Spec.Classes)
	}
	for class, weight := range c.ClassWeights {
		if !(weight >= 0 && weight <= math.MaxFloat32) {
			return fmt.Errorf("the weight of class %d must be finite and at least 0, not %g", class, weight)
		}
	}
	return nil
}

func sharesInput(net *model.Network) bool {
	p, err := program.Lower(net, program.Inference)
	return err == nil && len(p.Input().Consumers) > 1
}

// CheckState checks that s has the sizes that c needs, and a possible count.
func (c Config) CheckState(s State) error {
	if s.Steps < 0 {
		return fmt.Errorf("the state has %d steps", s.Steps)
	}
	if s.Samples < 0 {
		return fmt.Errorf("the state has %d samples", s.Samples)
	}
	if len(s.Buffers) != c.Net.Buffers {
		return fmt.Errorf("the state has %d running statistics and frozen weights, and the model has %d", len(s.Buffers), c.Net.Buffers)
	}
	if s.Slots != nil && len(s.Slots) != c.Method.Slots() {
		return fmt.Errorf("the state has %d optimizer vectors, and %s needs %d", len(s.Slots), c.Method.Kind, c.Method.Slots())
	}
	for _, vector := range append([][]float32{s.Weights}, s.Slots...) {
		if len(vector) != c.Net.Params {
			return fmt.Errorf("the state has %d parameters, and the model has %d", len(vector), c.Net.Params)
		}
	}
	return nil
}

// CheckBatch checks that a gradient can be taken on these samples of the first split.
func (c Config) CheckBatch(samples []int32) error {
	if c.Mode() == program.Inference {
		return errors.New("the engine was opened with no optimizer, and only scores")
	}
	return c.CheckSamples(0, samples, true)
}

// CheckSamples checks that a split exists and has these samples, with labels if they are needed.
func (c Config) CheckSamples(split int, samples []int32, labelled bool) error {
	if split < 0 || split >= len(c.Splits) {
		return fmt.Errorf("there is no split %d", split)
	}
	if len(samples) == 0 {
		return errors.New("the batch is empty")
	}
	labels := c.Splits[split].Labels
	if labelled && c.Net.Spec.Quantity && len(c.Splits[split].Targets) != len(labels) {
		return errors.New("the model gives a quantity, and the samples have no targets")
	}
	for _, i := range samples {
		if i < 0 || int(i) >= len(labels) {
			return fmt.Errorf("index %d is not one of the split's %d samples", i, len(labels))
		}
		if labelled && labels[i] < 0 {
			return fmt.Errorf("sample %d has no label", i+1)
		}
	}
	return nil
}
