package cpu

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

// lookahead lists the batch's matrices that a pass reads or writes, each with a row for a sample.
// The products for one sample fetch the next one's rows, and so hide the wait for memory.
type lookahead []simd.Matrix

// maxFetchedValues leaves half of the L2 cache to the sample at hand.
const maxFetchedValues = 512 << 10 / 4

// newLookahead leaves out what is absent or repeated, and everything if a sample's rows are too long.
func newLookahead(matrices ...simd.Matrix) (l lookahead) {
	values := 0
	for _, m := range matrices {
		if m.Data != nil && !slices.ContainsFunc(l, func(o simd.Matrix) bool { return &o.Data[0] == &m.Data[0] }) {
			l, values = append(l, m), values+m.Stride
		}
	}
	if values > maxFetchedValues {
		return nil
	}
	return l
}

// fetcher deals out a range of a lookahead's matrices in equal pieces, one to each product.
type fetcher struct {
	// rest has the matrices that follow the one of which left remains.
	rest                      lookahead
	left                      []float32
	from, to, perSample, size int
}

// over counts the range in units of which a sample has perSample.
func (l lookahead) over(from, to, perSample, products int) fetcher {
	values := 0
	for _, m := range l {
		values += m.Stride
	}
	// Each matrix ends with a short piece.
	size := program.CeilDiv(values*(to-from), perSample*max(1, products-len(l)+1))
	return fetcher{rest: l, from: from, to: to, perSample: perSample, size: size}
}

// next returns nil only for an empty lookahead.
func (f *fetcher) next() []float32 {
	if len(f.left) == 0 && len(f.rest) > 0 {
		m := f.rest[0]
		end := min(f.to*m.Stride/f.perSample, len(m.Data))
		f.rest, f.left = f.rest[1:], m.Data[min(f.from*m.Stride/f.perSample, end):end]
	}
	piece := f.left[:min(f.size, len(f.left))]
	f.left = f.left[len(piece):]
	return piece
}
