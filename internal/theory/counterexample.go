package theory

import (
	"math"
	"math/rand/v2"

	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/trish"
)

// In the counter-example f(x) = x, and g is rareGradient with probability 1/3, so that E g = 1.
const (
	rareGradient   = 6
	commonGradient = -1.5
	driftAlpha     = 0.25
	driftSteps     = 100
)

// counterExample shows that normalising every step climbs where TRish descends.
func counterExample(step rule, runs int, random *rand.Rand) []Drift {
	normalized := func(g float64) float64 {
		s, _ := optim.Method{Kind: optim.Normalized}.Scale(trish.Params{}, math.Abs(g), 0)
		return -s * g
	}
	with := func(gamma1, gamma2 float64) func(float64) float64 {
		return func(g float64) float64 {
			x := []float64{0}
			if _, err := step(x, []float64{g}, trish.Params{Alpha: driftAlpha, Gamma1: gamma1, Gamma2: gamma2}); err != nil {
				return math.NaN()
			}
			return x[0] / driftAlpha
		}
	}
	return []Drift{
		drift("normalised steps", 1.0/3, normalized, runs, random),
		drift("TRish, γ1 = 1, γ2 = 1/2", -1.0/3, with(1, 1.0/2), runs, random),
		drift("TRish, γ1 = 1/4, γ2 = 1/6", -1.0/12, with(1.0/4, 1.0/6), runs, random),
	}
}

// drift takes move, which gives the step for a gradient in units of α.
func drift(name string, stated float64, move func(g float64) float64, runs int, random *rand.Rand) Drift {
	rare, common := move(rareGradient), move(commonGradient)
	exact := rare/3 + 2*common/3
	d := Drift{
		Rule: name, Stated: stated, Exact: metrics.Number(exact), Holds: math.Abs(exact-stated) < 1e-12,
		Measured: make([]metrics.Number, driftSteps+1),
	}
	for range runs {
		x := 0.0
		for k := 1; k <= driftSteps; k++ {
			if random.IntN(3) == 0 {
				x += rare
			} else {
				x += common
			}
			d.Measured[k] += metrics.Number(x / float64(runs))
		}
	}
	return d
}
