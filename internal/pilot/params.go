// Package pilot measures the step parameters that a plan leaves open, in short runs on the training rows.
package pilot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Complete returns the plan with α and the gammas. It works on the run's own engine, and leaves that as it found it.
// notef is told of pilots that take long.
func Complete(ctx context.Context, e engine.Trainer, plan recipe.Plan, train *sample.Samples, notef func(string, ...any)) (recipe.Plan, error) {
	p, err := newPilots(e, plan, train)
	if err != nil {
		return plan, err
	}
	choose := p.choose
	if plan.Optimizer.Kind == optim.Spectral && !plan.Linear() {
		choose = p.chooseSpectral
	} else if plan.Convolves() {
		p.notef = notef
		notef("Choosing the parameters, in at most %d steps.", p.budget)
	}
	params, err := choose(ctx, trish.Params{Alpha: plan.Alpha, Gamma1: plan.Gamma1, Gamma2: plan.Gamma2})
	if err != nil {
		return plan, fmt.Errorf("choosing the parameters: %w", err)
	}
	plan, err = plan.WithParams(params)
	return plan, cmp.Or(err, e.SetState(p.start))
}

func (p *pilots) choose(ctx context.Context, params trish.Params) (trish.Params, error) {
	length, g, err := p.measureScale(ctx)
	if err != nil {
		return params, err
	}
	if params = p.withGammas(params, g); params.Alpha != 0 {
		return params, nil
	}
	guess := p.alphaFor(length, trish.Params{Gamma1: params.Gamma1, Gamma2: cmp.Or(params.Gamma2, params.Gamma1/16)}, g)
	best, err := searchAlpha(guess, p.count, func(alpha float64) (float64, error) {
		params.Alpha = alpha
		return p.score(ctx, params)
	})
	params.Alpha = recipe.RoundTo(best*p.shrinkage(), 2)
	return params, err
}

// chooseSpectral needs no pilots: α follows from the run's length, and G from its first steps.
func (p *pilots) chooseSpectral(ctx context.Context, params trish.Params) (trish.Params, error) {
	params.Alpha = cmp.Or(params.Alpha, p.plan.SpectralAlpha())
	if params.Gamma1 != 0 && (params.Gamma2 != 0 || !p.plan.UsesGamma2()) {
		return params, nil
	}
	const share, fewest, most = 32, 4, 24
	const wideBand = 1e12
	steps, schedule := p.plan.TotalSteps, p.schedule(params)
	probe := min(max(steps/share, fewest), most, steps)
	// Behind an output layer of zeros, the first gradients say little of the later ones.
	from := probe / 2
	stats, err := p.takeSteps(ctx, p.withEveryClass(from, probe), probe, func(k int) trish.Params {
		return trish.Params{Alpha: schedule.At(1 + k).Alpha, Gamma1: wideBand, Gamma2: 1 / wideBand}
	})
	// If these steps diverge, so will the run, which says where.
	if err != nil && !errors.Is(err, trish.ErrNotFinite) {
		return params, err
	}
	var g float64
	for _, stat := range stats[min(from, len(stats)):] {
		g += stat.Norm / float64(len(stats)-from)
	}
	return p.withGammas(params, cmp.Or(g, 1)), nil
}

// withEveryClass returns the order of the samples, with a row of each class that these steps would miss put into one of
// their batches. Without a rare class G is far too small, and batches that hold only noise then take whole steps.
func (p *pilots) withEveryClass(from, to int) []int32 {
	order := slices.Clone(p.order)
	if to*p.batchSize > len(order) {
		return order
	}
	met := map[int32]bool{}
	for _, row := range order[from*p.batchSize : to*p.batchSize] {
		met[p.labels[row]] = true
	}
	for _, row := range p.order {
		if from < to && !met[p.labels[row]] {
			order[from*p.batchSize], met[p.labels[row]] = row, true
			from++
		}
	}
	return order
}

// GammasFor returns the gammas that suit a mean gradient norm.
func GammasFor(g float64, linear bool) trish.Params {
	band := trish.ParamsFor(0, g)
	if !linear {
		// A network's first gradients are many times G, and steps as many times α would kill it.
		band.Gamma2 /= 4
	}
	return band
}

