package cpu

import (
	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// function is an elementwise layer. It must keep 0 at 0, for the padding.
type function struct {
	forward  func(k *simd.Kernels, y, x []float32)
	backward func(k *simd.Kernels, dx, dy, x []float32)
}

var functions = map[model.Kind]*function{
	model.ReLU: {func(k *simd.Kernels, y, x []float32) { k.Gate(y, x, x) }, (*simd.Kernels).Gate},
	model.SiLU: smooth(simd.SiLU),
	model.GELU: smooth(simd.GELU),
}

func smooth(f simd.Smooth) *function {
	return &function{
		func(k *simd.Kernels, y, x []float32) { k.Activate(f, y, x) },
		func(k *simd.Kernels, dx, dy, x []float32) { k.ActivateGradient(f, dx, dy, x) },
	}
}

func isFunction(op *program.Op) bool { return functions[op.Kind] != nil }

// pieceValues is how much of a sample goes through all the steps of a pass while it is in the L1 cache.
const pieceValues = 1024

// pointwise is a batch norm, a residual's addition, a function, a dropout and a sliding pool in one pass. Each is
// optional. Nothing between them is stored: the backward pass computes the function's input again.
type pointwise struct {
	m                 *machine
	in, residual, out *tensor
	norm              *batchNorm
	function          *function
	dropout           *program.Op
	mask              *simd.Mask
	pool              *slidingPool
	// isPrologue says that the next stage, a convolution, runs both passes on each sample while it is in the cache.
	isPrologue bool

	// pieces cuts a sample at whole pixels, and for a pool into rows. scratch holds a piece for each worker.
	pieces                  partition
	scratch                 [][]float32
	shards                  partition
	forwardJob, backwardJob job
}

func buildPointwise(p *plan, chain program.Chain, in, out *tensor) (stage, string) {
	m := p.m
	s := &pointwise{m: m, in: in, out: out, pieces: partition{in.size(), max(1, pieceValues/in.depth) * in.depth}}
	for _, op := range chain {
		switch op.Kind {
		case model.BatchNorm:
			s.norm = newBatchNorm(m, op, in)
		case model.Add:
			s.residual = p.view(op.Inputs[1])
		case model.Dropout:
			s.dropout, s.mask = op, simd.NewMask(in.pixels(), in.depth, op.DropBelow(), op.KeptScale())
		case model.AvgPool, model.MaxPool:
			s.pool, s.pieces.size = newSlidingPool(m, op, out), in.rowSize()
		default:
			s.function = functions[op.Kind]
		}
	}
	for range m.workers.count {
		s.scratch = append(s.scratch, m.backwardFloats(s.pieces.size))
	}
	if s.pool == nil && in.hasGrads() && len(chain[0].Input().Consumers) == 1 {
		m.shareGrads(p.tensors[chain[0].Input().Number], out)
	}
	s.forwardJob, s.backwardJob = s.forwardTask, s.backwardTask
	return s, ""
}

// canRide reports whether the passes may go one sample at a time, within another stage's.
func (s *pointwise) canRide() bool {
	return s.pool == nil && s.out.hasGrads() && (!s.sumsMoments() || s.norm.fusedWithProducer)
}

func (s *pointwise) sumsMoments() bool { return s.norm != nil && s.norm.op.UsesBatch }

// gatesByOutput reports whether a ReLU's output costs less than its input: it is in the cache, or spares reading the residual.
func (s *pointwise) gatesByOutput() bool {
	return s.function == functions[model.ReLU] && s.pool == nil && (s.isPrologue || s.residual != nil)
}

func (s *pointwise) forward() {
	if s.shards = sumShards(s.m.n, s.in); s.norm != nil {
		s.norm.prepare()
	}
	if !s.isPrologue {
		s.m.workers.run(s.shards.count(), s.forwardJob)
	}
}

// argument returns the function's input for a piece of a sample. It writes to room only if it must.
func (s *pointwise) argument(room []float32, sample, from int) []float32 {
	x := s.in.sample(sample)[from:][:len(room)]
	switch {
	case s.norm != nil:
		s.m.Normalize(room, x, &s.norm.forward, s.norm.bias.Of(s.m.weights))
	case s.residual != nil:
		copy(room, x)
	default:
		return x
	}
	if s.residual != nil {
		s.m.Mix(room, 1, s.residual.sample(sample)[from:], 1)
	}
	return room
}

// drop masks a piece of a sample's values or gradients, and returns where the result is.
func (s *pointwise) drop(dst, src []float32, sample, from int) []float32 {
	if s.dropout == nil || !s.m.stepping {
		return src
	}
	s.m.Drop(s.mask, s.m.noise.DropoutKey(s.dropout, s.m.part.Offset+sample), from/s.in.depth, dst, src)
	return dst
}

// settle copies src to dst, unless it is there.
func settle(dst, src []float32) {
	if &dst[0] != &src[0] {
		copy(dst, src)
	}
}

func (s *pointwise) forwardTask(worker, shard int) {
	for i, end := s.shards.run(shard); i < end; i++ {
		s.forwardSample(worker, i)
	}
}

func (s *pointwise) forwardSample(worker, i int) {
	result := simd.Matrix{Data: s.out.sample(i), Stride: s.pieces.size}
	if s.pool != nil {
		result = s.pool.images[worker].inside
	}
	for piece := range s.pieces.count() {
		from, to := s.pieces.run(piece)
		y := result.From(piece, 0).Data[:to-from]
		x := s.argument(y, i, from)
		if s.function != nil {
			s.function.forward(s.m.Kernels, y, x)
			x = y
		}
		settle(y, s.drop(y, x, i, from))
	}
	if s.pool != nil {
		s.pool.activation.apply(i, s.pool.images[worker].Matrix)
	}
}

func (s *pointwise) backward() float64 {
	slots := s.m.n
	if !s.isPrologue {
		slots = s.shards.count()
		s.m.workers.run(slots, s.backwardJob)
	}
	if !s.sumsMoments() {
		return 0
	}
	return s.norm.finishGradient(slots)
}

func (s *pointwise) backwardTask(worker, shard int) {
	from, to := s.shards.run(shard)
	s.backwardSamples(worker, shard, from, to)
}

// backwardSamples leaves with the input the gradient of the batch norm's output, which that then finishes.
// Their moments go to one slot of its sums.
func (s *pointwise) backwardSamples(worker, slot, first, end int) {
	var sums []float64
	if s.sumsMoments() {
		sums = s.norm.cleared(slot)
	}
	byOutput := s.gatesByOutput()
	for i := first; i < end; i++ {
		grad := simd.Matrix{Data: s.out.sampleGrad(i), Stride: s.pieces.size}
		if s.pool != nil {
			grad = s.pool.imageGrad(worker, i)
		}
		for piece := range s.pieces.count() {
			from, to := s.pieces.run(piece)
			// The output's gradient has no other reader, so it serves as room where the input has none.
			dy := grad.From(piece, 0).Data[:to-from]
			dx := dy
			if s.in.hasGrads() {
				dx = s.in.sampleGrad(i)[from:][:len(dy)]
			}
			switch dy = s.drop(dx, dy, i, from); {
			case byOutput:
				s.m.Gate(dx, dy, s.out.sample(i)[from:])
			case s.function != nil:
				s.function.backward(s.m.Kernels, dx, dy, s.argument(s.scratch[worker][:len(dx)], i, from))
			default:
				settle(dx, dy)
			}
			if s.residual != nil && s.residual.hasGrads() {
				s.m.store(s.residual.sampleGrad(i)[from:][:len(dx)], dx, s.residual.adds)
			}
			if sums != nil {
				s.m.AddMoments(sums, dx, s.in.sample(i)[from:])
			}
		}
	}
}

func (s *pointwise) copyParams(t transfer) {
	if s.norm != nil {
		t.vector(s.norm.op.Weight, s.norm.weight)
		t.vector(s.norm.op.Bias, s.norm.bias)
	}
}
