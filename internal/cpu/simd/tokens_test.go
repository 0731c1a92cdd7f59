package simd

import (
	"math"
	"testing"
)

func TestShortProducts(t *testing.T) {
	// A sum of squares in another order may round a value to the next integer.
	againstTwin(t, 5e-3, func(k *Kernels, s *source) {
		rows, depth, columns := s.between(1, 31), ShortPanel*s.between(1, ShortDepth/ShortPanel), ShortPanel*s.between(1, 2)
		a, b, c := NewShorts(rows), NewShortPanels(depth, columns), s.matrix(rows, columns)
		k.QuantizeRows(&a, s.matrix(rows, depth), rows, depth)
		k.QuantizeColumns(&b, s.matrix(depth, columns), depth, columns)
		k.MultiplyShorts(c, []Matrix{c, {s.floats(columns), 0}}[s.IntN(2)], &a, &b)
	})
}

// A row times itself has the largest sum. One that is zero but for the same place in two thirds has the largest folded values.
func TestShortProductsNeverOverflow(t *testing.T) {
	const n = ShortDepth
	x, turned := Matrix{make([]float32, ShortPanel*n), n}, Matrix{make([]float32, n*ShortPanel), ShortPanel}
	for i := range n {
		x.Data[i], x.Data[n+i], x.Data[2*n+i] = 1e6, -1e6, 1e-6*float32(i%5-2)
	}
	x.Data[3*n], x.Data[4*n+n/3], x.Data[5*n], x.Data[6*n+n/3] = 7, 7, -7, -7
	plain.Transpose(turned, x, ShortPanel, n)
	dot := func(i, j int) (sum float64) {
		for term := range n {
			sum += float64(x.Data[i*n+term]) * float64(x.Data[j*n+term])
		}
		return sum
	}
	for _, k := range append(supported(), &plain) {
		a, b, c := NewShorts(ShortPanel), NewShortPanels(n, ShortPanel), Matrix{make([]float32, ShortPanel*ShortPanel), ShortPanel}
		k.QuantizeRows(&a, x, ShortPanel, n)
		k.QuantizeColumns(&b, turned, n, ShortPanel)
		k.MultiplyShorts(c, c, &a, &b)
		for place, got := range c.Data {
			i, j := place/ShortPanel, place%ShortPanel
			if !(math.Abs(float64(got)-dot(i, j)) <= 2e-3*math.Sqrt(dot(i, i)*dot(j, j))) {
				t.Fatalf("%s: row %d times row %d is %g, want %g", k.name, i, j, got, dot(i, j))
			}
		}
	}
}

func TestLayerNormAndSoftmax(t *testing.T) {
	againstTwin(t, 2e-5, func(k *Kernels, s *source) {
		rows, n := s.between(1, 20), ShortPanel*s.between(1, 4)
		k.LayerNorm(s.floats(rows*n), s.floats(rows*n), s.floats(n), s.floats(n), 1e-3)
		scores, spread := s.floats(rows*n), float32(s.between(1, 100))
		for i := range scores {
			scores[i] *= spread
		}
		scores[s.IntN(len(scores))] = float32(math.Inf(-1))
		k.Softmax(scores, n)
	})
}

func TestPolynomialGELUIsGELU(t *testing.T) {
	for _, k := range append(supported(), &plain) {
		x, want := make([]float32, 4096), make([]float32, 4096)
		for i := range x {
			x[i] = float32(i-2048) / 250
		}
		x[0], x[1], x[2] = -1e30, 1e30, nan
		plain.Activate(GELU, want, x)
		k.PolynomialGELU(x)
		if i := firstDifference(x, want, 2e-6); i >= 0 {
			t.Errorf("%s: value %d is %g, want %g", k.name, i, x[i], want[i])
		}
	}
}

func TestFilterBytes(t *testing.T) {
	againstTwin(t, 0, func(k *Kernels, s *source) {
		n, weights := s.between(1, 200), make([]int32, s.between(1, 6))
		for i := range weights {
			weights[i] = int32(s.between(-1<<21, 3<<21) / len(weights))
		}
		stride := n + s.IntN(5)
		src, dst, shown := make([]byte, (len(weights)-1)*stride+n), make([]byte, n+guard), s.floats(n+guard)
		for i := range src {
			src[i] = byte(s.IntN(256))
		}
		k.FilterBytes(dst[:n], src, stride, weights)
		for i, sample := range dst {
			shown[i] = float32(sample)
		}
	})
}
