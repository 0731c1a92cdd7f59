package conformance

import (
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// storage is how a split holds its samples.
type storage int

const (
	denseInput storage = iota
	byteInput
	sparseInput
)

const pixelScale = float32(1) / 128

// noiseSeed has bits in both its halves.
const noiseSeed = 0xfedc_ba98_7654_3210

// recipe describes a network and its data.
type recipe struct {
	layers  string
	input   model.Shape
	classes int
	noBias  bool
	storage storage
	// quantity stands in place of the classes.
	quantity bool
	// samples is the size of the split, and batch the engine's BatchSize.
	samples, batch int
	// gain, if it is not 0, multiplies the weights.
	gain float32
	// ties zeroes every other filter of the first layer. Their outputs tie exactly in any
	// algorithm, and half of them are exactly 0.
	ties bool
	// mean, if it is not 0, makes the inputs whole numbers around it, which bf16 holds exactly below 256.
	mean float64
	// standardized gives the splits a mean and a deviation for each channel.
	standardized bool

	// These go into the engine's Config. The method is that of a network's one step, or zero for TRish.
	method       optim.Method
	group        int
	freeze       bool
	smoothing    float64
	augment      program.Augment
	classWeights []float32
}

// fixture is a network with weights and labelled samples.
type fixture struct {
	recipe
	net              *model.Network
	program          *program.Program
	weights, buffers []float32
	rows             [][]float32
	labels           []int32
	rng              *rand.Rand
}

// draw makes a fixture from a seed that the recipe fixes.
func (r recipe) draw() (*fixture, error) {
	net, err := model.New(model.Spec{Layers: r.layers, Input: r.input, Classes: r.classes, Quantity: r.quantity, NoBias: r.noBias})
	if err != nil {
		return nil, err
	}
	seed := fnv.New64a()
	_, _ = seed.Write([]byte(r.layers + r.input.String()))
	rng := rand.New(rand.NewPCG(seed.Sum64(), uint64(r.storage)))
	f := &fixture{recipe: r, net: net, rng: rng}
	if f.program, err = program.Lower(net, program.Training); err != nil {
		return nil, err
	}
	f.drawWeights(rng)
	f.drawStatistics(rng)
	if r.freeze {
		f.program, err = program.Lower(net, program.TrainingOutput)
	}
	for i := range r.samples {
		f.rows = append(f.rows, r.drawRow(i, rng))
		f.labels = append(f.labels, rng.Int32N(int32(max(r.classes, 1))))
	}
	f.labels[0] = int32(max(r.classes-1, 0))
	return f, err
}

// build draws a fixture whose samples keep clear of the network's kinks.
func (r recipe) build() (*fixture, error) {
	f, err := r.draw()
	if err != nil {
		return nil, err
	}
	return f, f.clearKinks()
}

func (f *fixture) drawWeights(rng *rand.Rand) {
	f.weights = make([]float32, f.net.Params)
	for _, t := range f.program.Trained {
		spread := 0.3
		if t.Role != optim.Vector {
			spread = math.Sqrt(3 * float64(t.Rows) / float64(t.Rows*t.Columns))
		}
		if f.gain != 0 {
			spread *= float64(f.gain)
		}
		for i := range t.Rows * t.Columns {
			f.weights[t.Offset+i] = float32(spread * (2*rng.Float64() - 1))
		}
	}
	if first := f.net.Layers[0]; f.ties {
		size := first.Weight.Len / first.Out.Channels
		for c := 0; c < first.Out.Channels; c += 2 {
			clear(first.Weight.Of(f.weights)[c*size:][:size])
			first.Bias.Of(f.weights)[c] = float32(c%4) / 2
		}
	}
}

// drawStatistics sets the buffers, and the batch norms' weights. Every third of those is negative,
// so that a maximum cannot change places with it.
func (f *fixture) drawStatistics(rng *rand.Rand) {
	f.buffers = make([]float32, f.net.Buffers)
	fill := func(values []float32, centre, spread float64) {
		for i := range values {
			values[i] = float32(centre + spread*(2*rng.Float64()-1))
		}
	}
	for _, l := range f.net.Layers {
		fill(l.FrozenWeight.Of(f.buffers), 0, math.Sqrt(3/float64(4*l.In.Channels)))
		fill(l.FrozenBias.Of(f.buffers), 0, 0.3)
		fill(l.Mean.Of(f.buffers), 0, 0.5)
		fill(l.Variance.Of(f.buffers), 1, 0.5)
		if weight := l.Weight.Of(f.weights); l.Kind == model.BatchNorm {
			fill(weight, 1, 0.5)
			for c := 1; c < len(weight); c += 3 {
				weight[c] = -weight[c]
			}
		}
	}
}

// start returns the state that the fixture's runs begin in.
func (f *fixture) start() engine.State { return engine.State{Weights: f.weights, Buffers: f.buffers} }

// noisy reports whether a sample's place in its batch matters.
func (f *fixture) noisy() bool {
	return f.augment != (program.Augment{}) || program.Chain(f.program.Ops).Find(model.Dropout) != nil
}

// drawRow leaves every fourth sparse row empty, and fills the first and last column of others.
func (r recipe) drawRow(index int, rng *rand.Rand) []float32 {
	row := make([]float32, r.input.Size())
	for i := range row {
		switch {
		case r.mean != 0:
			row[i] = float32(math.Round(r.mean + rng.NormFloat64()))
		case r.storage == byteInput:
			row[i] = float32(rng.IntN(256)) * pixelScale
		case r.storage == denseInput,
			index%4 != 2 && rng.IntN(8) == 0,
			index%4 == 0 && (i == 0 || i == len(row)-1):
			row[i] = float32(rng.NormFloat64())
		}
	}
	return row
}

// config gives the engine two splits: the samples in order, and in reverse.
func (f *fixture) config(method optim.Method) engine.Config {
	return engine.Config{
		Net: f.net, Method: method, BatchSize: f.batch,
		NormGroup: f.group, Freeze: f.freeze, LabelSmoothing: f.smoothing, Augment: f.augment, ClassWeights: f.classWeights, Seed: noiseSeed,
		Splits: []*sample.Samples{f.split(engine.First(len(f.rows))), f.split(f.reversed())},
	}
}

func (f *fixture) split(samples []int32) *sample.Samples {
	split := &sample.Samples{Shape: f.input}
	if f.storage == sparseInput {
		split.Sparse = &sample.Sparse{RowStart: []int64{0}}
	}
	for c := 0; c < f.input.Channels && f.standardized; c++ {
		split.ChannelMean, split.ChannelDeviation = append(split.ChannelMean, 0.9-0.3*float32(c%4)), append(split.ChannelDeviation, 0.6+0.35*float32(c%3))
	}
	for _, i := range samples {
		split.Labels = append(split.Labels, f.labels[i])
		if f.quantity {
			split.Targets = append(split.Targets, float32(3*math.Cos(float64(i))))
		}
		switch sparse := split.Sparse; f.storage {
		case denseInput:
			split.Dense = append(split.Dense, f.rows[i]...)
		case byteInput:
			split.PixelScale = pixelScale
			for _, v := range f.rows[i] {
				split.Pixels = append(split.Pixels, byte(v/pixelScale))
			}
		case sparseInput:
			for column, v := range f.rows[i] {
				if v != 0 {
					sparse.Columns, sparse.Values = append(sparse.Columns, int32(column)), append(sparse.Values, v)
				}
			}
			sparse.RowStart = append(sparse.RowStart, int64(len(sparse.Columns)))
		}
	}
	return split
}

func (f *fixture) reversed() []int32 {
	samples := engine.First(len(f.rows))
	slices.Reverse(samples)
	return samples
}

// batches lists a full batch and every other kind that a step can get:
// a short last one, one sample, repeated samples, and more than BatchSize.
func (f *fixture) batches() [][]int32 {
	last := int32(len(f.rows) - 1)
	repeated := []int32{1, last, 1, 1}
	if f.program.NormalizesBatches() {
		// Two distinct values always become ±1, which leaves nothing but rounding in the gradient before them.
		repeated = append(f.reversed()[:f.batch-1], last)
	}
	return [][]int32{engine.First(f.batch), f.reversed()[:f.batch/2+1], {last}, repeated, f.reversed()}
}
