package solver_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/trish"
	"github.com/trish-gpu/trish-gpu/trish/solver"
)

// signedRows returns y·z for each sample z with the label y = ±1.
func signedRows(split *sample.Samples, from, to int) []float64 {
	var rows []float64
	row := make([]float32, split.Shape.Size())
	for i := from; i < to; i++ {
		split.Sample(i, row)
		for _, v := range row {
			rows = append(rows, float64(v)*float64(2*split.Labels[i]-1))
		}
	}
	return rows
}

func score(split *sample.Samples, x []float64) (loss, accuracy float64) {
	for i, label := range split.Labels {
		z := 0.0
		columns, values := split.Sparse.Row(i)
		for j, column := range columns {
			z += x[column] * float64(values[j])
		}
		loss += math.Log1p(math.Exp(-z * float64(2*label-1)))
		if (z > 0) == (label == 1) {
			accuracy++
		}
	}
	return loss / float64(split.Len()), accuracy / float64(split.Len())
}

// The wanted values are those of the same run in NumPy: one epoch in file order, in batches of 64.
func TestA1aReferenceValues(t *testing.T) {
	dir := os.Getenv("TRISH_DATA_DIR")
	if dir == "" {
		t.Skip("TRISH_DATA_DIR is unset, so there is no a1a")
	}
	path := filepath.Join(dir, "a1a", "a1a")
	set, err := dataset.Open(path, dataset.Options{Test: path + ".t"})
	must(t, err)
	features := set.Train.Shape.Size()

	onEachMachine(t, func(t *testing.T, m machine, dtype tensor.Dtype) {
		s := solver.New(trish.Params{Alpha: 0.1, Gamma1: 22.90, Gamma2: 2.863})
		weights := dense(dtype, make([]float64, features), features)
		var norms float64
		var cases [3]int
		for from := 0; from < set.Train.Len(); from += 64 {
			// A graph has one batch size, and the last batch is short.
			g, to := G.NewGraph(), min(from+64, set.Train.Len())
			x := G.NodeFromAny(g, weights, G.WithName("x"))
			rows := G.NodeFromAny(g, dense(dtype, signedRows(set.Train, from, to), to-from, features), G.WithName("rows"))
			cost := G.Must(G.Mean(G.Must(G.Softplus(G.Must(G.Neg(G.Must(G.Mul(rows, x))))))))
			m(t, cost, x)()
			must(t, s.Step(G.NodesToValueGrads(G.Nodes{x})))
			norms += s.Last().Norm
			cases[s.Last().Case-1]++
		}
		x := numbers(weights)
		loss, _ := score(set.Train, x)
		_, accuracy := score(set.Test, x)
		t.Logf("loss %.9f, accuracy %.6f, mean norm %.9f, cases %v, ‖x‖ %.9f", loss, accuracy, norms/26, cases, trish.Norm(x))
		digits, rows := 1e-9, 1e-6
		if dtype == tensor.Float32 {
			digits, rows = 1e-6, 1e-4
		}
		if !near(loss, 0.390679205, digits) || !near(accuracy, 0.816901, rows) || !near(norms/26, 0.262356675, digits) ||
			!near(trish.Norm(x), 1.512820562, digits) || cases != [3]int{0, 23, 3} {
			t.Error("want loss 0.390679205, accuracy 0.816901, mean norm 0.262356675, cases [0 23 3], ‖x‖ 1.512820562")
		}
	})
}
