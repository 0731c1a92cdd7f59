package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// The kinds of input that a model can be trained on.
const (
	ImageInput  = "image"
	TableInput  = "table"
	SparseInput = "sparse"
)

// Encoding says how a user's raw input becomes the network's input.
type Encoding struct {
	// Kind is ImageInput, TableInput or SparseInput.
	Kind string `json:"kind"`
	// PixelScale multiplies an image's bytes.
	PixelScale float32 `json:"pixel_scale,omitempty"`
	// ValueScale multiplies pixels that come as numbers, from a table or an array.
	// Where it is 0, PixelScale does.
	ValueScale float32 `json:"value_scale,omitempty"`
	// WhiteLevel, unless it is 0, is the sample that is white in an image of 16 bits. A sample x then
	// becomes the byte 255·x / WhiteLevel, rounded, and at most 255.
	WhiteLevel uint16 `json:"white_level,omitempty"`
	// ChannelMean and ChannelDeviation are nil, or have a value for each channel of an image: in place of
	// a scaled pixel x, the network then sees (x − mean) / deviation.
	ChannelMean      []float32 `json:"channel_mean,omitempty"`
	ChannelDeviation []float32 `json:"channel_deviation,omitempty"`
	// ZeroBased says that index 0 of a sparse file is the first feature. Otherwise index 1 is.
	ZeroBased bool `json:"zero_based,omitempty"`
	// SparseScaling is nil where a sparse file's values are the inputs.
	SparseScaling *SparseScaling `json:"sparse_scaling,omitempty"`
	// Columns lists every column of the training table, in its order.
	Columns []Column `json:"columns,omitempty"`
	// Missing lists the training table's own spellings of a missing value.
	Missing []string `json:"missing,omitempty"`
	// Quantity is nil where the label is a class.
	Quantity *Quantity `json:"quantity,omitempty"`
	// Encoders lists the pretrained encoders that pictures and columns of text go through.
	Encoders []*Encoder `json:"encoders,omitempty"`
	// Pictures is nil where the network takes an image's pixels.
	Pictures *Embedding `json:"pictures,omitempty"`
	// ImageShape goes with Pictures. It is the size of an image that comes as numbers, and of a thumbnail.
	ImageShape Shape `json:"image_shape,omitzero"`
}

// Validate checks that the encoding is whole, and that it yields samples of the given shape.
func (e Encoding) Validate(input Shape) error {
	if err := input.check(); err != nil {
		return err
	}
	if err := e.validateEncoders(input); err != nil {
		return err
	}
	switch e.Kind {
	case ImageInput:
		if !isPositive(float64(e.PixelScale)) {
			return fmt.Errorf("the pixel scale must be a positive number, not %v", e.PixelScale)
		}
		if e.ValueScale != 0 && !isPositive(float64(e.ValueScale)) {
			return fmt.Errorf("the value scale must be a positive number, not %v", e.ValueScale)
		}
	case TableInput:
	case SparseInput:
		if len(e.Columns) > 0 {
			return errors.New("sparse input has no columns")
		}
	default:
		return fmt.Errorf("the kind of input is %q, not image, table or sparse", e.Kind)
	}
	if err := cmp.Or(e.Quantity.validate(), e.validateChannels(input.Channels), e.validateSparseScaling(input.Size())); err != nil {
		return err
	}
	// A table with no columns listed is taken as it is, one number for each input.
	if len(e.Columns) == 0 {
		return nil
	}
	return e.validateColumns(input)
}

func (e Encoding) validateSparseScaling(features int) error {
	if e.SparseScaling == nil {
		return nil
	}
	if e.Kind != SparseInput {
		return fmt.Errorf("%s input has no sparse scaling", e.Kind)
	}
	first := 1
	if e.ZeroBased {
		first = 0
	}
	if err := e.SparseScaling.validate(first, first+features); err != nil {
		return fmt.Errorf("the sparse scaling: %w", err)
	}
	return nil
}

func (e Encoding) validateChannels(channels int) error {
	switch means, deviations := len(e.ChannelMean), len(e.ChannelDeviation); {
	case means+deviations == 0:
		return nil
	case e.Kind != ImageInput:
		return fmt.Errorf("%s input has no channels to standardise", e.Kind)
	case means != channels || deviations != channels:
		return fmt.Errorf("there are %d means and %d deviations for %d channels", means, deviations, channels)
	}
	for i, mean := range e.ChannelMean {
		if err := checkMoments(mean, e.ChannelDeviation[i]); err != nil {
			return fmt.Errorf("channel %d: %w", i+1, err)
		}
	}
	return nil
}

func checkMoments[T float32 | float64](mean, deviation T) error {
	if math.IsNaN(float64(mean)) || math.IsInf(float64(mean), 0) || !isPositive(float64(deviation)) {
		return fmt.Errorf("mean %v and deviation %v can't standardise it", mean, deviation)
	}
	return nil
}

func (e Encoding) validateColumns(input Shape) error {
	inputs, labels := 0, 0
	names := make(map[string]bool, len(e.Columns))
	for i, column := range e.Columns {
		if err := cmp.Or(column.validate(e.Kind), column.validateDerived(e.Columns[:i])); err != nil {
			return fmt.Errorf("column %d: %w", i+1, err)
		}
		if column.Name != "" && names[column.Name] {
			return fmt.Errorf("two columns are called %q", column.Name)
		}
		names[column.Name] = true
		inputs += column.Inputs()
		if column.Role == LabelColumn {
			labels++
		}
	}
	if labels > 1 {
		return fmt.Errorf("%d columns are marked as the label", labels)
	}
	if inputs != input.Size() {
		return fmt.Errorf("the columns make %d inputs, and the network takes %d", inputs, input.Size())
	}
	return nil
}

func isPositive(x float64) bool { return x > 0 && !math.IsInf(x, 1) }
