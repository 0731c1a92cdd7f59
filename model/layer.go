package model

import (
	"fmt"
	"regexp"
)

// Kind is a layer's operation. Each means what PyTorch's does.
type Kind int

// The kinds of layer.
const (
	Conv    Kind = iota + 1 // padded with zeros
	ReLU                    // its derivative at 0 is 0
	AvgPool                 // padding counts as zeros; rows and columns left over are dropped
	MaxPool                 // padding never wins; a tie goes to the first value in row order
	Dense
	SiLU      // x/(1 + exp(−x))
	GELU      // x·Φ(x), with the normal distribution's Φ
	GlobalAvg // one value for each channel
	GlobalMax // a tie goes to the first value in row order
	BatchNorm // of each channel, over the samples and the pixels
	Dropout
	Whiten // a convolution whose weight and bias are never trained
	Add    // ends a residual block
)

// The constants of batch norm. The running variance takes in the unbiased estimate.
const (
	BatchNormEpsilon  = 1e-5
	BatchNormMomentum = 0.1
)

// Span is a part of the flat parameter vector, or of the vector of buffers.
type Span struct{ Offset, Len int }

// Of returns the span's part of params.
func (s Span) Of(params []float32) []float32 { return params[s.Offset : s.Offset+s.Len] }

// Layer is one operation with its shapes and its place in the parameter vector.
type Layer struct {
	Kind Kind
	// Name is PyTorch's: conv1, relu1, avgpool1, fc1.
	Name    string
	In, Out Shape
	// Size is the side of a filter or of a pool's window.
	Size int
	// Weight and Bias are empty where the layer has none that are trained.
	Weight, Bias Span

	// Stride is the distance between two windows, and Padding the border on each side of the input.
	Stride, Padding int
	// Rate is the share of values that Dropout sets to 0.
	Rate float64
	// Back counts the layers between this one and the one whose output it reads. It is 0 but at the start
	// of a shortcut. Skip does the same for the second input of Add.
	Back, Skip int
	// Normalized says that a batch norm follows this convolution or dense layer, pools aside. It then has no bias.
	Normalized bool
	// These lie in the buffers: the running statistics of BatchNorm, and the tensors of Whiten.
	Mean, Variance, FrozenWeight, FrozenBias Span
}

// WeightDims returns the dimensions of the layer's weight in PyTorch's order, or nil.
func (l Layer) WeightDims() []int {
	if dims := layerTypes[l.Kind].weightDims; dims != nil {
		return dims(l)
	}
	return nil
}

// layerType is all that this package knows of a kind of layer.
type layerType struct {
	// syntax matches its word in a list. A group is a size, which may be absent, or else is called rate.
	syntax *regexp.Regexp
	// stem begins its name.
	stem       string
	needsImage bool
	// shape sets Out and the window from the sizes. It is nil where the output has the input's shape.
	shape func(l *Layer, sizes []int) error
	// weightDims is nil for a layer with no tensors. A bias has an entry for each of the first dimension.
	weightDims func(Layer) []int
}

func syntax(pattern string) *regexp.Regexp { return regexp.MustCompile("^" + pattern + "$") }

// stride may end the word of a convolution or pool.
const stride = `(?:s(\d+))?`

var layerTypes = map[Kind]layerType{
	Conv: {syntax: syntax(`conv(\d+)x(\d+)` + stride), stem: "conv", needsImage: true, shape: convShape, weightDims: filterDims},
	Dense: {
		syntax: syntax(`dense(\d+)`), stem: "fc", shape: denseShape,
		weightDims: func(l Layer) []int { return []int{l.Out.Channels, l.In.Size()} },
	},
	AvgPool:   {syntax: syntax(`avgpool(\d+)` + stride), stem: "avgpool", needsImage: true, shape: poolShape},
	MaxPool:   {syntax: syntax(`maxpool(\d+)` + stride), stem: "maxpool", needsImage: true, shape: poolShape},
	ReLU:      {syntax: syntax(`relu`), stem: "relu"},
	SiLU:      {syntax: syntax(`silu`), stem: "silu"},
	GELU:      {syntax: syntax(`gelu`), stem: "gelu"},
	GlobalAvg: {syntax: syntax(`globalavg`), stem: "globalavg", needsImage: true, shape: globalShape},
	GlobalMax: {syntax: syntax(`globalmax`), stem: "globalmax", needsImage: true, shape: globalShape},
	BatchNorm: {syntax: syntax(`bn`), stem: "bn", weightDims: func(l Layer) []int { return []int{l.Out.Channels} }},
	Dropout:   {syntax: syntax(`dropout(?P<rate>\d*\.?\d+)`), stem: "dropout"},
	Whiten:    {syntax: syntax(`whiten`), stem: "whiten", needsImage: true, shape: whitenShape, weightDims: filterDims},
	Add:       {stem: "add"},
}

func filterDims(l Layer) []int { return []int{l.Out.Channels, l.In.Channels, l.Size, l.Size} }

// slide sets the window, and the height and width that it leaves.
func (l *Layer) slide(size, stride, padding int) error {
	if size > min(l.In.Height, l.In.Width)+2*padding {
		return fmt.Errorf("the window is larger than its input of %d×%d pixels", l.In.Height, l.In.Width)
	}
	l.Size, l.Stride, l.Padding = size, stride, padding
	l.Out.Height, l.Out.Width = (l.In.Height+2*padding-size)/stride+1, (l.In.Width+2*padding-size)/stride+1
	return nil
}

func convShape(l *Layer, sizes []int) error {
	l.Out.Channels = sizes[0]
	if len(sizes) == 3 {
		return l.slide(sizes[1], sizes[2], sizes[1]/2)
	}
	if sizes[1]%2 == 0 {
		return fmt.Errorf("a filter's size must be odd, not %d", sizes[1])
	}
	return l.slide(sizes[1], 1, sizes[1]/2)
}

func denseShape(l *Layer, sizes []int) error {
	l.Out = Vector(sizes[0])
	return nil
}

func poolShape(l *Layer, sizes []int) error {
	if len(sizes) == 1 {
		return l.slide(sizes[0], sizes[0], 0)
	}
	// A padded window of any size fits, but one that covers the image from every place only wastes time.
	if sizes[0] > 2*max(l.In.Height, l.In.Width)+1 {
		return fmt.Errorf("the window is over twice as large as its input of %d×%d pixels", l.In.Height, l.In.Width)
	}
	return l.slide(sizes[0], sizes[1], sizes[0]/2)
}

func globalShape(l *Layer, _ []int) error {
	l.Out = Vector(l.In.Channels)
	return nil
}

// maxWhitenChannels keeps the eigenvectors of the patches' covariance quick to find.
const maxWhitenChannels = 32

func whitenShape(l *Layer, _ []int) error {
	if l.In.Channels > maxWhitenChannels && l.In.Height*l.In.Width > 1 {
		return fmt.Errorf("it takes at most %d channels, not %d", maxWhitenChannels, l.In.Channels)
	}
	l.Out.Channels = 8 * l.In.Channels
	return l.slide(2, 1, 0)
}
