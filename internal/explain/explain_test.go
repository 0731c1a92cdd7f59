package explain

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/model"
)

// linear returns a model of the quantity 3a + b + 0c, and samples that follow it, dense or sparse.
func linear(t *testing.T, sparse bool) (score.Scorer, *sample.Samples) {
	net, err := model.New(model.Spec{Layers: "logistic", Input: model.Vector(3), Quantity: true, NoBias: true})
	if err != nil {
		t.Fatal(err)
	}
	q := &model.Quantity{Knee: 1e6, Deviation: 1e-6, Least: -100, Most: 100}
	rng, s := rand.New(rand.NewPCG(1, 1)), &sample.Samples{Shape: net.Spec.Input, Labels: make([]int32, 2000)}
	rows := &sample.Sparse{RowStart: []int64{0}}
	for range s.Labels {
		x := []float32{float32(rng.NormFloat64()), float32(rng.NormFloat64()), float32(rng.NormFloat64())}
		s.Dense, s.Targets, s.Values = append(s.Dense, x...), append(s.Targets, 3*x[0]+x[1]), append(s.Values, float64(3*x[0]+x[1]))
		rows.Columns, rows.RowStart = append(rows.Columns, 0, 1, 2), append(rows.RowStart, int64(len(s.Dense)))
	}
	if rows.Values = s.Dense; sparse {
		s.Dense, s.Sparse = nil, rows
	}
	return score.OnCPU(&model.File{Net: net, Weights: []float32{3, 1, 0}, Encoding: model.Encoding{Kind: model.TableInput, Quantity: q}}), s
}

// Shuffling a standard normal column of weight w gives an RMSE of w√2.
func TestImportanceFollowsTheWeights(t *testing.T) {
	for _, sparse := range []bool{false, true} {
		r, err := Rank(linear(t, sparse))
		if err != nil || len(r.Columns) != 3 {
			t.Fatal(r, err)
		}
		for i, weight := range []float64{3, 1, 0} {
			if c := r.Columns[i]; c.Name != "column "+"123"[i:i+1] || !(math.Abs(c.Importance-weight*math.Sqrt2) <= 0.04*weight+1e-5) {
				t.Errorf("sparse %t: place %d has %+v", sparse, i+1, c)
			}
		}
	}
}

func TestReasonsAreEachColumnsTerm(t *testing.T) {
	for _, sparse := range []bool{false, true} {
		scorer, samples := linear(t, sparse)
		why, err := NewWhy(scorer)
		if err != nil {
			t.Fatal(err)
		}
		x := make([]float32, 3)
		samples.Sample(7, x)
		reasons, err := why.Reasons(samples, 7, task.Answer{Value: samples.Values[7]})
		moved := map[string]float64{}
		for _, r := range reasons {
			moved[r.Column] = r.Moved
		}
		if err != nil || !(math.Abs(moved["column 1"]-3*float64(x[0]))+math.Abs(moved["column 2"]-float64(x[1]))+math.Abs(moved["column 3"]) < 1e-4) {
			t.Errorf("sparse %t: %v has the reasons %v, error %v", sparse, x, reasons, err)
		}
	}
}
