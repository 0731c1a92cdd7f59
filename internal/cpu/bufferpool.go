package cpu

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

// bufferPool lets buffers share memory where their lives do not overlap. Stages are built in order, and a buffer
// lives from the stage that takes it to the one after which it is given back. Both passes keep to that span.
// Such a buffer may hold anything when its life begins.
type bufferPool struct {
	arena
	idle, borrowed []region
}

// region is a run of whole cache lines within one allocation.
type region struct {
	whole    []float32
	from, to int
}

func (l region) size() int { return l.to - l.from }

func (l region) first(n int) []float32 { return l.whole[l.from:][:n:n] }

// take cuts n values from the smallest idle run that has them, or allocates.
func (l *bufferPool) take(n int) region {
	n = max(1, program.CeilDiv(n, cacheLineValues)) * cacheLineValues
	best := -1
	for i, run := range l.idle {
		if run.size() >= n && (best < 0 || run.size() < l.idle[best].size()) {
			best = i
		}
	}
	if best < 0 {
		return region{l.floats(n), 0, n}
	}
	run := &l.idle[best]
	run.from += n
	return region{run.whole, run.from - n, run.from}
}

// giveBack joins a run to its idle neighbours.
func (l *bufferPool) giveBack(back region) {
	l.idle = slices.DeleteFunc(l.idle, func(run region) bool {
		touches := &run.whole[0] == &back.whole[0] && (run.to == back.from || run.from == back.to)
		if touches {
			back.from, back.to = min(back.from, run.from), max(back.to, run.to)
		}
		return touches || run.size() == 0
	})
	l.idle = append(l.idle, back)
}

// borrow returns a buffer that keeps its values only within one pass of the stage that is being built.
func (l *bufferPool) borrow(n int) []float32 {
	l.borrowed = append(l.borrowed, l.take(n))
	return l.borrowed[len(l.borrowed)-1].first(n)
}

func (l *bufferPool) releaseScratch() {
	for _, run := range l.borrowed {
		l.giveBack(run)
	}
	l.borrowed = nil
}

func (l *bufferPool) borrowMatrix(rows, columns int) simd.Matrix {
	return matrixFrom(l.borrow, rows, columns)
}
func (l *bufferPool) newMatrix(rows, columns int) simd.Matrix {
	return matrixFrom(l.floats, rows, columns)
}

func matrixFrom(allocate func(n int) []float32, rows, columns int) simd.Matrix {
	return simd.Matrix{Data: allocate(rows * staggered(columns)), Stride: staggered(columns)}
}
