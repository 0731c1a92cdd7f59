package main

import (
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// toScale turns a sum of squares into the value of one integer step, and leaves no row of zeros with a step of zero.
func (e *emitter) toScale(squares reg.Register) {
	e.VADDPS(e.constant(1e-30), squares, squares)
	e.VSQRTPS(squares, squares)
	e.VMULPS(e.constant(1.0/shortLength), squares, squares)
}

func (e *emitter) invert(x, spare reg.Register) {
	e.VMOVUPS(e.constant(1), spare)
	e.VDIVPS(x, spare, x)
}

func (e *emitter) round(value op.Mem, factor, result reg.Register) {
	e.VMULPS(value, factor, result)
	e.VCVTPS2DQ(result, result)
}

func (e *emitter) quantizeRows() {
	e.kernel("quantizeRows", "func(dst *[2]int16, scales, x *float32, xRow, rows, n int)")
	dst, scales, n, factors := e.load("dst"), e.load("scales"), e.load("n"), e.perRow()
	t, factor := e.v(4), e.v(5)
	e.eachRow(e.arg("xRow"), func(x, row reg.Register) {
		squares := e.sumRow(x, n, func(value op.Mem, sum reg.Register) {
			e.VMOVUPS(value, t)
			e.VFMADD231PS(t, t, sum)
		})
		e.toScale(squares)
		e.VMOVSS(squares, element(scales, row))
		e.invert(squares, vectorRegister(1, reg.S128))
		e.VMOVSS(squares, factors(row))
	})
	e.eachRow(e.arg("xRow"), func(x, row reg.Register) {
		e.VBROADCASTSS(factors(row), factor)
		e.sweep("values", n, 2*e.lanes, func(index reg.Register) {
			for i := range 2 {
				e.round(element(x, index).Offset(i*e.vectorBytes()), factor, e.v(i))
			}
			to := op.Mem{Base: dst, Index: index, Scale: 2}
			if e.wide() {
				e.VPMOVSDW(e.v(0), vectorRegister(0, reg.S256))
				e.VPMOVSDW(e.v(1), vectorRegister(1, reg.S256))
				e.VMOVUPS(vectorRegister(0, reg.S256), to)
				e.VMOVUPS(vectorRegister(1, reg.S256), to.Offset(32))
				return
			}
			// Packing interleaves the two vectors' halves.
			e.VPACKSSDW(e.v(1), e.v(0), e.v(0))
			e.VPERMQ(op.U8(0b11_01_10_00), e.v(0), e.v(0))
			e.VMOVUPS(e.v(0), to)
		})
		e.ADDQ(op.U32(shortRowBytes), dst)
	})
	e.finish()
}

// quantizeColumns fills one panel.
func (e *emitter) quantizeColumns() {
	e.kernel("quantizeColumns", "func(dst *[2]int16, scales, x *float32, xRow, pairs int)")
	dst, scales, xRow := e.load("dst"), e.load("scales"), e.load("xRow")
	low, high := e.v(8), e.v(9)
	eachPair := func(body func(i int, first, second op.Mem)) {
		x := e.load("x")
		e.repeat("pairs", e.arg("pairs"), func() {
			e.eachVector(func(i int) {
				first := at(x, i*e.vectorBytes())
				body(i, first, first.Idx(xRow, 1))
			})
			e.LEAQ(op.Mem{Base: x, Index: xRow, Scale: 2}, x)
		})
	}
	e.eachVector(func(i int) {
		e.zero(e.v(i))
		e.zero(e.v(4 + i))
	})
	eachPair(func(i int, first, second op.Mem) {
		e.VMOVUPS(first, low)
		e.VFMADD231PS(low, low, e.v(i))
		e.VMOVUPS(second, high)
		e.VFMADD231PS(high, high, e.v(4+i))
	})
	e.eachVector(func(i int) {
		e.VADDPS(e.v(4+i), e.v(i), e.v(i))
		e.toScale(e.v(i))
		e.VMOVUPS(e.v(i), at(scales, i*e.vectorBytes()))
		e.invert(e.v(i), low)
	})
	eachPair(func(i int, first, second op.Mem) {
		e.round(first, e.v(i), low)
		e.round(second, e.v(i), high)
		e.VPSLLD(op.U8(16), low, low)
		e.VPSRLD(op.U8(16), low, low)
		e.VPSLLD(op.U8(16), high, high)
		e.VPADDD(low, high, high)
		e.VMOVUPS(high, at(dst, 0))
		e.ADDQ(op.U8(e.vectorBytes()), dst)
	})
	e.finish()
}

// rowCross sums the products of each row's first third with its second.
func (e *emitter) rowCross() {
	e.kernel("rowCross", "func(sums *int32, x *[2]int16, rows, third int)")
	sums, third, second := e.load("sums"), e.load("third"), e.GP64()
	e.eachRow(op.U32(shortRowBytes), func(x, row reg.Register) {
		e.LEAQ(element(x, third), second)
		e.eachVector(func(i int) { e.zero(e.v(i)) })
		e.sweepPlaces([]reg.Register{x, second}, third, e.lanes, func(m []op.Mem) {
			e.VMOVUPS(m[0], e.v(2))
			e.VPDPWSSD(m[1], e.v(2), e.v(0))
		})
		e.VMOVSS(e.reduce(func(a, b, sum reg.Register) { e.VPADDD(a, b, sum) }), element(sums, row))
	})
	e.finish()
}

// columnCross is rowCross for one panel.
func (e *emitter) columnCross() {
	e.kernel("columnCross", "func(sums *int32, b *[2]int16, third int)")
	sums, b, apart := e.load("sums"), e.load("b"), e.load("third")
	e.IMUL3Q(op.U32(panelRowBytes), apart, apart)
	e.eachVector(func(i int) { e.zero(e.v(i)) })
	e.repeat("pairs", e.arg("third"), func() {
		e.eachVector(func(i int) {
			first := at(b, i*e.vectorBytes())
			e.VMOVUPS(first, e.v(2))
			e.VPDPWSSD(first.Idx(apart, 1), e.v(2), e.v(i))
		})
		e.ADDQ(op.U32(panelRowBytes), b)
	})
	e.eachVector(func(i int) { e.VMOVUPS(e.v(i), at(sums, i*e.vectorBytes())) })
	e.finish()
}
