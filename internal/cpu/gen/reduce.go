package main

import (
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// run is the number of values that a round of a row's loop takes at either width, so that both give the same bits.
const run = 32

// rowsAtOnce is simd's.
const rowsAtOnce = 8

func (e *emitter) eachVector(body func(i int)) {
	for i := range run / e.lanes {
		body(i)
	}
}

// sweepRow visits the vectors of a row of n values. i is a vector's place in its run.
func (e *emitter) sweepRow(x, n reg.Register, body func(i int, value op.Mem)) {
	e.sweep("values", n, run, func(index reg.Register) {
		e.eachVector(func(i int) { body(i, element(x, index).Offset(i*e.vectorBytes())) })
	})
}

// reduce combines the lanes of a run, which is in the first registers, and returns a register whose first lane has the result.
func (e *emitter) reduce(combine func(a, b, result reg.Register)) reg.Register {
	for half := run / e.lanes / 2; half > 0; half /= 2 {
		for i := range half {
			combine(e.v(half+i), e.v(i), e.v(i))
		}
	}
	y0, y1 := vectorRegister(0, reg.S256), vectorRegister(1, reg.S256)
	x0, x1 := vectorRegister(0, reg.S128), vectorRegister(1, reg.S128)
	if e.wide() {
		e.VEXTRACTF32X8(op.U8(1), e.v(0), y1)
		combine(y1, y0, y0)
	}
	e.VEXTRACTF128(op.U8(1), y0, x1)
	combine(x1, x0, x0)
	for _, swap := range []op.U8{0b01_00_11_10, 0b10_11_00_01} {
		e.VSHUFPS(swap, x0, x0, x1)
		combine(x1, x0, x0)
	}
	return x0
}

// sumRow is the sum of what add makes of each of a row's values, as reduce returns it.
func (e *emitter) sumRow(x, n reg.Register, add func(value op.Mem, sum reg.Register)) reg.Register {
	e.eachVector(func(i int) { e.zero(e.v(i)) })
	e.sweepRow(x, n, func(i int, value op.Mem) { add(value, e.v(i)) })
	return e.reduce(func(a, b, sum reg.Register) { e.VADDPS(a, b, sum) })
}

// eachRow is one pass over the rows of the argument x. A routine makes each of its passes over all
// its rows before the next, so that one row's wait for a sum overlaps with the next row's work.
func (e *emitter) eachRow(stride op.Op, body func(x, row reg.Register)) {
	x := e.load("x")
	e.sweep("rows", e.arg("rows"), 1, func(row reg.Register) {
		body(x, row)
		e.ADDQ(stride, x)
	})
}

// perRow reserves a value for each row, and returns what addresses one.
func (e *emitter) perRow() func(row reg.Register) op.Mem {
	values := e.AllocLocal(4 * rowsAtOnce)
	return func(row reg.Register) op.Mem { return values.Idx(row, 4) }
}

// loadWidth returns the argument n, and that many values in bytes.
func (e *emitter) loadWidth() (n, bytes reg.Register) {
	n, bytes = e.load("n"), e.load("n")
	e.SHLQ(op.U8(2), bytes)
	return n, bytes
}
