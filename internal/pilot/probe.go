package pilot

import (
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
)

// ProbeAlpha returns the paper's step size for the run of SG that measures G.
func ProbeAlpha(linear bool) float64 {
	if linear {
		return 0.1
	}
	return 0.01
}

// Probe turns settings into those of that run: plain SG, whose evaluation costs next to nothing.
func Probe(s recipe.Settings, alpha float64) recipe.Settings {
	s.Optimizer = optim.Method{Kind: optim.SGD, WeightDecay: s.Optimizer.WeightDecay}
	s.Alpha, s.Gamma1, s.Gamma2 = alpha, 0, 0
	s.Schedule, s.Growth = recipe.Schedule{Kind: recipe.Constant}, recipe.Growth{Kind: recipe.NoGrowth}
	s.EvalEvery, s.EvalLast, s.EvalSamples = recipe.EvalOnlyAtEnd, 0, 1
	return s
}