// withGammas fills in the gammas that are missing.
func (p *pilots) withGammas(params trish.Params, g float64) trish.Params {
	band := GammasFor(g, p.plan.Linear())
	if p.plan.Optimizer.Kind.UsesGamma1() {
		params.Gamma1 = cmp.Or(params.Gamma1, recipe.RoundTo(max(band.Gamma1, 16*params.Gamma2), 4))
	}
	if p.plan.UsesGamma2() {
		params.Gamma2 = cmp.Or(params.Gamma2, recipe.RoundTo(min(band.Gamma2, params.Gamma1/16), 4))
	}
	return params
}

// measureScale returns a step length that suits the problem's scale, and G, the mean gradient norm
// over some steps of that length. A fixed step size would suit one scale of the features only.
func (p *pilots) measureScale(ctx context.Context) (length, g float64, err error) {
	loss, gradient, err := p.engine.Gradient(p.order[:p.batchSize])
	if err != nil {
		return 0, 0, err
	}
	if g = trish.Norm(gradient); !finite(g) || !finite(loss) {
		return 0, 0, errors.New("the first gradient is not finite; scale the features down, or the initial weights")
	}
	// A gradient of 0 says nothing of the scale.
	loss, g = cmp.Or(loss, 1), cmp.Or(g, 1)
	// Over the distance loss/g, the first slope would take the loss to 0.
	length = loss / g / 4
	if size := trish.Norm(p.start.Weights); !p.plan.Linear() && size > 0 {
		// A network may start on a plateau, whose slope misleads.
		length = min(loss/g, size/100)
	}
	const wideBand = 1000
	params := trish.Params{Gamma1: wideBand / g, Gamma2: 1 / (wideBand * g)}
	params.Alpha = p.alphaFor(length, params, g)
	stats, err := p.takeSteps(ctx, p.order, p.phaseSteps, func(int) trish.Params { return params })
	norm := meanNorm(stats)
	if errors.Is(err, trish.ErrNotFinite) || err == nil && norm == 0 {
		return length, g, nil
	}
	return length, norm, err
}

// alphaFor returns the α at which gradients of norm g move the weights by about length a step.
func (p *pilots) alphaFor(length float64, gammas trish.Params, g float64) float64 {
	method := p.plan.Optimizer
	if method.Direction() == optim.AlongMoments {
		// Adam moves each weight by about a third of α.
		return 3 * length / math.Sqrt(float64(len(p.start.Weights)))
	}
	// AdaGrad's steps shrink, so its α is set for a later one.
	const laterStep = 16
	scale, _ := method.Scale(gammas, g, laterStep*g*g)
	return length * (1 - method.Momentum) / (scale * g)
}

// searchAlpha looks for the α of the least loss in so many trials. From a guess it goes by factors
// of √10 until the loss rises, and then narrows in on the best. A diverged trial's loss is +Inf.
func searchAlpha(guess float64, trials int, lossAt func(alpha float64) (float64, error)) (float64, error) {
	// A slight gain is noise, or on data that separates it is overconfidence.
	const slightShare, slightGain = 0.01, 0.003
	// Places and strides count decades from the guess.
	const firstStride, finestStride = 1.0 / 2, 1.0 / 8
	alphaAt := func(place float64) float64 { return recipe.RoundTo(guess*math.Pow(10, place), 2) }
	best, least, losses := 0.0, math.Inf(1), map[float64]float64{}
	tried := func(place float64) bool { _, ok := losses[place]; return ok }
	for stride := firstStride; len(losses) < trials && stride >= finestStride; {
		open := slices.DeleteFunc([]float64{best, best + stride, best - stride}, tried)
		if len(open) == 0 {
			stride /= 2
			continue
		}
		loss, err := lossAt(alphaAt(open[0]))
		if err != nil {
			return 0, err
		}
		if losses[open[0]] = loss; loss < least*(1-slightShare)-slightGain {
			best, least = open[0], loss
		} else if math.IsInf(least, 1) {
			best -= 2 * stride
		}
	}
	// A network does best just below the α that kills it, and the run stays there longer than a pilot.
	safe := best
	for place, loss := range losses {
		if collapsed := loss > 2*least+0.1; collapsed && place > best {
			safe = min(safe, place-firstStride)
		}
	}
	return alphaAt(safe), nil
}
