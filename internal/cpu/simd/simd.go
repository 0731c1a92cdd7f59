// Package simd holds the CPU engine's inner loops: generated assembly for AVX2, AVX-512 and
// NEON, and for each routine a plain Go twin, which defines what it does.
//
// The methods check their bounds before they enter assembly. Their strides count values;
// those of the assembly count bytes. AVX2 and AVX-512 do the same operations in the same
// order, and so give the same bits.
package simd

//go:generate go run -C ../gen . ../simd

import (
	"fmt"
	"strings"
	"sync"
)

// Lanes is the number of values that callers pad channels and columns to, at every width.
const Lanes = 16

// Pad rounds n up to a multiple of Lanes.
func Pad(n int) int { return (n + Lanes - 1) / Lanes * Lanes }

const (
	valueBytes = 4
	cacheLine  = 64
)

type (
	gemmFunc func(a *float32, aRow int, offsets *int32, k int, b *float32, bRow int,
		c *float32, cRow int, start *float32, startRow int, m int, ahead *float32, aheadStep int)
	compressedFunc func(terms *uint64, bounds *int32, m int, b *float32, bRow int,
		c *float32, cRow int, start *float32, startRow int, ahead *float32, aheadStep int)
	shortFunc func(a *pair, rowScales *float32, rowCross *int32, m, pairs, third int,
		b *pair, columnScales *float32, columnCross *int32, c *float32, cRow int, start *float32, startRow, aheadStep int)
	listedFunc         func(x, matrix *float32, matrixRow int, rows *int32, factors *float32, n int)
	transformFunc      func(dst *float32, dstRow, dstColumn int, src *float32, srcRow, srcColumn, channels, count, dstStep, srcStep int)
	poolFunc[Last any] func(pooled *float32, routes *uint32, image *float32, offsets *int32, tags *uint32,
		window, width, channels, imageStep int, scale float32, last Last)
)

// Kernels is the set of routines for one instruction set. Where one is nil, its twin runs.
type Kernels struct {
	name string
	// lanes is the number of multiply-adds in a twelfth of one round of peak.
	lanes int
	// gemm[i] and compressed[i] compute a panel of Lanes·(i+1) columns.
	gemm               []gemmFunc
	compressed         []compressedFunc
	tileRows           []int // of gemm[i], where it fetches ahead
	transforms         [][transformCount]transformFunc
	maxPool, avgPool   poolFunc[float32]
	unpool, unpoolOnto poolFunc[uint32]
	mix                func(y, x *float32, n int, a, b float32)
	gate               func(dst, src, by *float32, n int)
	adam               func(grad, mean, square *float32, n int, keep1, take1, keep2, take2, unbias, epsilon float32)
	sumSquares         func(sums *float64, x *float32, n int)
	transpose          func(dst *float32, dstRow int, src *float32, srcRow, blocks int)
	exp                func(y, x *float64, n int)
	peak               func(rounds int)

	gelu, silu                 func(y, x *float32, n int)
	geluGradient, siluGradient func(dx, dy, x *float32, n int)
	normalize                  func(y, x, centre, scale, shift *float32, pixels, depth int)
	blend                      func(z, y, x, yCentre, yScale, xCentre, xScale *float32, pixels, depth int)
	moments                    func(sums, products *float64, x, y *float32, pixels, depth int)
	dropout                    func(y, x *float32, offsets *uint32, pixels, depth int, key, stride, mixA, mixB, below uint32, scale float32)

	gateRows func(dst *float32, dstRow int, src *float32, srcRow int, by *float32, byRow, rows, columns int, scale float32)
	dropRows func(y *float32, yRow int, offsets, keys *uint32, rows, columns int, mixA, mixB, below uint32, scale float32)
	// gatherRows[i] and scatterRows[i] take Lanes·(i+1) columns.
	gatherRows, scatterRows []listedFunc

	// shortProduct computes shortColumns of a panel's columns.
	shortColumns                int
	shortProduct, foldedProduct shortFunc
	quantizeRows                func(dst *pair, scales, x *float32, xRow, rows, n int)
	quantizeColumns             func(dst *pair, scales, x *float32, xRow, pairs int)
	rowCross                    func(sums *int32, a *pair, rows, third int)
	columnCross                 func(sums *int32, b *pair, third int)

	layerNorm      func(y, x, scale, shift *float32, rows, n int, share, epsilon float32)
	softmax        func(x *float32, rows, n int)
	polynomialGELU func(x *float32, n int)
	filterBytes    func(dst, src *byte, srcRow int, weights *int32, taps, n int, half int32)
}

var plain = Kernels{name: "go"}

// Name returns the instruction set's name: avx512, avx2, neon or go.
func (k *Kernels) Name() string { return k.name }

var usable = sync.OnceValues(func() ([]*Kernels, []string) { return vet(supported()) })

// vet keeps the candidates that agree with their twins, and adds the twins last.
func vet(candidates []*Kernels) (passed []*Kernels, failed []string) {
	for _, k := range candidates {
		if k.passesSelfTest() {
			passed = append(passed, k)
		} else {
			failed = append(failed, k.name)
		}
	}
	return append(passed, &plain), failed
}

// Names lists the instruction sets that work on this machine, fastest first.
func Names() []string {
	var names []string
	passed, _ := usable()
	for _, k := range passed {
		names = append(names, k.name)
	}
	return names
}

// Failed lists the instruction sets that the processor claims, but that gave wrong answers.
func Failed() []string {
	_, failed := usable()
	return failed
}

// Select returns the named instruction set, or the fastest for an empty name.
func Select(name string) (*Kernels, error) {
	passed, _ := usable()
	for _, k := range passed {
		if name == "" || name == k.name {
			return k, nil
		}
	}
	return nil, fmt.Errorf("this machine cannot run the instruction set %q; it runs %s", name, strings.Join(Names(), ", "))
}
