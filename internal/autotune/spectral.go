package autotune

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/trish"
)

// SpectralAlpha returns the step size of a network's spectral run. It is a share of each layer's size,
// so in a run of under 100 steps it stops growing, before a step would wipe out the ones before it.
func SpectralAlpha(steps int) float64 {
	return RoundTo(3/math.Sqrt(float64(max(steps, 100))), 4)
}

// chooseSpectral needs no pilots: α follows from the run's length, and G from its first steps.
func (p *pilots) chooseSpectral(ctx context.Context) (recipe.Settings, error) {
	s := p.settings
	if s.Alpha == 0 && s.Averages() {
		// Its momentum is greater, and its batches are noisier.
		s.Alpha = SpectralAlpha(p.runSteps) / 2
	} else if s.Alpha == 0 {
		s.Alpha, s.Schedule.Kind = defaultSpectralAlpha(s, p.runSteps), cmp.Or(s.Schedule.Kind, recipe.Linear)
	}
	if s.HasParams() {
		return s, nil
	}
	const share, fewest, most = 32, 4, 24
	const wideBand = 1e12
	schedule := s.StepParams(p.runSteps)
	stats, err := p.takeSteps(ctx, p.order, min(max(p.runSteps/share, fewest), most, p.runSteps), func(k int) trish.Params {
		return trish.Params{Alpha: schedule.At(1 + k).Alpha, Gamma1: wideBand, Gamma2: 1 / wideBand}
	})
	// If these steps diverge, so will the run, which says where.
	if err != nil && !errors.Is(err, trish.ErrNotFinite) {
		return s, err
	}
	// Behind an output layer of zeros, the first gradients say little of the later ones.
	return p.withGammas(s, cmp.Or(meanNorm(stats[len(stats)/2:]), 1)), nil
}
