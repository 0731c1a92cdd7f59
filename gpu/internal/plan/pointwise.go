package plan

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	// chunkPacks is the fewest packs that a thread of kernels/pointwise.cu takes.
	chunkPacks = 4
	// fillingBlocks is how many of its blocks keep a multiprocessor's loads busy.
	fillingBlocks = 4
	// momentBytes is the size of one segment's moments, and of one chunk's sums.
	momentBytes = 8
)

// chunks is how kernels/pointwise.cu shares values among its blocks.
type chunks struct{ channels, plane, length, count int }

// chunks gives a batch norm's channel Block at most, since each of its blocks has a thread for the sums of each.
func (p *Plan) chunks(s *stage, lanes int) chunks { return p.fewChunks(s, lanes, Block) }

// measuringChunks are as few as fill the card, since each reads all the moments of its channel.
func (p *Plan) measuringChunks(s *stage) chunks {
	return p.fewChunks(s, p.Lanes, max(2, fillingBlocks*p.card.Multiprocessors/s.Out.Channels))
}

func (p *Plan) fewChunks(s *stage, lanes, most int) chunks {
	turn := Block * p.format.pack()
	c := chunks{channels: 1, plane: s.Out.Size() * lanes, length: chunkPacks * turn}
	if s.Kind == model.BatchNorm {
		c.channels, c.plane = s.Out.Channels, pixels(s.Out)*lanes
		c.length = max(c.length, roundUp(program.CeilDiv(c.plane, most), turn))
	}
	c.count = program.CeilDiv(c.plane, c.length)
	return c
}

// wantsMoments reports whether a batch norm reads less from the moments of such segments than from another pass over its input.
func (p *Plan) wantsMoments(s *stage, segment int) bool {
	return p.measuringChunks(s).count*momentBytes <= segment*p.format.valueBytes
}

func (p *Plan) allocateStatistics(alloc func(bytes int) Pointer) {
	moments, sums := 0, 0
	for _, s := range p.stages {
		if !s.UsesBatch {
			continue
		}
		segments := p.measuringChunks(s).count
		if s.in.family == products {
			for _, tile := range p.tiles(Forward) {
				segments = max(segments, program.CeilDiv(pixels(s.in.computed())*p.Lanes, tile.Columns))
			}
		}
		moments, sums = max(moments, s.Out.Channels*segments), max(sums, s.Out.Channels*p.chunks(s, p.Lanes).count)
	}
	if moments > 0 {
		p.batch, p.staged = alloc(4*p.cfg.Net.Buffers), alloc(4*p.cfg.Net.Buffers)
		p.moments, p.sums = alloc(momentBytes*moments), alloc(momentBytes*sums)
	}
}

// stagedStatistics returns the buffers that a step moves. They follow any frozen filters.
func (p *Plan) stagedStatistics() (running, staged Pointer, count int) {
	i := slices.IndexFunc(p.stages, func(s *stage) bool { return s.UsesBatch })
	if i < 0 {
		return null, null, 0
	}
	first := p.stages[i].Mean.Offset
	return p.Buffers.plus(first, 4), p.staged.plus(first, 4), p.cfg.Net.Buffers - first
}

// pointwisePass is what the kernels of kernels/pointwise.cu share in one pass over a stage.
type pointwisePass struct {
	chunks
	lanes    int
	training bool
	// statistics is laid out as Buffers.
	statistics Pointer
}

// pointwise returns the launch of a kernel of kernels/pointwise.cu, which takes these arguments first.
func (p *Plan) pointwise(s *stage, kernel string, pass pointwisePass, args ...any) Launch {
	other, weights, statistics := null, null, null
	if s.other != nil {
		other = s.other.output
	}
	if s.Kind == model.BatchNorm {
		weights, statistics = p.Weights.plus(s.matrix, 4), pass.statistics.plus(s.Mean.Offset, 4)
	}
	activation := 0
	if i := slices.IndexFunc(s.chain, isElementwise); i >= 0 {
		activation = 1 + slices.Index(program.ElementwiseWords(), s.chain[i].Word)
	}
	layer, dropBelow, keptScale := 0, 0, float32(1)
	if op := s.chain.Find(model.Dropout); op != nil && pass.training {
		layer, dropBelow, keptScale = op.Index, int(op.DropBelow()), op.KeptScale()
	}
	return p.launch(s.name, kernel, pass.channels*pass.count, append(args, s.in.output, other, weights, statistics, p.Part,
		pass.channels, pass.plane, pass.length, pass.count, pass.lanes, activation, layer, dropBelow, keptScale)...)
}

func (p *Plan) forwardPointwise(s *stage, f forwardPass, left leftovers) (launches []Launch) {
	pass := pointwisePass{p.chunks(s, f.lanes), f.lanes, f.training, p.Buffers}
	batch, staged, moments := null, null, null
	if f.training && s.UsesBatch {
		pass.chunks, batch, staged = p.measuringChunks(s), p.batch.plus(s.Mean.Offset, 4), p.staged.plus(s.Mean.Offset, 4)
		if left.segment == 0 && pass.count > 1 {
			launches = []Launch{p.pointwise(s, "pointwise_moments", pass, p.moments, p.slices, left.slices)}
			left = leftovers{segment: pass.length}
		}
		if left.segment > 0 {
			moments = p.moments
		}
	}
	return append(launches, p.pointwise(s, "pointwise_forward", pass, s.output, batch, staged, moments, left.segment, p.slices, left.slices))
}

// backwardPointwise also adds the slices of the weight gradient before it, and returns how many partial
// sums of squares it leaves of its own.
func (p *Plan) backwardPointwise(s *stage, partials Pointer, unfinished weightSlices) (launches []Launch, count int) {
	pass := pointwisePass{p.chunks(s, p.Lanes), p.Lanes, true, p.Buffers}
	if s.UsesBatch {
		if pass.statistics, count = p.batch, s.Out.Channels; pass.count > 1 {
			launches = []Launch{p.pointwise(s, "pointwise_sums", pass, p.sums, s.gradient)}
		}
	}
	otherGradient, otherAdds := null, false
	if s.other != nil {
		otherGradient, otherAdds = s.other.gradient, s.chain.Find(model.Add).Inputs[1].Adds
	}
	own := []any{otherGradient, otherAdds, p.sums, p.Gradient.plus(s.matrix, 4), partials, p.decay(), s.gradient}
	l := p.pointwise(s, "pointwise_gradient", pass, slices.Concat(unfinished.args(), p.inputGradientEpilogue(s), own)...)
	l.Grid[0] += unfinished.blocks()
	return append(launches, l), count
}
