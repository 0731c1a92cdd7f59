package main

import (
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// sumRow fills total with the sum of what add makes of each of n values. It keeps 16 sums at either width,
// so that both give the same bits, and overwrites registers 0 and 1.
func (e *emitter) sumRow(x, n, total reg.Register, add func(value op.Mem, sum reg.Register)) {
	for i := range 16 / e.lanes {
		e.zero(e.v(i))
	}
	e.sweep("sum", n, 16, func(index reg.Register) {
		for i := range 16 / e.lanes {
			add(element(x, index).Offset(i*e.vectorBytes()), e.v(i))
		}
	})
	y0, y1 := vectorRegister(0, reg.S256), vectorRegister(1, reg.S256)
	x0, x1 := vectorRegister(0, reg.S128), vectorRegister(1, reg.S128)
	if e.wide() {
		e.VEXTRACTF32X8(op.U8(1), e.v(0), y1)
	}
	e.VADDPS(y1, y0, y0)
	e.VEXTRACTF128(op.U8(1), y0, x1)
	e.VADDPS(x1, x0, x0)
	e.VHADDPS(x0, x0, x0)
	e.VHADDPS(x0, x0, x0)
	e.VBROADCASTSS(x0, total)
}

func (e *emitter) layerNorm() {
	e.kernel("layerNorm", "func(y, x, scale, shift *float32, rows, n int, share, epsilon float32)")
	y, x, scale, shift, n := e.load("y"), e.load("x"), e.load("scale"), e.load("shift"), e.load("n")
	mean, factor, t, u := e.v(2), e.v(3), e.v(4), e.v(5)
	share, epsilon := e.broadcast("share", 6), e.broadcast("epsilon", 7)
	e.repeat("rows", e.arg("rows"), func() {
		e.sumRow(x, n, mean, func(value op.Mem, sum reg.Register) { e.VADDPS(value, sum, sum) })
		e.VMULPS(share, mean, mean)
		e.sumRow(x, n, factor, func(value op.Mem, sum reg.Register) {
			e.VSUBPS(value, mean, t)
			e.VFMADD231PS(t, t, sum)
		})
		e.VFMADD213PS(epsilon, share, factor)
		e.VSQRTPS(factor, factor)
		e.VMOVUPS(e.constant(1), t)
		e.VDIVPS(factor, t, factor)
		e.sweepPlaces([]reg.Register{y, x, scale, shift}, n, e.lanes, func(m []op.Mem) {
			e.VMOVUPS(m[1], t)
			e.VSUBPS(mean, t, t)
			e.VMULPS(m[2], factor, u)
			e.VFMADD213PS(m[3], u, t)
			e.VMOVUPS(t, m[0])
		})
		e.LEAQ(element(x, n), x)
		e.LEAQ(element(y, n), y)
	})
	e.finish()
}

// softmax takes 16 columns, each in its own lane, so it needs no sum across a vector and no mask.
func (e *emitter) softmax() {
	e.kernel("softmax", "func(x *float32, xRow, rows int)")
	xRow := e.load("xRow")
	// A stream's x is its columns' maximum, and its to their sum.
	eachRow := func(body func(place func(stream) op.Mem)) {
		x := e.load("x")
		e.repeat("rows", e.arg("rows"), func() {
			body(func(s stream) op.Mem { return at(x, s.offset) })
			e.ADDQ(xRow, x)
		})
	}
	first := e.load("x")
	e.eachStream(func(s stream) {
		e.VMOVUPS(at(first, s.offset), s.x)
		e.zero(s.to)
	})
	eachRow(func(place func(stream) op.Mem) {
		e.eachStream(func(s stream) { e.VMAXPS(place(s), s.x, s.x) })
	})
	eachRow(func(place func(stream) op.Mem) {
		e.eachStream(func(s stream) {
			e.VMOVUPS(place(s), s.u)
			e.VSUBPS(s.x, s.u, s.u)
		})
		e.exp2(e.eachStream)
		e.eachStream(func(s stream) {
			e.VMOVUPS(s.exp, place(s))
			e.VADDPS(s.exp, s.to, s.to)
		})
	})
	e.eachStream(func(s stream) {
		e.VMOVUPS(e.constant(1), s.t)
		e.VDIVPS(s.to, s.t, s.to)
	})
	eachRow(func(place func(stream) op.Mem) {
		e.eachStream(func(s stream) {
			e.VMULPS(place(s), s.to, s.t)
			e.VMOVUPS(s.t, place(s))
		})
	})
	e.finish()
}
