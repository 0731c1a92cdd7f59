package cpu

import (
	"math"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

// sampleBlock is how many samples' inputs stay in the L1 cache for a weight's gradient.
const sampleBlock = 64

// compressCost is what taking one value into a compressed matrix costs, in multiply-adds.
const compressCost = 6 * copyCost

// compressedDense is a dense layer's three products without the zeros that ReLUs leave, which
// are half of the values at first and most of them later. Forward it skips the input's zeros,
// and backward those of the output's gradient. No result depends on whether it is used.
type compressedDense struct {
	*dense
	// inputs has a matrix of (sample, input) for each block.
	inputs []simd.Compressed
	// For each panel of the output's gradient, bySample is (sample, output), and byOutput is
	// (output, sample) for each block of samples.
	bySample []simd.Compressed
	byOutput [][]simd.Compressed

	compressJob, forwardJob, backwardJob job
}

func newCompressedDense(d *dense) *compressedDense {
	c := &compressedDense{dense: d}
	if c.forwardCost(0) < 1 {
		c.inputs = d.m.newCompressedList(d.blocks.count(), d.m.capacity, inputBlock)
	}
	if d.rectifier.relu && d.m.training && c.backwardCost(0, d.m.capacity) < 1 {
		for range d.panels.count() {
			c.byOutput = append(c.byOutput, d.m.newCompressedList(program.CeilDiv(d.m.capacity, sampleBlock), panelWidth, sampleBlock))
		}
		if d.in.hasGrads() {
			c.bySample = d.m.newCompressedList(d.panels.count(), d.m.capacity, panelWidth)
		}
	}
	c.compressJob, c.forwardJob, c.backwardJob = c.compressTask, c.forwardTask, c.backwardTask
	return c
}

func (m *machine) newCompressedList(count, rows, columns int) []simd.Compressed {
	m.admit(8 * count * rows * columns)
	list := make([]simd.Compressed, count)
	for i := range list {
		list[i] = simd.NewCompressed(rows, columns)
	}
	return list
}

// rowCost is what starting and ending the rows of a product adds, as a share of its terms.
const rowCost = 0.08

// forwardCost and backwardCost estimate the time as a share of the full products' time.
func (c *compressedDense) forwardCost(density float64) float64 {
	return (density+rowCost)*c.m.TermCost(panelWidth) + compressCost/float64(c.out.depth)
}

func (c *compressedDense) backwardCost(density float64, samples int) float64 {
	return (density+rowCost)*c.m.TermCost(inputBlock) + compressCost/float64(c.in.size()) + copyCost/float64(samples)
}

// density estimates the share of values that are not zero, from a few samples.
func (c *compressedDense) density(t *tensor) float64 {
	samples, count := min(c.m.n, 4), 0
	for i := range samples {
		for _, value := range t.sample(i) {
			// Comparing the bits needs no branch.
			if math.Float32bits(value) != 0 {
				count++
			}
		}
	}
	return float64(count) / float64(samples*t.size())
}

func (c *compressedDense) paysForward() bool {
	return c.inputs != nil && c.forwardCost(c.density(c.in)) < 1
}

func (c *compressedDense) paysBackward() bool {
	return c.byOutput != nil && c.backwardCost(c.density(c.out), c.m.n) < 1
}

func (c *compressedDense) compressTask(_, block int) {
	from, to := c.blocks.run(block)
	c.inputs[block].Fill(c.in.values.From(0, from), c.m.n, to-from)
}

func (c *compressedDense) forwardTask(_, task int) {
	part := c.forwardPart(task)
	p := simd.CompressedProduct{First: part.from, Rows: part.to - part.from, Columns: part.columns, C: part.out, Start: part.bias}
	for block := range c.inputs {
		from, to := c.blocks.run(block)
		p.A, p.B, p.Ahead = &c.inputs[block], c.block(c.m.weights, part.panel, from, to), c.block(c.m.weights, part.panel, to, to+inputBlock).Data
		c.m.MultiplyCompressed(&p)
		p.Start = p.C
	}
	c.rectify(part)
}

func (c *compressedDense) compressGrad(panel int) {
	first, last := c.panels.run(panel)
	if c.in.hasGrads() {
		c.bySample[panel].Fill(c.gradPanel(panel), c.m.n, last-first)
	}
	for from := 0; from < c.m.n; from += sampleBlock {
		c.byOutput[panel][from/sampleBlock].Fill(c.transposedGrad.From(first, from), last-first, min(sampleBlock, c.m.n-from))
	}
}

// backwardTask runs its vectors along a block of inputs, so it transposes each piece of the
// weights and of their gradient while that is in the cache.
func (c *compressedDense) backwardTask(worker, block int) {
	from, to := c.blocks.run(block)
	if (to-from)%simd.Lanes != 0 {
		// Only a first layer has inputs that are not padded.
		c.dense.backwardTask(worker, block)
		return
	}
	piece := simd.Matrix{Data: c.scratch[worker].Data, Stride: to - from}
	p := simd.CompressedProduct{Rows: c.m.n, Columns: to - from, B: piece}
	for panel := 0; panel < c.panels.count() && c.in.hasGrads(); panel++ {
		weights := c.block(c.m.weights, panel, from, to)
		c.m.Transpose(piece, weights, to-from, weights.Stride)
		p.A, p.C, p.Ahead = &c.bySample[panel], c.in.grads.From(0, from), c.block(c.m.weights, panel+1, from, to).Data
		c.m.MultiplyCompressed(&p)
		p.Start = p.C
	}
	var squares float64
	for panel := range c.panels.count() {
		grad := c.block(c.m.grads, panel, from, to)
		if c.m.accumulates() {
			c.m.Transpose(piece, grad, to-from, grad.Stride)
		}
		p = simd.CompressedProduct{Rows: grad.Stride, Columns: to - from, C: piece, Start: onto(piece, c.m.accumulates()), Ahead: grad.Data}
		for sample := 0; sample < c.m.n; sample += sampleBlock {
			p.A, p.B = &c.byOutput[panel][sample/sampleBlock], c.in.values.From(sample, from)
			c.m.MultiplyCompressed(&p)
			p.Start, p.Ahead = piece, grad.Data[len(grad.Data)/2:]
		}
		c.m.Transpose(grad, piece, grad.Stride, to-from)
		squares += c.m.sumSquares(worker, grad.Data)
	}
	c.weightSquares[block] = squares
}
