package cpu

import (
	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	panelWidth = 4 * simd.Lanes
	// One product covers inputBlock inputs, or forwardBlock if it is a full one going forward.
	inputBlock   = simd.MaxCompressedColumns
	forwardBlock = 512
	// The weights' gradient reads so few inputs where they lie, if it has so few panels to read them for.
	fewInputs, fewPanels = 1 << 20, 2
)

// dense is a fully connected layer. Its weights are stored as panels of (input, 64 outputs),
// which all three products read as they are, so that they are never packed.
type dense struct {
	m            *machine
	layer        model.Layer
	rectifier    *rectifier
	in, out      *tensor
	weight, bias model.Span
	panels       partition

	// The output's gradient is copied into panels, and transposed.
	gradPanels     []float32
	transposedGrad simd.Matrix
	// scratch holds, for each worker, a block of inputs or their gradients as (input, sample),
	// or a piece of the weights.
	scratch                   []simd.Matrix
	terms, sampleTerms, zeros simd.Offsets

	samples, blocks                    partition
	biasSquares, weightSquares         []float64
	forwardJob, spreadJob, backwardJob job

	compressed     *compressedDense
	compressesGrad bool
}

func newDense(m *machine, chain program.Chain, in, out *tensor) *dense {
	d := &dense{m: m, layer: chain[0].Layer, rectifier: newRectifier(m, chain, out), in: in, out: out, panels: partition{out.depth, panelWidth}}
	d.weight, d.bias = m.reserveLayer(d.layer, in.size(), out.depth, panelWidth)
	d.blocks = partition{in.size(), inputBlock}
	stride := staggered(simd.Pad(m.capacity))
	d.gradPanels = m.backwardFloats(m.capacity * out.depth)
	d.transposedGrad = simd.Matrix{Data: m.backwardFloats(out.depth * stride), Stride: stride}
	for range m.workers.count {
		d.scratch = append(d.scratch, simd.Matrix{Data: m.backwardFloats(inputBlock * max(stride, panelWidth)), Stride: stride})
	}
	d.terms, d.zeros = simd.Strided(max(forwardBlock, m.capacity), 1), simd.Strided(m.capacity, 0)
	if len(in.values.Data) <= fewInputs && d.panels.count() <= fewPanels {
		d.sampleTerms = simd.Strided(m.capacity, in.values.Stride)
	}
	d.biasSquares, d.weightSquares = make([]float64, d.panels.count()), make([]float64, d.blocks.count())
	d.forwardJob, d.spreadJob, d.backwardJob = d.forwardTask, d.spreadTask, d.backwardTask
	d.compressed = newCompressedDense(d)
	return d
}

// block returns some inputs' rows of one panel of the weights or of their gradient.
// It is empty past the last panel or input.
func (d *dense) block(params []float32, panel, from, to int) simd.Matrix {
	if to = min(to, d.in.size()); panel >= d.panels.count() || from >= to {
		return simd.Matrix{}
	}
	first, last := d.panels.run(panel)
	width := last - first
	return simd.Matrix{Data: d.weight.Of(params)[first*d.in.size():][from*width : to*width], Stride: width}
}

func (d *dense) run(tasks int, j job) { d.m.runIfWorthwhile(d.m.n*d.weight.Len, tasks, j) }

func (d *dense) forward() {
	// A narrow layer has too few panels for the workers, so its samples are cut as well.
	d.samples = divide(d.m.n, d.in.size()*panelWidth, program.CeilDiv(4*d.m.workers.count-3, d.panels.count()))
	d.rectifier.prepare()
	multiply := d.forwardJob
	if d.compressed.paysForward() {
		d.run(d.blocks.count(), d.compressed.compressJob)
		multiply = d.compressed.forwardJob
	}
	d.run(d.panels.count()*d.samples.count(), multiply)
}

// outputPart is one panel of the outputs of a run of samples.
type outputPart struct {
	panel, columns, from, to int
	out, bias                simd.Matrix
}

func (d *dense) forwardPart(task int) outputPart {
	part := outputPart{panel: task / d.samples.count()}
	first, last := d.panels.run(part.panel)
	part.from, part.to = d.samples.run(task % d.samples.count())
	part.columns, part.out = last-first, d.out.values.From(part.from, first)
	if d.bias.Len > 0 {
		part.bias.Data = d.bias.Of(d.m.weights)[first:]
	}
	return part
}

func (d *dense) forwardTask(_, task int) {
	part := d.forwardPart(task)
	p := simd.Product{Rows: part.to - part.from, Columns: part.columns, C: part.out, Start: part.bias}
	for input, last := 0, d.in.size(); input < last; input += forwardBlock {
		end := min(input+forwardBlock, last)
		p.Terms, p.A, p.B = d.terms[:end-input], d.in.values.From(part.from, input), d.block(d.m.weights, part.panel, input, end)
		p.Ahead = d.block(d.m.weights, part.panel, end, end+forwardBlock).Data
		d.m.Multiply(&p)
		p.Start = p.C
	}
	d.rectify(part)
}

func (d *dense) rectify(part outputPart) {
	d.rectifier.forward(part.from, part.to, part.panel*panelWidth, part.columns)
}

func (d *dense) copyParams(t transfer) {
	// The network's inputs go by channel and then by pixel, and ours the other way round.
	runs, length, apart := d.in.Channels, d.in.pixels(), d.in.depth
	if length == 1 {
		runs, length, apart = 1, d.in.Channels, 1
	}
	for panel := range d.panels.count() {
		first, last := d.panels.run(panel)
		for run := range runs {
			t.transposed(place{d.layer.Weight.Offset + first*d.in.Size() + run*length, d.in.Size()},
				place{d.weight.Offset + first*d.in.size() + run*(last-first), apart * (last - first)}, min(last, d.out.Channels)-first, length)
		}
	}
	t.vector(d.layer.Bias, d.bias)
}
