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
	shortLength = 16000
)

const (
	pairBytes     = 4
	shortRowBytes = shortDepth / 2 * pairBytes
	panelRowBytes = shortPanel * pairBytes
	cacheLine     = 64
)

const shortSignature = "func(a *[2]int16, rowScales *float32, rowCross *int32, m, pairs, third int, " +
	"b *[2]int16, columnScales *float32, columnCross *int32, c *float32, cRow int, start *float32, startRow, aheadStep int)"

func (e *emitter) shorts() {
	e.quantizeRows()
	e.quantizeColumns()
	fmt.Fprintf(e.table, "shortColumns: %d,\n", 2*e.lanes)
	e.shortProduct("shortProduct", false)
	if e.wide() {
		e.shortProduct("foldedProduct", true)
		e.rowCross()
		e.columnCross()
	}
}

// shortProduct computes two vectors of a panel's columns, in tiles of as many rows as the registers hold.
func (e *emitter) shortProduct(name string, folded bool) {
	e.kernel(name, shortSignature)
	heights := []int{6, 5, 4, 3, 2, 1}
	if e.wide() {
		heights = append([]int{12}, heights...)
	}
	// The next panel follows this one in memory.
	ahead := e.load("pairs")
	e.IMUL3Q(op.U32(panelRowBytes), ahead, ahead)
	e.ADDQ(e.arg("b"), ahead)
	for _, rows := range heights {
		top, lower := e.here("tile"), e.newLabel("lower")
		e.CMPQ(e.arg("m"), op.U8(rows))
		e.JLT(lower)
		t := shortTile{e, rows}
		t.begin(folded)
		t.multiply(folded, ahead)
		t.store()
		e.SUBQ(op.U8(rows), e.arg("m"))
		e.JMP(top)
		e.Label(string(lower))
	}
	e.finish()
}

// shortTile is some rows of two vectors of sums. Each of its steps moves the arguments that it reads past those rows.
type shortTile struct {
	*emitter
	rows int
}

func (e shortTile) sum(row, vector int) reg.Register { return e.v(2*row + vector) }

func (e shortTile) spare(i int) reg.Register { return e.v(2*e.rows + i) }

// begin starts the sums at zero, or at minus the cross terms that folding will add.
func (e shortTile) begin(folded bool) {
	c, cRow := e.load("c"), e.load("cRow")
	for row := range e.rows {
		e.zero(e.sum(row, 0))
		e.zero(e.sum(row, 1))
		for offset := 0; offset < 2*e.vectorBytes(); offset += cacheLine {
			e.PREFETCHT0(at(c, offset))
		}
		e.ADDQ(cRow, c)
	}
	if !folded {
		return
	}
	rowCross, columnCross := e.load("rowCross"), e.load("columnCross")
	for vector := range 2 {
		e.VPSUBD(at(columnCross, vector*e.vectorBytes()), e.sum(0, vector), e.spare(0))
		for row := range e.rows {
			e.VPSUBD_BCST(at(rowCross, 4*row), e.spare(0), e.sum(row, vector))
		}
	}
	e.ADDQ(op.U32(4*e.rows), e.arg("rowCross"))
}

// terms points to a pair of terms in both factors.
type terms struct{ a, b reg.Register }

func (e shortTile) broadcast(t terms, row, pair int, to reg.Register) {
	e.VPBROADCASTD(at(t.a, row*shortRowBytes+pair*pairBytes), to)
}

func (e shortTile) columns(t terms, pair, firstSpare int) {
	for vector := range 2 {
		e.VMOVUPS(at(t.b, pair*panelRowBytes+vector*e.vectorBytes()), e.spare(firstSpare+vector))
	}
}

func (e shortTile) direct(t terms, pair int) {
	e.columns(t, pair, 0)
	for row := range e.rows {
		e.broadcast(t, row, pair, e.spare(2))
		for vector := range 2 {
			if sum := e.sum(row, vector); e.wide() {
				e.VPDPWSSD(e.spare(vector), e.spare(2), sum)
			} else {
				e.VPMADDWD(e.spare(vector), e.spare(2), e.spare(3))
				e.VPADDD(e.spare(3), sum, sum)
			}
		}
	}
}

func (e shortTile) fold(first, second terms) {
	e.columns(first, 0, 0)
	e.columns(second, 0, 2)
	for row := range e.rows {
		e.broadcast(first, row, 0, e.spare(4))
		e.broadcast(second, row, 0, e.spare(5))
		for vector := range 2 {
			e.VPADDW(e.spare(2+vector), e.spare(4), e.spare(6))
			e.VPADDW(e.spare(vector), e.spare(5), e.spare(7))
			e.VPDPWSSD(e.spare(6), e.spare(7), e.sum(row, vector))
		}
	}
}

// multiply takes two pairs in a round, or where it folds one from each third.
func (e shortTile) multiply(folded bool, ahead reg.Register) {
	cursors, step := []terms{{e.load("a"), e.load("b")}}, 2
	for ; folded && len(cursors) < 3; step = 1 {
		last, next := cursors[len(cursors)-1], terms{e.load("third"), e.GP64()}
		e.IMUL3Q(op.U32(panelRowBytes), next.a, next.b)
		e.ADDQ(last.b, next.b)
		e.LEAQ(element(last.a, next.a), next.a)
		cursors = append(cursors, next)
	}
	left, aheadStep := e.load("pairs"), e.load("aheadStep")
	top := e.here("product")
	if folded {
		e.fold(cursors[0], cursors[1])
		e.direct(cursors[2], 0)
	} else {
		e.direct(cursors[0], 0)
		e.direct(cursors[0], 1)
	}
	e.PREFETCHT1(at(ahead, 0))
	e.ADDQ(aheadStep, ahead)
	for _, t := range cursors {
		e.ADDQ(op.U32(step*pairBytes), t.a)
		e.ADDQ(op.U32(step*panelRowBytes), t.b)
	}
	e.SUBQ(op.U8(step*len(cursors)), left)
	e.JNZ(top)
	e.ADDQ(op.U32(e.rows*shortRowBytes), e.arg("a"))
}

func (e shortTile) store() {
	c, cRow, start, startRow := e.load("c"), e.load("cRow"), e.load("start"), e.load("startRow")
	rowScales, columnScales := e.load("rowScales"), e.load("columnScales")
	for vector := range 2 {
		e.VMOVUPS(at(columnScales, vector*e.vectorBytes()), e.spare(vector))
	}
	for row := range e.rows {
		e.VBROADCASTSS(at(rowScales, 4*row), e.spare(2))
		for vector := range 2 {
			sum := e.sum(row, vector)
			e.VCVTDQ2PS(sum, sum)
			e.VMULPS(e.spare(2), sum, sum)
			e.VFMADD213PS(at(start, vector*e.vectorBytes()), e.spare(vector), sum)
			e.VMOVUPS(sum, at(c, vector*e.vectorBytes()))
		}
		e.ADDQ(cRow, c)
		e.ADDQ(startRow, start)
	}
	e.MOVQ(c, e.arg("c"))
	e.MOVQ(start, e.arg("start"))
	e.ADDQ(op.U32(4*e.rows), e.arg("rowScales"))
}
