// Package plan maps a program to device buffers and kernel launches.
// It never calls the driver, so it builds and is tested without CUDA.
package plan

//go:generate go run ./header ../../../kernels/generated.cuh

import (
	"cmp"
	"fmt"
	"slices"
	"unsafe"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

const (
	maxLanes        = 8192
	evaluationLanes = 256
	maxActivations  = 1 << 28 // values over all layers and lanes, unless one pack of lanes needs more
	maxBufferValues = 1<<31 - 1<<20
	maxFlatBlocks   = 1024
	maxGroupLanes   = 1 << 20 // of a group for batch norm, which cannot be cut to maxLanes
)

// Card is what a plan knows of a GPU. It decides the order of sums, so it must hold nothing that varies
// between runs, such as the free memory.
type Card struct {
	Multiprocessors int
	// Shared is the most bytes of shared memory that a block may ask for.
	Shared int
}

// Data is a split on the device. Starts and Columns are null unless it is sparse,
// and Means and Deviations unless its channels are standardised.
type Data struct {
	Labels, Values, Starts, Columns, Means, Deviations Pointer
	split                                              *sample.Samples
}

// Fill is a buffer that must hold one word throughout before the first step.
type Fill struct {
	Pointer
	Words int
	Word  uint32
}

// Plan is a network's place on a device.
type Plan struct {
	Precision engine.Precision
	// Choose picks each product's tile and split, when its launches are asked for.
	Choose Chooser
	// Lanes is the most samples in one training pass, and EvaluationLanes the most in any pass.
	Lanes, EvaluationLanes int
	// Size is the number of values in Weights, Multiplied, Gradient and each of Slots.
	Size              int
	Weights, Gradient Pointer
	Slots             []Pointer
	// Multiplied is the weights as the products read them: rounded in bf16, and otherwise Weights itself.
	Multiplied Pointer
	// Part and Progress hold the structures of those names, and Tallies a Tally for each block of the loss.
	Part, Progress, Tallies Pointer
	// Scores is where a forward pass leaves floats, laid out as (output, lane).
	Scores Pointer
	// Buffers holds the network's buffers, in their flat layout.
	Buffers Pointer
	// Fills lists the buffers that begin with one word throughout, and TensorTable must hold Tensors.
	Fills       []Fill
	Tensors     []Tensor
	TensorTable Pointer
	Data        []Data
	// ClassWeights is null where the configuration has none.
	ClassWeights Pointer

	cfg     engine.Config
	card    Card
	format  Format
	program *program.Program
	input   *stage
	stages  []*stage
	// trained is where the parameters that a step moves begin in the flat buffers.
	trained          int
	slices, partials Pointer
	// ones is the input that the biases multiply.
	ones Pointer
	// batch and staged are laid out as Buffers. kernels/pointwise.cu describes all four.
	batch, staged, moments, sums Pointer
	spectral                     spectralBuffers
}

// New lays out a valid configuration in float32 or bf16. It gets each buffer from alloc, and fills none.
func New(cfg engine.Config, card Card, alloc func(bytes int) Pointer) (p *Plan, err error) {
	p = &Plan{cfg: cfg, card: card, Precision: cfg.Precision, Choose: Fastest, input: &stage{name: "input"}}
	p.format = Formats[p.Precision]
	if p.program, err = program.Lower(cfg.Net, cfg.Mode()); err != nil {
		return nil, err
	}
	groups, err := program.Fuse(p.program, rules)
	if err != nil {
		return nil, err
	}
	producers := map[*program.Value]*stage{p.program.Input(): p.input}
	for _, group := range groups {
		s := newStage(group, producers)
		s.matrix, s.columns = p.Size, roundUp(s.Out.Channels, p.format.pack())
		if p.Size += s.rows() * s.columns; s.rows() > 0 && !s.Output.NeedsGradient {
			p.trained = p.Size
		}
		p.stages, producers[group.Output()] = append(p.stages, s), s
	}
	if err := cmp.Or(p.chooseLanes(), p.listTensors()); err != nil {
		return nil, err
	}
	p.allocateActivations(alloc)
	p.allocateState(alloc)
	p.allocateScratch(alloc)
	p.allocateStatistics(alloc)
	p.allocateSpectral(alloc)
	p.allocateData(alloc)
	return p, nil
}

// gathers reports whether the input needs a buffer. Sparse rows are read in place.
func (p *Plan) gathers() bool {
	return slices.ContainsFunc(p.cfg.Splits, func(split *sample.Samples) bool { return split.Sparse == nil })
}

func (p *Plan) chooseLanes() error {
	perLane, widest, longest := 0, 0, 0
	if p.gathers() {
		perLane, widest = p.cfg.Net.Spec.Input.Size(), p.cfg.Net.Spec.Input.Size()
	}
	for _, s := range p.stages {
		perLane, widest = perLane+s.Out.Size(), max(widest, s.Out.Size())
	}
	for _, split := range p.cfg.Splits {
		longest = max(longest, split.Len())
	}
	pack := p.format.pack()
	if err := checkBuffer(max(p.Size, widest*pack)); err != nil {
		return err
	}
	limit := min(maxLanes, max(pack, maxActivations/perLane/pack*pack))
	p.Lanes = p.LanesFor(program.PartSize(p.cfg.BatchSize, limit))
	if p.program.NormalizesBatches() {
		group, most := cmp.Or(p.cfg.NormGroup, p.cfg.BatchSize), min(maxGroupLanes, maxBufferValues/widest/pack*pack)
		if p.Lanes = p.LanesFor(group); group > most {
			return fmt.Errorf("batch norm takes %d samples together, and on a GPU this model allows at most %d; use a smaller batch, or the CPU", group, most)
		}
	}
	p.EvaluationLanes = max(p.Lanes, p.LanesFor(min(limit, evaluationLanes, longest)))
	return nil
}

func checkBuffer(values int) error {
	if values > maxBufferValues {
		return fmt.Errorf("the model takes a buffer of %d values on a GPU, more than the limit of %d; use a smaller model, or the CPU", values, maxBufferValues)
	}
	return nil
}

// PartSize returns the most samples in one pass of a step on so many.
func (p *Plan) PartSize(batch int) int {
	if p.program.NormalizesBatches() {
		return p.cfg.GroupSize(batch)
	}
	return p.Lanes
}

func (p *Plan) allocateActivations(alloc func(bytes int) Pointer) {
	values := func(size, lanes int) Pointer { return alloc(p.format.valueBytes * size * lanes) }
	if p.gathers() {
		p.input.output = values(p.cfg.Net.Spec.Input.Size(), p.EvaluationLanes)
	}
	for _, s := range p.stages {
		if !s.isLast() {
			s.output = values(s.chain.Output().Shape.Size(), p.EvaluationLanes)
		}
		if !s.differentiated().NeedsGradient {
			continue
		}
		s.gradient = values(s.computed().Size(), p.Lanes)
		if s.pool != nil {
			s.routes = alloc(4 * s.pool.Out.Size() * p.Lanes / p.format.pack())
		}
		if s.takesMaximum() {
			s.winners = alloc(s.winnerBytes() * s.Out.Size() * p.Lanes)
		}
	}
	p.Scores = alloc(4 * p.cfg.Net.Outputs() * p.EvaluationLanes)
}

func (p *Plan) allocateState(alloc func(bytes int) Pointer) {
	p.Weights = alloc(4 * p.Size)
	if p.Multiplied = p.Weights; p.Precision == engine.BF16 {
		p.Multiplied = alloc(p.format.valueBytes * p.Size)
	}
	p.Buffers = alloc(4 * p.cfg.Net.Buffers)
	if p.program.Mode != program.Inference {
		// No kernel writes the gradient of a frozen layer, or of a batch norm's padding.
		p.Gradient = alloc(4 * p.Size)
		p.Fills = append(p.Fills, Fill{p.Gradient, p.Size, 0})
	}
	for range p.cfg.Method.Slots() {
		p.Slots = append(p.Slots, alloc(4*p.Size))
	}
	p.Part, p.Progress = alloc(PartBytes(p.EvaluationLanes)), alloc(int(unsafe.Sizeof(Progress{})))
	p.Tallies = alloc(int(unsafe.Sizeof(Tally{})) * TalliesFor(p.EvaluationLanes))
}

// allocateScratch makes room for whatever a Chooser may pick, in any number of lanes.
func (p *Plan) allocateScratch(alloc func(bytes int) Pointer) {
	sums, partials, ones := p.spectral.sliceSize, 0, 0
	for _, s := range p.stages {
		if s.UsesBatch {
			partials += s.Out.Channels
		}
		if s.family != products {
			continue
		}
		passes := []Product{s.product(Forward, p.EvaluationLanes)}
		if s.isLast() || s.in == p.input && p.readsSparse() {
			sums = max(sums, passes[0].results())
		}
		if s.Output.NeedsGradient {
			g := s.product(WeightGradient, p.Lanes)
			passes, ones = append(passes, g, s.product(InputGradient, p.Lanes)), max(ones, s.onesNeeded(p.Lanes))
			partials += p.mostPartials(g)
		}
		for _, g := range passes {
			sums = max(sums, min(maxSliceValues, min(maxSlices, program.CeilDiv(g.Depth, sliceStep))*g.results()))
		}
	}
	p.slices, p.partials = alloc(4*sums), alloc(8*max(partials, p.flatBlocks(), len(p.Tensors)))
	if bytes := ones * p.format.valueBytes; bytes > 0 {
		p.ones = alloc(bytes)
		p.Fills = append(p.Fills, Fill{p.ones, bytes / 4, p.format.ones})
	}
}

func (p *Plan) allocateData(alloc func(bytes int) Pointer) {
	p.ClassWeights = alloc(4 * len(p.cfg.ClassWeights))
	for _, split := range p.cfg.Splits {
		data := Data{split: split, Labels: alloc(4 * split.Len())}
		data.Means, data.Deviations = alloc(4*len(split.ChannelMean)), alloc(4*len(split.ChannelDeviation))
		if sparse := split.Sparse; sparse != nil {
			data.Starts, data.Columns, data.Values = alloc(8*len(sparse.RowStart)), alloc(4*len(sparse.Columns)), alloc(4*len(sparse.Values))
		} else {
			data.Values = alloc(len(split.Pixels) + 4*len(split.Dense))
		}
		p.Data = append(p.Data, data)
	}
}

func (p *Plan) readsSparse() bool {
	return slices.ContainsFunc(p.cfg.Splits, func(split *sample.Samples) bool { return split.Sparse != nil })
}

// LanesFor returns the number of lanes that holds this many samples.
func (p *Plan) LanesFor(samples int) int { return roundUp(samples, p.format.pack()) }

// TalliesFor returns the number of tallies that a pass in this many lanes writes.
func TalliesFor(lanes int) int { return program.CeilDiv(lanes, LossLanes) }

// PartBytes returns the size of a Part with the indices of this many samples.
func PartBytes(samples int) int { return int(unsafe.Sizeof(Part{})) + 4*samples }
