package simd

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/program"
)

// trial runs routines on x, and leaves all that they give in y, which starts as a copy of x.
type trial struct {
	// tolerance is 0 where small integers make every sum exact.
	tolerance float64
	run       func(k *Kernels, y, x []float32)
}

// rounding allows for routines that divide, or multiply by fractions, in another order than their twins.
const rounding = 1e-4

// passesSelfTest runs each routine beside its twin, so that a wrong answer on a processor or
// emulator that we never tried is caught at start-up.
func (k *Kernels) passesSelfTest() bool {
	x := make([]float32, (maxSide*maxSide+1)*Lanes)
	for i := range x {
		x[i] = float32(i*i%13 - 6)
	}
	got, want := slices.Clone(x), slices.Clone(x)
	for _, t := range trials() {
		copy(got, x)
		copy(want, x)
		t.run(k, got, x)
		t.run(&plain, want, x)
		for i, w := range want {
			if !(math.Abs(float64(got[i]-w)) <= t.tolerance*(1+math.Abs(float64(w)))) {
				return false
			}
		}
	}
	return true
}

// trials reaches every width, scheme and transform. A test fails for a routine that it leaves out.
func trials() []trial {
	var list []trial
	add := func(tolerance float64, run func(k *Kernels, y, x []float32)) {
		list = append(list, trial{tolerance, run})
	}
	for columns := Lanes; columns <= MaxCompressedColumns; columns += Lanes {
		add(0, func(k *Kernels, y, x []float32) {
			// The rows are as many as fit, to reach the kernels' full and short tiles.
			c := Matrix{y, columns}
			k.Multiply(&Product{Rows: min(11, len(y)/columns), Columns: columns, Terms: Strided(3, 2), A: Matrix{x, 7}, B: Matrix{x, 70}, C: c, Start: c})
		})
		add(0, func(k *Kernels, y, x []float32) {
			a, c := NewCompressed(5, 9), Matrix{y, columns}
			a.Fill(Matrix{append(make([]float32, 12), x[:5*9]...), 9}, 5, 9)
			k.MultiplyCompressed(&CompressedProduct{A: &a, Rows: 5, Columns: columns, B: Matrix{x, 70}, C: c, Start: c})
		})
	}
	for _, stride := range []int{1, 3, Lanes, 2 * Lanes} {
		// One vector of columns has taller tiles for these strides.
		add(0, func(k *Kernels, y, x []float32) {
			c := Matrix{y, Lanes}
			k.Multiply(&Product{Rows: 26, Columns: Lanes, Terms: Strided(3, 2), A: Matrix{x, stride}, B: Matrix{x, 70}, C: c, Start: c})
		})
	}
	for columns := Lanes; columns <= 4*Lanes; columns += Lanes {
		add(0, func(k *Kernels, y, x []float32) {
			rows := []int32{0, 3}
			k.GatherRows(y[6*columns:][:columns], Matrix{x, 70}, rows, x)
			k.ScatterRows(Matrix{y, columns}, rows, x, x[1:][:columns])
		})
	}
	add(0, func(k *Kernels, y, x []float32) {
		k.GateRows(Matrix{y, 40}, Matrix{x, 33}, Matrix{x[3:], 35}, 3, 2*Lanes, 2)
		k.DropRows(NewMask(1, 3*Lanes, 1<<30, 2), []program.Noise{7, 8}, Matrix{y[130:], 40}, Lanes, 2*Lanes)
	})
	for i := range Schemes {
		for t := range transformCount {
			tolerance := 0.0
			if t == Filter || t == FilterGrad {
				tolerance = rounding
			}
			add(tolerance, func(k *Kernels, y, x []float32) {
				k.TransformRun(&Schemes[i], t, &Grid{y, maxSide * Lanes, Lanes}, &Grid{x, maxSide * Lanes, Lanes}, Lanes, Run{2, Lanes, 3})
			})
		}
	}
	for _, maximum := range []bool{false, true} {
		add(0, func(k *Kernels, y, x []float32) {
			pool := NewPool(PoolShape{Maximum: maximum, ReLU: true, Adds: maximum, Rows: 2, Columns: 2, Stride: 2, Width: 2, Channels: Lanes, ImageRow: 4 * Lanes})
			routes := make([]uint32, 2*Lanes)
			k.Pool(pool, y, routes, x)
			k.Unpool(pool, x, routes, y[len(y)/2:])
		})
	}
	add(0, func(k *Kernels, y, x []float32) { k.Transpose(Matrix{y, Lanes}, Matrix{x, Lanes}, Lanes, Lanes) })
	add(0, func(k *Kernels, y, x []float32) { k.Mix(y[1:], 2, x, 3) })
	add(0, func(k *Kernels, y, x []float32) { k.Gate(y[1:], x[1:], x) })
	add(0, func(k *Kernels, y, x []float32) { y[0] = float32(k.SumSquares(x, new(Lanewise))) })
	add(rounding, func(k *Kernels, y, _ []float32) {
		const n = 2 * Lanes
		square := y[2*n:][:n]
		for i := range square {
			square[i] *= square[i]
		}
		k.Adam(y[:n], y[n:], square, AdamStep{Beta1: 0.9, Beta2: 0.75, Epsilon: 0.5, Unbias: 3})
	})
	add(rounding, func(k *Kernels, y, x []float32) {
		var powers, exponents [Lanes]float64
		for i := range exponents {
			exponents[i] = float64(x[i]) / 4
		}
		k.Exp(powers[:], exponents[:])
		for i, power := range powers {
			y[i] = float32(power)
		}
	})
	for _, f := range []Smooth{GELU, SiLU} {
		add(rounding, func(k *Kernels, y, x []float32) {
			k.Activate(f, y[:2*Lanes], x)
			k.ActivateGradient(f, y[2*Lanes:][:2*Lanes], x[1:], x)
		})
	}
	add(0, func(k *Kernels, y, x []float32) {
		const n = 4 * Lanes
		a, sums := &Scaling{x[1:][:n/2], x[2:]}, make([]float64, n)
		k.Normalize(y[:n], x, a, x[3:])
		k.Blend(y[n:], x[6:][:n], x, a, &Scaling{x[4:], x[5:]})
		k.Drop(NewMask(3, n/2, 1<<30, 2), 7, 1, y[2*n:][:n], x)
		k.AddMoments(sums, x[:n], x[1:])
		for i, sum := range sums {
			y[3*n+i] = float32(sum)
		}
	})
	// The second depth is one that folds.
	for depth, rows := range map[int]int{ShortPanel: 13, 3 * ShortPanel: 2} {
		add(rounding, func(k *Kernels, y, x []float32) {
			a, b, c := NewShorts(rows), NewShortPanels(depth, ShortPanel), Matrix{y, ShortPanel}
			k.QuantizeRows(&a, Matrix{x, 7}, rows, depth)
			k.QuantizeColumns(&b, Matrix{x[3:], 5}, depth, ShortPanel)
			k.MultiplyShorts(c, c, &a, &b)
		})
	}
	add(rounding, func(k *Kernels, y, x []float32) {
		const n = 2 * ShortPanel
		k.LayerNorm(y[:n], x, x[1:][:ShortPanel], x[2:], 0.5)
		k.Softmax(y[n:][:n], ShortPanel)
		k.PolynomialGELU(y[2*n:][:n])
	})
	add(0, func(k *Kernels, y, x []float32) {
		src, dst := make([]byte, 5*Lanes), make([]byte, 4*Lanes+3)
		for i := range src {
			src[i] = byte(128 + 21*x[i])
		}
		k.FilterBytes(dst, src, 5, []int32{-1 << 20, 3 << 21, -1<<20 + 999})
		for i, sample := range dst {
			y[i] = float32(sample)
		}
	})
	return list
}
