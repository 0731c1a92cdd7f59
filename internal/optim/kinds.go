package optim

import (
	"fmt"
	"math"
	"strings"

	"github.com/trish-gpu/trish-gpu/trish"
)

// Kind names an optimizer.
type Kind string

// The optimizers, each with its factor s.
const (
	TRish       Kind = "trish"        // γ1, 1/‖d‖ or γ2
	SGD         Kind = "sgd"          // 1
	Clipped     Kind = "clipped"      // min(γ1, 1/‖d‖): TRish with no case 3
	Normalized  Kind = "normalized"   // 1/‖d‖, or 0 for a zero gradient
	AdaGradNorm Kind = "adagrad-norm" // 1/√Σ‖d‖² over the steps so far, or 0 while that is 0
	Adam        Kind = "adam"         // 1
	AdamW       Kind = "adamw"        // 1
	Spectral    Kind = "spectral"     // as TRish
)

// Direction is what α multiplies. An engine has one update for each.
type Direction int

// The directions.
const (
	AlongGradient Direction = iota // u
	AlongVelocity                  // v, which a momentum puts in the place of u
	AlongMoments                   // Adam's first moment over the root of its second
	AlongSpectral                  // each tensor's own, as spectral.go defines it
)

var slots = [...]int{AlongGradient: 0, AlongVelocity: 1, AlongMoments: 2, AlongSpectral: 1}

// optimizer is all that sets one kind apart.
type optimizer struct {
	kind Kind
	// gammas is 1 if it uses γ1, and 2 if it uses γ2 as well.
	gammas    int
	direction Direction
	// decoupled says that weight decay shrinks the weights, and is no part of the gradient.
	decoupled bool
	scale     func(p trish.Params, norm, squaredNorms float64) (float64, trish.Case)
	// likelyAlpha gives steps of about this length.
	likelyAlpha func(length, meanNorm float64, linear bool) float64
	// networkAlpha is 0 unless one α is known to suit most networks.
	networkAlpha float64
}

var optimizers = []optimizer{
	{kind: TRish, gammas: 2, scale: threeCases, likelyAlpha: alphaIsLength},
	{
		kind: SGD, scale: unscaled,
		likelyAlpha: func(length, meanNorm float64, _ bool) float64 { return length / meanNorm },
	},
	{
		kind: Clipped, gammas: 1, likelyAlpha: alphaIsLength,
		scale: func(p trish.Params, norm, _ float64) (float64, trish.Case) {
			return trish.Params{Gamma1: p.Gamma1}.Scale(norm)
		},
	},
	{
		kind: Normalized, likelyAlpha: alphaIsLength,
		scale: func(_ trish.Params, norm, _ float64) (float64, trish.Case) { return reciprocal(norm), 0 },
	},
	{
		kind: AdaGradNorm,
		scale: func(_ trish.Params, _, squares float64) (float64, trish.Case) {
			return reciprocal(math.Sqrt(squares)), 0
		},
		// Its k-th step is about α/√k long.
		likelyAlpha: func(length, _ float64, _ bool) float64 { return 5 * length },
	},
	// Its authors propose this α, and it is PyTorch's default.
	{kind: Adam, direction: AlongMoments, scale: unscaled, likelyAlpha: adamAlpha, networkAlpha: 0.001},
	{kind: AdamW, direction: AlongMoments, decoupled: true, scale: unscaled, likelyAlpha: adamAlpha, networkAlpha: 0.001},
	{kind: Spectral, gammas: 2, direction: AlongSpectral, scale: threeCases, likelyAlpha: alphaIsLength},
}

func threeCases(p trish.Params, norm, _ float64) (float64, trish.Case) { return p.Scale(norm) }

func unscaled(trish.Params, float64, float64) (float64, trish.Case) { return 1, 0 }

func alphaIsLength(length, _ float64, _ bool) float64 { return length }

// adamAlpha ignores the length, since Adam's α is a step for each coordinate.
func adamAlpha(_, _ float64, linear bool) float64 {
	if linear {
		return 0.05
	}
	return 0.002
}

func reciprocal(x float64) float64 {
	if x == 0 {
		return 0
	}
	return 1 / x
}

// Kinds lists every optimizer.
var Kinds = func() (kinds []Kind) {
	for _, row := range optimizers {
		kinds = append(kinds, row.kind)
	}
	return kinds
}()

// row is empty for a kind that Method.Validate refuses.
func (k Kind) row() optimizer {
	for _, row := range optimizers {
		if row.kind == k {
			return row
		}
	}
	return optimizer{}
}

// UsesGamma1 reports whether the optimizer reads γ1.
func (k Kind) UsesGamma1() bool { return k.row().gammas >= 1 }

// UsesGamma2 reports whether the optimizer reads γ2.
func (k Kind) UsesGamma2() bool { return k.row().gammas >= 2 }

// NetworkAlpha returns the step size that a network takes on a named data set, or 0 if there is none.
func (k Kind) NetworkAlpha() float64 { return k.row().networkAlpha }

// Names lists the optimizers that pass a test, or all of them if it is nil.
func Names(test func(Kind) bool) (names []string) {
	for _, kind := range Kinds {
		if test == nil || test(kind) {
			names = append(names, string(kind))
		}
	}
	return names
}

// ParseKind finds an optimizer by name.
func ParseKind(name string) (Kind, error) {
	if Kind(name).row().kind == "" {
		return "", fmt.Errorf("unknown optimizer %q; choose from %s", name, strings.Join(Names(nil), ", "))
	}
	return Kind(name), nil
}
