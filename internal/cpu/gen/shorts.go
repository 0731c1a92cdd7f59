package main

import (
	"fmt"

	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These are simd's ShortDepth, ShortPanel and shortLength.
const (
	shortDepth  = 384
	shortPanel  = 32
	shortLength = 32000
)

const (
	pairBytes     = 4
	shortRowBytes = shortDepth / 2 * pairBytes
	cacheLine     = 64
)

// shortProduct computes two vectors of a panel's columns, in tiles of as many rows as the registers hold.
func (e *emitter) shortProduct() {
	e.kernel("shortProduct", "func(a *[2]int16, rowScales *float32, m, pairs int, b *[2]int16, columnScales, c *float32, cRow int, "+
		"start *float32, startRow, aheadStep int)")
	fmt.Fprintf(e.table, "shortColumns: %d,\n", 2*e.lanes)
	tallest := 6
	if e.wide() {
		tallest = 12
	}
	// The next panel follows this one in memory.
	ahead := e.load("pairs")
	e.IMUL3Q(op.U32(shortPanel*pairBytes), ahead, ahead)
	e.ADDQ(e.arg("b"), ahead)
	for rows := tallest; rows > 0; rows-- {
		top, lower := e.here("tile"), e.newLabel("lower")
		e.CMPQ(e.arg("m"), op.U8(rows))
		e.JLT(lower)
		e.shortTile(rows, ahead)
		e.SUBQ(op.U8(rows), e.arg("m"))
		e.JMP(top)
		e.Label(string(lower))
	}
	e.finish()
}

// shortTile moves a, rowScales, c and start past its rows.
func (e *emitter) shortTile(rows int, ahead reg.Register) {
	const pairsPerRound = 2
	sum := func(row, vector int) reg.Register { return e.v(2*row + vector) }
	column, scalar, spare := func(vector int) reg.Register { return e.v(2*rows + vector) }, e.v(2*rows+2), e.v(2*rows+3)

	c, cRow := e.load("c"), e.load("cRow")
	for row := range rows {
		e.zero(sum(row, 0))
		e.zero(sum(row, 1))
		for offset := 0; offset < 2*e.vectorBytes(); offset += cacheLine {
			e.PREFETCHT0(at(c, offset))
		}
		e.ADDQ(cRow, c)
	}

	a, b, left, aheadStep := e.load("a"), e.load("b"), e.load("pairs"), e.load("aheadStep")
	top := e.here("product")
	for pair := range pairsPerRound {
		for vector := range 2 {
			e.VMOVUPS(at(b, pair*shortPanel*pairBytes+vector*e.vectorBytes()), column(vector))
		}
		for row := range rows {
			e.VPBROADCASTD(at(a, row*shortRowBytes+pair*pairBytes), scalar)
			for vector := range 2 {
				if e.wide() {
					e.VPDPWSSD(column(vector), scalar, sum(row, vector))
				} else {
					e.VPMADDWD(column(vector), scalar, spare)
					e.VPADDD(spare, sum(row, vector), sum(row, vector))
				}
			}
		}
	}
	e.PREFETCHT1(at(ahead, 0))
	e.ADDQ(aheadStep, ahead)
	e.ADDQ(op.U32(pairsPerRound*pairBytes), a)
	e.ADDQ(op.U32(pairsPerRound*shortPanel*pairBytes), b)
	e.SUBQ(op.U8(pairsPerRound), left)
	e.JNZ(top)

	c, start, startRow, rowScales, columnScales := e.load("c"), e.load("start"), e.load("startRow"), e.load("rowScales"), e.load("columnScales")
	for vector := range 2 {
		e.VMOVUPS(at(columnScales, vector*e.vectorBytes()), column(vector))
	}
	for row := range rows {
		e.VBROADCASTSS(at(rowScales, 4*row), scalar)
		for vector := range 2 {
			s := sum(row, vector)
			e.VCVTDQ2PS(s, s)
			e.VMULPS(scalar, s, s)
			e.VFMADD213PS(at(start, vector*e.vectorBytes()), column(vector), s)
			e.VMOVUPS(s, at(c, vector*e.vectorBytes()))
		}
		e.ADDQ(cRow, c)
		e.ADDQ(startRow, start)
	}
	e.MOVQ(c, e.arg("c"))
	e.MOVQ(start, e.arg("start"))
	e.ADDQ(op.U32(rows*shortRowBytes), e.arg("a"))
	e.ADDQ(op.U32(4*rows), e.arg("rowScales"))
}

func (e *emitter) quantize() {
	e.kernel("quantize", "func(dst *[2]int16, scales, x *float32, xRow, rows, n int)")
	dst, scales, x, n := e.load("dst"), e.load("scales"), e.load("x"), e.load("n")
	factor, length := e.v(2), e.v(3)
	e.repeat("rows", e.arg("rows"), func() {
		e.sumRow(x, n, factor, func(value op.Mem, sum reg.Register) {
			e.VMOVUPS(value, length)
			e.VFMADD231PS(length, length, sum)
		})
		e.VADDPS(e.constant(1e-30), factor, factor)
		e.VSQRTPS(factor, length)
		e.VMULPS(e.constant(1.0/shortLength), length, e.v(0))
		e.VMOVSS(vectorRegister(0, reg.S128), at(scales, 0))
		e.VMOVUPS(e.constant(shortLength), factor)
		e.VDIVPS(length, factor, factor)
		e.sweep("values", n, 16, func(index reg.Register) {
			for i := range 16 / e.lanes {
				e.VMULPS(element(x, index).Offset(i*e.vectorBytes()), factor, e.v(i))
				e.VCVTPS2DQ(e.v(i), e.v(i))
			}
			to := op.Mem{Base: dst, Index: index, Scale: 2}
			if e.wide() {
				e.VPMOVSDW(e.v(0), to)
				return
			}
			// Packing interleaves the two vectors' halves.
			e.VPACKSSDW(e.v(1), e.v(0), e.v(0))
			e.VPERMQ(op.U8(0b11_01_10_00), e.v(0), e.v(0))
			e.VMOVUPS(e.v(0), to)
		})
		e.ADDQ(op.U32(shortRowBytes), dst)
		e.ADDQ(op.U8(4), scales)
		e.ADDQ(e.arg("xRow"), x)
	})
	e.finish()
}
