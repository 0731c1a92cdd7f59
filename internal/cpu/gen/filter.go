package main

import (
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// filterBytes takes two runs of bytes in a round.
func (e *emitter) filterBytes() {
	const fractionBits = 22 // simd.FilterBits
	e.kernel("filterBytes", "func(dst, src *byte, srcRow int, weights *int32, taps, n int, half int32)")
	dst, src, srcRow := e.load("dst"), e.load("src"), e.load("srcRow")
	vectors, weight, t, zero := 2*run/e.lanes, e.v(8), e.v(9), e.v(10)
	e.zero(zero)
	e.sweep("bytes", e.arg("n"), 2*run, func(index reg.Register) {
		row, weights := e.GP64(), e.load("weights")
		e.LEAQ(op.Mem{Base: src, Index: index, Scale: 1}, row)
		for i := range vectors {
			e.broadcast("half", i)
		}
		e.repeat("taps", e.arg("taps"), func() {
			e.VPBROADCASTD(at(weights, 0), weight)
			for i := range vectors {
				e.VPMOVZXBD(at(row, i*e.lanes), t)
				e.VPMULLD(weight, t, t)
				e.VPADDD(t, e.v(i), e.v(i))
			}
			e.ADDQ(op.U8(4), weights)
			e.ADDQ(srcRow, row)
		})
		for i := range vectors {
			to, sum := op.Mem{Base: dst, Index: index, Scale: 1, Disp: i * e.lanes}, e.v(i)
			e.VPSRAD(op.U8(fractionBits), sum, sum)
			if e.wide() {
				e.VPMAXSD(zero, sum, sum)
				e.VPMOVUSDB(sum, to)
				continue
			}
			low, high := vectorRegister(i, reg.S128), vectorRegister(9, reg.S128)
			e.VEXTRACTI128(op.U8(1), sum, high)
			e.VPACKSSDW(high, low, low)
			e.VPACKUSWB(low, low, low)
			e.VMOVQ(low, to)
		}
	})
	e.finish()
}
