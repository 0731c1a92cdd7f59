package main

import (
	"math"

	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// stream is the registers of one vector's way through a smooth function.
type stream struct {
	// offset is that of its values, in bytes.
	offset           int
	x, exp, t, u, to reg.Register
}

// smooth emits GELU and SiLU, which are both x times a gate from 0 to 1, and their gradients.
func (e *emitter) smooth() {
	for _, f := range []struct {
		name string
		// gate leaves the gate in to, and if slope is set its derivative in exp.
		gate func(each func(func(stream)), slope bool)
	}{{"gelu", e.normalGate}, {"silu", e.logisticGate}} {
		e.kernel(f.name, "func(y, x *float32, n int)")
		e.interleaved([]string{"y", "x"}, func(m []op.Mem, each func(func(stream))) {
			each(func(s stream) { e.VMOVUPS(m[1].Offset(s.offset), s.x) })
			f.gate(each, false)
			each(func(s stream) {
				e.VMULPS(s.x, s.to, s.to)
				e.VMOVUPS(s.to, m[0].Offset(s.offset))
			})
		})
		e.kernel(f.name+"Gradient", "func(dx, dy, x *float32, n int)")
		e.interleaved([]string{"dx", "dy", "x"}, func(m []op.Mem, each func(func(stream))) {
			each(func(s stream) { e.VMOVUPS(m[2].Offset(s.offset), s.x) })
			f.gate(each, true)
			each(func(s stream) {
				e.VFMADD231PS(s.x, s.exp, s.to)
				e.VMULPS(m[1].Offset(s.offset), s.to, s.to)
				e.VMOVUPS(s.to, m[0].Offset(s.offset))
			})
		})
	}
}

// interleaved is elementwise for long chains of operations. It takes 16 values at either width, so with
// AVX2 two vectors go through each step together.
func (e *emitter) interleaved(arrays []string, body func(m []op.Mem, each func(func(stream)))) {
	e.zero(e.v(zeroRegister))
	e.eachPlace(arrays, 16, func(m []op.Mem) {
		body(m, func(step func(stream)) {
			for i := range 16 / e.lanes {
				step(stream{i * e.vectorBytes(), e.v(5 * i), e.v(5*i + 1), e.v(5*i + 2), e.v(5*i + 3), e.v(5*i + 4)})
			}
		})
	})
}

const zeroRegister = 14

// normalGate is Φ, by formula 7.1.26 of Abramowitz and Stegun, whose error in Φ is below 1e-7.
func (e *emitter) normalGate(each func(func(stream)), slope bool) {
	const p = 0.3275911
	tail := []float64{1.061405429 / 2, -1.453152027 / 2, 1.421413741 / 2, -0.284496736 / 2, 0.254829592 / 2}
	each(func(s stream) {
		e.VMULPS(e.constant(-math.Log2E/2), s.x, s.u)
		e.VMULPS(s.x, s.u, s.u)
	})
	e.exp2(each)
	each(func(s stream) {
		e.negativeSize(s.x, s.t)
		e.VMOVUPS(e.constant(1), s.u)
		e.VFMADD132PS(e.constant(-p/math.Sqrt2), s.u, s.t)
		e.VDIVPS(s.t, s.u, s.t)
	})
	e.polynomial(each, tail, func(s stream) (x, result reg.Register) { return s.t, s.to })
	each(func(s stream) {
		e.VMULPS(s.exp, s.t, s.t)
		e.VMULPS(s.t, s.to, s.to)
		e.VSUBPS(s.to, s.u, s.u)
		e.above(s.x, e.v(zeroRegister))
		e.takeWhere(s.u, s.to)
		if slope {
			e.VMULPS(e.constant(1/math.Sqrt(2*math.Pi)), s.exp, s.exp)
		}
	})
}

// logisticGate takes exp(−|x|), which cannot overflow.
func (e *emitter) logisticGate(each func(func(stream)), slope bool) {
	each(func(s stream) {
		e.negativeSize(s.x, s.u)
		e.VMULPS(e.constant(math.Log2E), s.u, s.u)
	})
	e.exp2(each)
	each(func(s stream) {
		e.VMOVUPS(e.constant(1), s.u)
		e.VADDPS(s.exp, s.u, s.t)
		e.VDIVPS(s.t, s.u, s.t)
		e.VMULPS(s.exp, s.t, s.to)
		if slope {
			e.VMULPS(s.to, s.t, s.exp)
		}
		e.above(s.x, e.v(zeroRegister))
		e.takeWhere(s.t, s.to)
	})
}

// negativeSize sets dst to −|x|.
func (e *emitter) negativeSize(x, dst reg.Register) {
	e.VSUBPS(x, e.v(zeroRegister), dst)
	e.VMINPS(x, dst, dst)
}

// exp2 sets exp to 2 to the power u, for u up to 0. It is exactly 0 from −127 down. It overwrites t and u.
func (e *emitter) exp2(each func(func(stream))) {
	// Adding this rounds to an integer, and leaves that with the exponent's bias in the lowest bits.
	const rounder, degree = 3<<22 + 127, 6
	series := make([]float64, degree+1)
	for k, term := 0, 1.0; k <= degree; k, term = k+1, term*math.Ln2/float64(k+1) {
		series[degree-k] = term
	}
	each(func(s stream) {
		e.VMAXPS(e.constant(-127), s.u, s.u)
		e.VADDPS(e.constant(rounder), s.u, s.t)
		e.VSUBPS(e.constant(rounder), s.t, s.exp)
		e.VSUBPS(s.exp, s.u, s.u)
		e.VPSLLD(op.U8(23), s.t, s.t)
	})
	e.polynomial(each, series, func(s stream) (x, result reg.Register) { return s.u, s.exp })
	each(func(s stream) { e.VMULPS(s.t, s.exp, s.exp) })
}

// polynomial takes its coefficients from the highest power down.
func (e *emitter) polynomial(each func(func(stream)), coefficients []float64, registers func(stream) (x, result reg.Register)) {
	for i, c := range coefficients {
		each(func(s stream) {
			if x, result := registers(s); i == 0 {
				e.VMOVUPS(e.constant(c), result)
			} else {
				e.VFMADD213PS(e.constant(c), x, result)
			}
		})
	}
}
