package bench

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/model"
)

// Data is all that matters to speed about a data set.
type Data struct {
	Shape   model.Shape
	Classes int
	// NonZeros is the mean number in a row of a sparse set, and 0 for images.
	NonZeros int
	// Floats makes dense samples numbers, as in a table, in place of pixels.
	Floats bool
}

// Like describes a named data set.
func Like(set *catalog.Set) Data {
	return Data{Shape: set.Shape, Classes: len(set.Classes), NonZeros: set.NonZeros}
}

// Config returns an engine's configuration, with one batch of random samples.
func (d Data) Config(layers string, bias bool, batchSize int) (engine.Config, error) {
	net, err := model.New(model.Spec{Layers: layers, Input: d.Shape, Classes: d.Classes, NoBias: !bias})
	if err != nil {
		return engine.Config{}, err
	}
	if batchSize < 1 || batchSize > math.MaxInt32 {
		return engine.Config{}, fmt.Errorf("the batch must have 1 sample or more, and at most %d", math.MaxInt32)
	}
	if err := memory.Check(fmt.Sprintf("a batch of %d samples", batchSize), int64(batchSize)*d.sampleBytes()); err != nil {
		return engine.Config{}, err
	}
	config := engine.Config{Net: net, Method: optim.Method{Kind: optim.TRish}, Splits: []*sample.Samples{d.random(batchSize)}, BatchSize: batchSize, NoRoomForState: true}
	return config, config.Validate()
}

// sampleBytes counts a sample's label too.
func (d Data) sampleBytes() int64 {
	switch {
	case d.NonZeros > 0:
		return 12 + 8*int64(d.NonZeros)
	case d.Floats:
		return 4 + 4*int64(d.Shape.Size())
	default:
		return 4 + int64(d.Shape.Size())
	}
}

func (d Data) random(samples int) *sample.Samples {
	split, rng := &sample.Samples{Shape: d.Shape, Labels: make([]int32, samples)}, rand.New(rand.NewPCG(1, 1))
	for i := range split.Labels {
		split.Labels[i] = int32(rng.IntN(d.Classes))
	}
	if d.Floats {
		split.Dense = make([]float32, samples*d.Shape.Size())
		for i := range split.Dense {
			split.Dense[i] = float32(rng.NormFloat64())
		}
		return split
	}
	if d.NonZeros == 0 {
		split.Pixels, split.PixelScale = make([]byte, samples*d.Shape.Size()), 1.0/255
		for i := range split.Pixels {
			split.Pixels[i] = byte(rng.Uint32())
		}
		return split
	}
	values, spacing := samples*d.NonZeros, d.Shape.Size()/d.NonZeros
	rows := &sample.Sparse{RowStart: make([]int64, 1, 1+samples), Columns: make([]int32, 0, values), Values: make([]float32, 0, values)}
	for range samples {
		for j := range d.NonZeros {
			rows.Columns, rows.Values = append(rows.Columns, int32(j*spacing+rng.IntN(spacing))), append(rows.Values, 1)
		}
		rows.RowStart = append(rows.RowStart, int64(len(rows.Values)))
	}
	split.Sparse = rows
	return split
}
