package read

import (
	"github.com/trish-gpu/trish-gpu/internal/data/subset"
	"github.com/trish-gpu/trish-gpu/model"
)

// Options is dataset.Options.
type Options struct {
	Test        string
	HoldOut     float64
	Seed        uint64
	Label       string
	Shape       model.Shape
	Ignore      []string
	Categorical []string
	Missing     []string
	Header      string
	Separator   string
	Decimal     string
	Sheet       string
	Encoding    string
	SkipBad     bool
	NoHoldOut   bool
	Scaling     string
	FirstRules  bool
}

// Schema is dataset.Schema.
type Schema struct {
	Shape    model.Shape
	Classes  []string
	Encoding model.Encoding
}

// Set is dataset.Set.
type Set struct {
	Name        string
	Train, Test *Split
	Format      string
	HeldOut     bool
	Classes     []string
	Encoding    model.Encoding
	Notes       []string
}

// Split is dataset.Split.
type Split struct {
	Shape      model.Shape
	Labels     []int32
	Pixels     []byte
	PixelScale float32
	Dense      []float32
	Sparse     *subset.Sparse

	ChannelMean, ChannelDeviation []float32

	OfTable bool
}

// Samples is dataset.Samples.
type Samples struct {
	*Split
	Names    []string
	Notes    []string
	TestPart bool
}
