package cpu

import (
	"math"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// maxSumShards is how many partial sums a pass over a tensor has. It does not depend on the threads.
const maxSumShards = 64

func sumShards(samples int, t *tensor) partition {
	return divide(samples, 2*copyCost*t.size(), maxSumShards)
}

// batchNorm keeps a batch norm's statistics, and the maps of each channel that follow from them.
//
// Two of its passes read the input: the one that sums the statistics, and the one that finishes the input's
// gradient. Where a convolution gives the input, they run there, on each image while it is in the cache.
type batchNorm struct {
	m                 *machine
	op                *program.Op
	in                *tensor
	weight, bias      model.Span
	fusedWithProducer bool

	// sums has the moments of each sample or shard, and total their sum.
	sums          [][]float64
	total         []float64
	mean, inverse []float64 // inverse is 1/√(variance + ε)
	forward       simd.Scaling
	// The input's gradient is ofGradient of the output's, plus ofInput of the input.
	ofGradient, ofInput simd.Scaling
	shards              partition
	sumJob, endJob      job
}

func newBatchNorm(m *machine, op *program.Op, in *tensor) *batchNorm {
	depth := in.depth
	b := &batchNorm{
		m: m, op: op, in: in, weight: m.reserve(depth), bias: m.reserve(depth),
		mean: make([]float64, depth), inverse: make([]float64, depth),
		forward: simd.Scaling{Centre: m.floats(depth), Scale: m.floats(depth)},
	}
	if !op.UsesBatch {
		return b
	}
	m.describe(op.Weight, b.weight)
	m.describe(op.Bias, b.bias)
	b.ofGradient, b.ofInput = simd.Scaling{Centre: m.floats(depth), Scale: b.forward.Scale}, simd.Scaling{Centre: b.forward.Centre, Scale: m.floats(depth)}
	slots := min(m.capacity, maxSumShards)
	if b.fusedWithProducer = in.producer != nil && len(op.Input().Consumers) == 1; b.fusedWithProducer {
		in.producer.norm, slots = b, m.capacity
	}
	for range slots {
		// The spare cache line keeps two workers' sums apart.
		b.sums = append(b.sums, make([]float64, 2*depth, 2*depth+cacheLineValues/2))
	}
	b.total = make([]float64, 2*depth)
	b.sumJob = func(_, shard int) {
		sums := b.cleared(shard)
		for i, end := b.shards.run(shard); i < end; i++ {
			m.AddMoments(sums, in.sample(i), in.sample(i))
		}
	}
	b.endJob = func(_, shard int) {
		for i, end := b.shards.run(shard); i < end; i++ {
			b.finishSampleGradient(i)
		}
	}
	return b
}

func (b *batchNorm) cleared(slot int) []float64 {
	clear(b.sums[slot])
	return b.sums[slot]
}

// observe takes in a sample that the input's producer has just written.
func (b *batchNorm) observe(sample int) {
	if b.m.stepping {
		b.m.AddMoments(b.cleared(sample), b.in.sample(sample), b.in.sample(sample))
	}
}

// addSums returns the totals of the first slots: those of the values and those of the products.
func (b *batchNorm) addSums(slots int) (values, products []float64) {
	clear(b.total)
	for _, sums := range b.sums[:slots] {
		for j, sum := range sums {
			b.total[j] += sum
		}
	}
	return b.total[:b.in.depth], b.total[b.in.depth:]
}

func (b *batchNorm) count() float64 { return float64(b.m.n * b.in.pixels()) }

// prepare sets the forward map for the current samples.
func (b *batchNorm) prepare() {
	if b.op.UsesBatch && b.m.stepping {
		b.measureBatch()
	} else {
		variances := b.op.Variance.Of(b.m.buffers)
		for c, mean := range b.op.Mean.Of(b.m.buffers) {
			b.set(c, float64(mean), float64(variances[c]))
		}
	}
}

func (b *batchNorm) set(channel int, mean, variance float64) {
	b.mean[channel], b.inverse[channel] = mean, 1/math.Sqrt(variance+model.BatchNormEpsilon)
	b.forward.Centre[channel] = float32(mean)
	b.forward.Scale[channel] = float32(float64(b.weight.Of(b.m.weights)[channel]) * b.inverse[channel])
}

func (b *batchNorm) measureBatch() {
	slots := b.m.n
	if !b.fusedWithProducer {
		b.shards = sumShards(b.m.n, b.in)
		slots = b.shards.count()
		b.m.workers.run(slots, b.sumJob)
	}
	values, squares := b.addSums(slots)
	n, means, variances := b.count(), b.op.Mean.Of(b.m.nextBuffers), b.op.Variance.Of(b.m.nextBuffers)
	approach := func(running *float32, value float64) {
		*running = float32(float64(*running) + model.BatchNormMomentum*(value-float64(*running)))
	}
	for c := range b.in.Channels {
		mean := values[c] / n
		variance := max(0, squares[c]/n-mean*mean)
		if b.set(c, mean, variance); n > 1 {
			approach(&means[c], mean)
			approach(&variances[c], variance*n/(n-1))
		}
	}
}

// finishGradient takes the moments of the output's gradient with the input from so many slots. It gives the
// parameters their gradients, returns the squared norm of those, and sees to the input's gradient.
func (b *batchNorm) finishGradient(slots int) (squares float64) {
	sums, products := b.addSums(slots)
	n, weightGrad, biasGrad := b.count(), b.weight.Of(b.m.grads), b.bias.Of(b.m.grads)
	if !b.m.accumulates() {
		clear(weightGrad)
		clear(biasGrad)
	}
	for c := range b.in.Channels {
		scale, slope := float64(b.forward.Scale[c]), (products[c]-b.mean[c]*sums[c])*b.inverse[c]
		b.ofInput.Scale[c], b.ofGradient.Centre[c] = float32(-scale*slope*b.inverse[c]/n), float32(sums[c]/n)
		weightGrad[c], biasGrad[c] = weightGrad[c]+float32(slope), biasGrad[c]+float32(sums[c])
		squares += float64(weightGrad[c])*float64(weightGrad[c]) + float64(biasGrad[c])*float64(biasGrad[c])
	}
	if !b.fusedWithProducer && b.in.hasGrads() {
		b.m.workers.run(b.shards.count(), b.endJob)
	}
	return squares
}

func (b *batchNorm) finishSampleGradient(sample int) {
	b.inputGrad(b.in.sampleGrad(sample), b.in.sampleGrad(sample), b.in.sample(sample))
}

// inputGrad sets dx for some pixels of the input x, from the output's gradient there.
func (b *batchNorm) inputGrad(dx, dy, x []float32) { b.m.Blend(dx, dy, x, &b.ofGradient, &b.ofInput) }
