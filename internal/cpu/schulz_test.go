package cpu

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/trish"
)

// orthogonalized takes a matrix of (input, output) through an orthogonalizer whose scratch space holds NaN.
func orthogonalized(t *testing.T, matrix []float32, outputs, threads int, isa string) []float32 {
	t.Helper()
	kernels, err := simd.Select(isa)
	if err != nil {
		t.Fatal(err)
	}
	m, at := &machine{Kernels: kernels, workers: newWorkers(threads), grads: slices.Clone(matrix)}, placed{outputs: outputs, panel: outputs}
	defer m.workers.close()
	at.Len = len(matrix)
	o := newOrthogonalizer(m, []placed{at})
	for _, run := range m.borrowed {
		for i := range run.whole {
			run.whole[i] = float32(math.NaN())
		}
	}
	o.orthogonalize(at, trish.Norm(matrix))
	return m.grads
}

// The iteration amplifies rounding errors most in a direction of low rank.
func TestOrthogonalizingKeepsItsDigits(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 12))
	shapes := [][2]int{{128, 128}, {20, 128}, {300, 128}, {400, 256}}
	for range 20 {
		shapes = append(shapes, [2]int{1 + rng.IntN(150), 1 + rng.IntN(150)})
	}
	for i, shape := range shapes {
		inputs, outputs, rank := shape[0], shape[1], []int{1, 2, 40, 1}[i%4]
		matrix, row := make([]float32, inputs*outputs), make([]float32, outputs)
		for range rank {
			for j := range row {
				row[j] = float32(rng.NormFloat64() * rng.Float64())
			}
			for dst := range slices.Chunk(matrix, outputs) {
				factor := float32(rng.NormFloat64())
				for j, x := range row {
					dst[j] += factor * x
				}
			}
		}
		exact, gradient := make([]float64, len(matrix)), make([]float64, len(matrix))
		for j, x := range matrix {
			gradient[j] = float64(x)
		}
		plain := optim.Plain{Method: optim.Method{Kind: optim.Spectral}, Trained: []optim.Tensor{{Rows: inputs, Columns: outputs, Role: optim.Matrix}}}
		if _, err := plain.Step(exact, gradient, testParams); err != nil {
			t.Fatal(err)
		}
		got, want := orthogonalized(t, matrix, outputs, 1, ""), make([]float32, len(matrix))
		scale := -trish.Norm(got) / trish.Norm(exact)
		for j, x := range exact {
			want[j] = float32(scale * x)
		}
		relative := relativeError(got, want)
		if t.Logf("%v, rank %d: %.1e", shape, rank, relative); !(relative < 1e-4) {
			t.Errorf("%v, rank %d: the relative error is %.2g", shape, rank, relative)
		}
		isa := map[string]string{"avx512": "avx2"}[simd.Names()[0]]
		if threads := 2 + i%5; !slices.Equal(orthogonalized(t, matrix, outputs, threads, isa), got) {
			t.Errorf("%v: %d threads and %q give other bits", shape, threads, isa)
		}
	}
}
