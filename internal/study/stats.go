package study

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/trish-gpu/trish-gpu/internal/run"
)

// Sample describes one measure over the seeds. A seed whose run diverged has NaN, and counts in
// no other field. The deviation and the interval are NaN with fewer than two values.
type Sample struct {
	Values []run.Number `json:"values"`
	Mean   run.Number   `json:"mean"`
	StdDev run.Number   `json:"std_dev"`
	// Low and High bound the 95% confidence interval of the mean, from Student's t.
	Low  run.Number `json:"low"`
	High run.Number `json:"high"`
}

func describe(values []run.Number) Sample {
	known := slices.DeleteFunc(collect(values, func(v run.Number) float64 { return float64(v) }), math.IsNaN)
	mean, deviation, reach := stat.Mean(known, nil), math.NaN(), math.NaN()
	if n := float64(len(known)); n > 1 {
		deviation = stat.StdDev(known, nil)
		reach = distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * stat.StdErr(deviation, n)
	}
	return Sample{values, run.Number(mean), run.Number(deviation), run.Number(mean - reach), run.Number(mean + reach)}
}

// minus pairs two samples by seed. Runs of one seed share their start and their batches, so the
// differences vary less than the values do.
func (s Sample) minus(other Sample) Sample {
	differences := slices.Clone(s.Values)
	for i := range differences {
		differences[i] -= other.Values[i]
	}
	return describe(differences)
}

// sign is 1 or −1 if the whole interval lies on that side of 0, and otherwise 0.
func (s Sample) sign() int {
	switch {
	case s.Low > 0:
		return 1
	case s.High < 0:
		return -1
	default:
		return 0
	}
}
