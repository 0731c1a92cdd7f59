package cpu

import (
	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	// maxShards is how many partial sums a convolution's gradient has. It does not depend on
	// the number of threads, and so neither do the bits of their total.
	maxShards = 16
	// maxShardValues bounds the memory of one layer's partial sums.
	maxShardValues = 16 << 20
	// reduceChunk is a piece of a gradient that stays in the L1 cache while it is summed.
	reduceChunk = 2048
)

// conv is what the algorithms of a convolution share. Its weights are (row, column, in, out).
type conv struct {
	m            *machine
	layer        model.Layer
	in           *tensor
	outDepth     int
	weight, bias model.Span
	activation   *activation
	// prologue is the stage that gives the input, if its passes run here.
	prologue *pointwise
	// trained says that it has a backward step. If not, packed is the load of weights that it last packed.
	trained bool
	packed  int

	// Each shard is a run of samples, with its own sums for the weight and the bias.
	shards               partition
	weightSums, biasSums [][]float32
	zeros                simd.Offsets
	chunks               partition
	squares              []float64
	reduceJob            job
}

func newConv(m *machine, layer model.Layer, in *tensor) *conv {
	c := &conv{m: m, layer: layer, in: in, outDepth: simd.Pad(layer.Out.Channels), trained: m.training, packed: -1}
	c.weight, c.bias = m.reserveLayer(layer, layer.Size*layer.Size*in.depth, c.outDepth, c.outDepth)
	c.chunks = partition{c.weight.Len, reduceChunk * program.CeilDiv(c.weight.Len, 64*reduceChunk)}
	c.squares, c.reduceJob = make([]float64, c.chunks.count()), c.reduceTask
	return c
}

// prepareInput comes before the forward step reads a sample.
func (c *conv) prepareInput(worker, sample int) {
	if c.prologue != nil {
		c.prologue.forwardSample(worker, sample)
	}
}

// passOnInputGrad comes after the backward step has written a sample's gradient.
func (c *conv) passOnInputGrad(worker, sample int) {
	if c.prologue != nil {
		c.prologue.backwardSamples(worker, sample, sample, sample+1)
	}
}

// lookaheads returns what the forward and the backward step touch of each sample.
func (c *conv) lookaheads(out *tensor) (forward, backward lookahead) {
	values, grads := []simd.Matrix{c.in.values, out.values}, []simd.Matrix{out.grads, c.in.grads}
	var residual simd.Matrix
	if c.prologue != nil {
		values = append(values, c.prologue.in.values)
		if r := c.prologue.residual; r != nil {
			residual, grads = r.values, append(grads, r.grads)
		}
	}
	forward = newLookahead(append(values, residual)...)
	if c.prologue != nil && !c.prologue.gatesByOutput() {
		values = append(values, residual)
	}
	return forward, newLookahead(append(values, grads...)...)
}

// tapSize is the number of weights at one row and column of the filter.
func (c *conv) tapSize() int { return c.in.depth * c.outDepth }

// tap returns one row and column of the filters in a flat buffer, as (in, out).
func (c *conv) tap(flat []float32, tap int) simd.Matrix {
	return simd.Matrix{Data: c.weight.Of(flat)[tap*c.tapSize():], Stride: c.outDepth}
}

// newFilters makes room for the packed filters. Those that change in every step are not worth keeping.
func (c *conv) newFilters(side int) planes {
	if c.trained {
		return c.m.borrowPlanes(side, c.in.depth, c.outDepth)
	}
	return planesFrom(c.m.floats, side, c.in.depth, c.outDepth)
}

// allocateSums makes room for so many shards at most. A single sum of weights may serve them all.
func (c *conv) allocateSums(most int, oneWeightSum bool) {
	if !c.trained {
		return
	}
	shards := min(most, maxShards, c.m.capacity)
	if !oneWeightSum {
		shards = max(1, min(shards, maxShardValues/c.weight.Len))
	}
	for shard := range shards {
		c.biasSums = append(c.biasSums, c.m.floats(c.bias.Len))
		if shard == 0 || !oneWeightSum {
			c.weightSums = append(c.weightSums, c.m.borrow(c.weight.Len))
		}
	}
}

// cutShards divides the current samples, and returns the number of shards.
func (c *conv) cutShards() int {
	c.shards = divide(c.m.n, c.layer.Out.Height*c.layer.Out.Width*c.weight.Len, len(c.biasSums))
	return c.shards.count()
}

// needsPacking reports whether the packed filters are stale, and takes them to be fresh from then on.
func (c *conv) needsPacking() bool {
	stale := c.trained || c.packed != c.m.loads
	c.packed = c.m.loads
	return stale
}

// adoptFrozen brings a whitening layer's tensors from the buffers to their place among the weights.
func (c *conv) adoptFrozen() {
	c.copyFilters(transfer{c.m.Kernels, c.m.buffers, c.m.weights, true}, c.layer.FrozenWeight, c.layer.FrozenBias)
}

// transposeTap writes some output channels of one tap of the filter as (out, in).
func (c *conv) transposeTap(dst []float32, tap, firstOut, outs int) {
	c.m.Transpose(simd.Matrix{Data: dst, Stride: c.in.depth}, c.tap(c.m.weights, tap).From(0, firstOut), c.in.depth, outs)
}

// reduce adds the shards' sums into the gradient, and returns its squared norm.
func (c *conv) reduce() float64 {
	c.m.workers.run(len(c.squares), c.reduceJob)
	return total(c.squares)
}

func (c *conv) reduceTask(worker, task int) {
	shards, squares := c.shards.count(), 0.0
	for from, end := c.chunks.run(task); from < end; from += reduceChunk {
		grad := c.weight.Of(c.m.grads)[from:min(end, from+reduceChunk)]
		squares += c.addSums(worker, grad, c.weightSums[:min(shards, len(c.weightSums))], from)
	}
	if task == 0 {
		squares += c.addSums(worker, c.bias.Of(c.m.grads), c.biasSums[:shards], 0)
	}
	c.squares[task] = squares
}

func (c *conv) addSums(worker int, grad []float32, sums [][]float32, from int) float64 {
	if !c.m.accumulates() {
		clear(grad)
	}
	for _, sum := range sums {
		c.m.Mix(grad, 1, sum[from:], 1)
	}
	return c.m.sumSquares(worker, grad)
}

func (c *conv) copyParams(t transfer) { c.copyFilters(t, c.layer.Weight, c.layer.Bias) }

func (c *conv) copyFilters(t transfer, weight, bias model.Span) {
	taps := c.layer.Size * c.layer.Size
	for in := 0; in < c.in.Channels && weight.Len > 0; in++ {
		t.transposed(place{weight.Offset + in*taps, c.in.Channels * taps}, place{c.weight.Offset + in*c.outDepth, c.tapSize()}, c.layer.Out.Channels, taps)
	}
	t.vector(bias, c.bias)
}
