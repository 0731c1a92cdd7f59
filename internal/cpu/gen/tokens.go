package main

import (
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (e *emitter) layerNorm() {
	e.kernel("layerNorm", "func(y, x, scale, shift *float32, rows, n int, share, epsilon float32)")
	y, scale, shift, means, factors := e.load("y"), e.load("scale"), e.load("shift"), e.perRow(), e.perRow()
	n, rowBytes := e.loadWidth()
	mean, factor, t, u := e.v(4), e.v(5), e.v(6), e.v(7)
	e.eachRow(rowBytes, func(x, row reg.Register) {
		sum := e.sumRow(x, n, func(value op.Mem, sum reg.Register) { e.VADDPS(value, sum, sum) })
		e.VMULSS(e.arg("share"), sum, sum)
		e.VMOVSS(sum, means(row))
	})
	e.eachRow(rowBytes, func(x, row reg.Register) {
		e.VBROADCASTSS(means(row), mean)
		squares := e.sumRow(x, n, func(value op.Mem, sum reg.Register) {
			e.VSUBPS(value, mean, t)
			e.VFMADD231PS(t, t, sum)
		})
		e.VMULSS(e.arg("share"), squares, squares)
		e.VADDSS(e.arg("epsilon"), squares, squares)
		e.VSQRTPS(squares, squares)
		e.invert(squares, vectorRegister(1, reg.S128))
		e.VMOVSS(squares, factors(row))
	})
	e.eachRow(rowBytes, func(x, row reg.Register) {
		e.VBROADCASTSS(means(row), mean)
		e.VBROADCASTSS(factors(row), factor)
		e.sweepPlaces([]reg.Register{y, x, scale, shift}, n, e.lanes, func(m []op.Mem) {
			e.VMOVUPS(m[1], t)
			e.VSUBPS(mean, t, t)
			e.VMULPS(m[2], factor, u)
			e.VFMADD213PS(m[3], u, t)
			e.VMOVUPS(t, m[0])
		})
		e.ADDQ(rowBytes, y)
	})
	e.finish()
}

// hold loads constants into the registers from first up.
func (e *emitter) hold(first int, values ...float64) (registers []reg.Register) {
	for i, value := range values {
		e.VMOVUPS(e.constant(value), e.v(first+i))
		registers = append(registers, e.v(first+i))
	}
	return registers
}

// horner evaluates a polynomial whose coefficients are in registers, from the highest power down.
func (e *emitter) horner(coefficients []reg.Register, x, result reg.Register) {
	e.VMOVAPS(coefficients[0], result)
	for _, c := range coefficients[1:] {
		e.VFMADD213PS(c, x, result)
	}
}

func (e *emitter) softmax() {
	e.kernel("softmax", "func(x *float32, rows, n int)")
	n, rowBytes := e.loadWidth()
	held, each, u, whole, power := e.perRow(), e.v(4), e.v(5), e.v(6), e.v(7)
	// Adding rounder leaves the nearest integer, with the exponent's bias, in the lowest bits.
	// The series is within 4e-6 of 2ᵘ from −½ to ½.
	constants := e.hold(8, -127, 3<<22+127, 0.009570102, 0.05591786, 0.24024745, 0.6931218, 0.99999926)
	floor, rounder, series := constants[0], constants[1], constants[2:]
	e.eachRow(rowBytes, func(x, row reg.Register) {
		e.eachVector(func(i int) { e.VMOVUPS(at(x, 0), e.v(i)) })
		e.sweepRow(x, n, func(i int, value op.Mem) { e.VMAXPS(value, e.v(i), e.v(i)) })
		e.VMOVSS(e.reduce(func(a, b, larger reg.Register) { e.VMAXPS(a, b, larger) }), held(row))
	})
	e.eachRow(rowBytes, func(x, row reg.Register) {
		e.VBROADCASTSS(held(row), each)
		total := e.sumRow(x, n, func(value op.Mem, sum reg.Register) {
			e.VMOVUPS(value, u)
			e.VSUBPS(each, u, u)
			e.VMAXPS(u, floor, u) // In this order a NaN stays.
			e.VADDPS(rounder, u, whole)
			e.VSUBPS(rounder, whole, power)
			e.VSUBPS(power, u, u)
			e.VPSLLD(op.U8(23), whole, whole)
			e.horner(series, u, power)
			e.VMULPS(whole, power, power)
			e.VMOVUPS(power, value)
			e.VADDPS(power, sum, sum)
		})
		e.invert(total, vectorRegister(1, reg.S128))
		e.VMOVSS(total, held(row))
	})
	e.eachRow(rowBytes, func(x, row reg.Register) {
		e.VBROADCASTSS(held(row), each)
		e.sweepRow(x, n, func(_ int, value op.Mem) {
			e.VMULPS(value, each, u)
			e.VMOVUPS(u, value)
		})
	})
	e.finish()
}

func (e *emitter) polynomialGELU() {
	e.kernel("polynomialGELU", "func(x *float32, n int)")
	x, t, tail := e.v(0), e.v(1), e.v(2)
	constants := e.hold(3, 0, 5, -0.00019051125, 0.0019364751, -0.0010998503, -0.03173116, -0.091486388, 0.91700276)
	zero, reach, root := constants[0], constants[1], constants[2:]
	e.sweepRow(e.load("x"), e.load("n"), func(_ int, value op.Mem) {
		e.VMOVUPS(value, x)
		e.VSUBPS(x, zero, t)
		e.VMAXPS(x, t, t)
		e.VMINPS(t, reach, t)
		e.horner(root, t, tail)
		for range 3 {
			e.VMULPS(tail, tail, tail)
		}
		e.VMAXPS(x, zero, x)
		e.VFNMADD231PS(t, tail, x)
		e.VMOVUPS(x, value)
	})
	e.finish()
}
