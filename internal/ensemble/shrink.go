package ensemble

import (
	"math"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/model"
)

// Networks are shrunk only after each so many steps, since that takes their weights out of the engine.
const shrinkEvery = 8

// shrinkage is the proximal step of an L1 penalty on an ensemble's first layer. Spectral steps treat all
// directions alike, and this lets the inputs that tell nothing fade. Its zero value does nothing.
type shrinkage struct {
	layer    model.Layer
	strength float64
}

func shrinkageOf(plan recipe.Plan, rows int) shrinkage {
	if !plan.IsEnsemble() || plan.Optimizer.Kind != optim.Spectral || plan.Freeze {
		return shrinkage{}
	}
	// The more batches the data holds, the less of a step is chance.
	const share, fewBatches = 0.5, 32
	return shrinkage{plan.Net.Layers[0], share * min(1, math.Sqrt(fewBatches*float64(plan.BatchSize)/float64(rows))) * shrinkEvery}
}

// stepsLeft returns how many steps may follow these before it is due.
func (s shrinkage) stepsLeft(taken int) int {
	if s.strength == 0 {
		return math.MaxInt
	}
	return shrinkEvery - taken%shrinkEvery
}

func (s shrinkage) apply(state engine.State, alpha float64) {
	if s.strength == 0 || state.Steps%shrinkEvery != 0 {
		return
	}
	// A step moves a weight by about α/√inputs.
	cut, weights := float32(s.strength*alpha/math.Sqrt(float64(s.layer.In.Size()))), s.layer.Weight.Of(state.Weights)
	for i, w := range weights {
		// Without a branch, which would be a coin toss: this is w less its part within ±cut.
		weights[i] = w - (abs(w+cut)-abs(w-cut))/2
	}
}

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
