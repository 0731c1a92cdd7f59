package plan

import (
	"cmp"
	"slices"
	"unsafe"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

const (
	schulzSquares     = 5
	shortestGramSlice = 256
)

// spectralBuffers is the scratch of kernels/spectral.cu.
type spectralBuffers struct {
	// matrices counts the tensors that are orthogonalised, which come first.
	matrices int
	// One buffer of values holds two sets of tall copies and then schulzSquares of squares. In bf16, all of it is there twice.
	tallSize, squareSize int
	values               Pointer
	// sliceSize counts the floats in the slices of the first squares.
	sliceSize int
	// blockSums and warpSums hold so many sums of squares.
	blocks, warps       int
	blockSums, warpSums Pointer
}

func (b spectralBuffers) size() int { return 2*b.tallSize + schulzSquares*b.squareSize }

// schulzTiles counts the tiles along a side.
func (p *Plan) schulzTiles(side uint32) int { return program.CeilDiv(int(side), p.format.Schulz.Rows) }

// upperTiles counts the tiles of a tensor's square on and above the diagonal.
func (p *Plan) upperTiles(t Tensor) int {
	return p.schulzTiles(t.ShortSide) * (p.schulzTiles(t.ShortSide) + 1) / 2
}

// listTensors lays out a spectral step, if the method takes those.
func (p *Plan) listTensors() error {
	if p.cfg.Method.Direction() != optim.AlongSpectral {
		return nil
	}
	b := &p.spectral
	for _, trained := range p.program.Trained {
		s := p.stages[slices.IndexFunc(p.stages, func(s *stage) bool { return s.Weight.Offset+s.Weight.Len+s.Bias.Len > trained.Offset })]
		t := Tensor{
			Size: trained.Size(0), SizeForNorm: trained.Size(1) - trained.Size(0),
			Offset: uint32(s.matrix + (trained.Offset-s.Weight.Offset)/trained.Rows*s.columns), Rows: uint32(trained.Columns), Columns: uint32(s.columns),
			Blocks: uint32(blocksOver(trained.Columns * s.columns)), FirstBlock: uint32(b.blocks),
		}
		b.blocks += int(t.Blocks)
		if trained.Orthogonal() {
			t.LongSide, t.ShortSide = t.Rows, t.Columns
			if padded := uint32(roundUp(trained.Columns, p.format.pack())); padded < t.Columns {
				t.LongSide, t.ShortSide, t.Transposed = t.Columns, padded, 1
			}
			t.Tall, t.Square, t.FirstWarp = uint32(b.tallSize), uint32(b.squareSize), uint32(b.warps)
			t.Warps = uint32(p.schulzTiles(t.LongSide) * p.schulzTiles(t.ShortSide) * p.format.Schulz.Threads / warpSize)
			b.tallSize, b.squareSize = b.tallSize+int(t.LongSide)*int(t.ShortSide), b.squareSize+int(t.ShortSide)*int(t.ShortSide)
			b.matrices, b.warps = b.matrices+1, b.warps+int(t.Warps)
		}
		p.Tensors = append(p.Tensors, t)
	}
	// The longest sums begin first.
	slices.SortStableFunc(p.Tensors, func(a, b Tensor) int { return cmp.Compare(b.LongSide, a.LongSide) })
	p.sliceGrams()
	return checkBuffer(b.size())
}

// sliceGrams cuts the rows of the tall copies into slices of one length, enough of them to fill the card.
func (p *Plan) sliceGrams() {
	b, work := &p.spectral, 0
	for _, t := range p.Tensors[:b.matrices] {
		work += p.upperTiles(t) * int(t.LongSide)
	}
	length := max(shortestGramSlice, work/(p.format.Schulz.Blocks*p.card.Multiprocessors))
	for i := range p.Tensors[:b.matrices] {
		t := &p.Tensors[i]
		t.Slices, t.FirstSlice = uint32(program.CeilDiv(int(t.LongSide), length)), uint32(b.sliceSize)
		b.sliceSize += int(t.Slices) * int(t.ShortSide) * int(t.ShortSide)
	}
}

func (p *Plan) allocateSpectral(alloc func(bytes int) Pointer) {
	b, halves := &p.spectral, 1
	if p.Precision == engine.BF16 {
		halves = 2
	}
	p.TensorTable = alloc(int(unsafe.Sizeof(Tensor{})) * len(p.Tensors))
	b.values, b.blockSums, b.warpSums = alloc(halves*p.format.valueBytes*b.size()), alloc(16*b.blocks), alloc(8*b.warps)
}

// overTensors returns a launch that gives each tensor as many blocks as the largest needs.
func (p *Plan) overTensors(kernel string, tensors []Tensor, blocks func(Tensor) int, args ...any) Launch {
	l := p.launch(updateLayer, kernel, 0, append([]any{p.TensorTable}, args...)...)
	for _, t := range tensors {
		l.Grid[0] = max(l.Grid[0], blocks(t))
	}
	l.Grid[1] = len(tensors)
	return l
}

func flatBlocksOf(t Tensor) int { return int(t.Blocks) }

func (p *Plan) spectralUpdate() []Launch {
	b, beta := p.spectral, p.cfg.Method.Momentum
	launches := []Launch{p.overTensors("spectral_mean", p.Tensors, flatBlocksOf,
		b.blockSums, p.Gradient, p.Slots[0], p.Weights, p.Progress, p.decay(), float32(beta), float32(1-beta))}
	last := b.values.plus(b.tallSize, p.format.valueBytes)
	if b.matrices > 0 {
		launches = append(launches, p.orthogonalize(b.values, last)...)
	}
	return append(launches, p.overTensors("update_spectral", p.Tensors, flatBlocksOf,
		b.blockSums, last, b.size(), b.warpSums, p.Weights, p.Multiplied, p.Gradient, p.Progress, p.partials))
}

// orthogonalize returns the launches that write the first tall copies and the last.
func (p *Plan) orthogonalize(first, last Pointer) []Launch {
	const a = float32(optim.SchulzA)
	b := p.spectral
	matrices, apart := p.Tensors[:b.matrices], b.size()
	square := func(n int) Pointer { return b.values.plus(2*b.tallSize+n*b.squareSize, p.format.valueBytes) }
	// product gathers the polynomials. Like them it lacks its constant term.
	gram, spare, polynomial, product, next, constant := square(0), square(1), square(2), square(3), square(4), a

	launches := []Launch{p.overTensors("spectral_start", matrices, flatBlocksOf, b.blockSums, first, apart, p.Gradient)}
	tiled := func(kernel string, blocks func(Tensor) int, args ...any) {
		l := p.overTensors(kernel, matrices, blocks, args...)
		l.Threads, l.Shared = p.format.Schulz.Threads, p.format.Schulz.Shared
		launches = append(launches, l)
	}
	multiply := func(out, left, right Pointer, ofProduct, ofLeft, ofRight float32) {
		tiled("schulz_square", p.upperTiles, right, apart, ofProduct, ofLeft, out, left, ofRight, null, null, float32(0))
	}
	tiled("schulz_gram", func(t Tensor) int { return p.upperTiles(t) * int(t.Slices) }, p.slices, first, apart)
	quads := func(t Tensor) int { return blocksFor(int(t.ShortSide) * int(t.ShortSide) / 4) }
	launches = append(launches, p.overTensors("finish_gram", matrices, quads, gram, p.slices, apart))
	multiply(product, gram, gram, optim.SchulzC, optim.SchulzB, 0)
	newest := product
	for range optim.SchulzIterations - 1 {
		if newest == product {
			multiply(spare, gram, newest, 1, a, 0)
		} else {
			tiled("schulz_square", func(t Tensor) int { return 2 * p.upperTiles(t) }, newest, apart, float32(1), a, spare, gram, float32(0), next, product, constant)
			product, next, constant = next, product, constant*a
		}
		multiply(gram, spare, newest, 1, a, 0)
		newest = polynomial
		multiply(newest, gram, gram, optim.SchulzC, optim.SchulzB, 0)
	}
	multiply(next, product, newest, 1, a, constant)
	tall := func(t Tensor) int { return p.schulzTiles(t.LongSide) * p.schulzTiles(t.ShortSide) }
	tiled("schulz_advance", tall, last, first, next, constant*a, apart, b.warpSums)
	return launches
}
