package study

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Size is that of a network with batch norm. Behind one, all that counts of a step is its share of the weights,
// so every search is centred on the share that suits spectral steps.
type Size struct {
	Parameters int `json:"parameters"`
	// Norm is that of its initial weights.
	Norm float64 `json:"norm"`
}

// sizeOf returns nil for a network without batch norm.
func sizeOf(net *model.Network) *Size {
	if !slices.ContainsFunc(net.Layers, func(l model.Layer) bool { return l.Kind == model.BatchNorm }) {
		return nil
	}
	// A network may have no weights but the zeros of its output layer.
	return &Size{net.Params, recipe.RoundTo(max(trish.Norm(net.Init(0, 0)), 1), 2)}
}

// centre returns the step size around which an optimizer is searched.
func (p *Design) centre(o Optimizer, meanNorm float64) float64 {
	method, share := o.method(0), recipe.SpectralAlpha(p.searchSteps())
	switch {
	case o.Kind == optim.Spectral && !p.linear():
		return share
	case p.Size == nil:
		return method.LikelyAlpha(meanNorm, p.linear())
	case method.Direction() == optim.AlongMoments:
		return share * p.Size.Norm / math.Sqrt(float64(p.Size.Parameters))
	default:
		return method.AlphaForLength(share*p.Size.Norm, meanNorm)
	}
}

func (p *Design) searchSteps() int {
	if p.Search.Steps > 0 {
		return min(p.Search.Steps, p.Steps)
	}
	return p.Steps
}
