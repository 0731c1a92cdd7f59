package autotune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/trish"
)

// ChooseParams fills in those of α and the gammas that are missing, from the training split alone.
// It works on the run's own engine, and leaves that as it found it.
func ChooseParams(ctx context.Context, e engine.Trainer, data *rundata.Data, s recipe.Settings, plan Plan, listener rundata.Listener) (recipe.Settings, error) {
	p, err := newPilots(e, s, plan, data.Train)
	if err != nil {
		return s, err
	}
	choose := p.choose
	if s.Optimizer.Kind == optim.Spectral && !plan.Linear() {
		choose = p.chooseSpectral
	} else if plan.Convolves() {
		p.Listener = listener
		p.Notef("Choosing the parameters, in at most %d steps.", p.budget)
	}
	if s, err = choose(ctx); err != nil {
		return s, fmt.Errorf("choosing the parameters: %w", err)
	}
	if s, _, err = Resolve(data, s); err != nil {
		return s, err
	}
	flags := s.ParamFlags()
	if s.BiasOptional && !s.Bias {
		flags += " --bias=false"
	}
	if s.Data.Read.Scaling == recipe.RobustScaling || s.Data.Read.Scaling == recipe.BinsScaling {
		flags += " --scaling " + s.Data.Read.Scaling
	}
	// Given back alone, these flags would bring a plain model in place of a table's or a folder's default.
	if isDefault := s.Averages() || data.Pictures && plan.Net.Modern(); !isDefault {
		listener.Notef("Chosen from the training data: %s", flags)
	}
	return s, e.SetState(p.start)
}

func (p *pilots) choose(ctx context.Context) (recipe.Settings, error) {
	s := p.settings
	length, g, err := p.measureScale(ctx)
	if err != nil {
		return s, err
	}
	if s = p.withGammas(s, g); s.Alpha != 0 {
		return s, nil
	}
	// Under a decay to 0, a wide range of α ends equally well, so short pilots are enough.
	s.Schedule.Kind = cmp.Or(s.Schedule.Kind, recipe.Linear)
	guess := p.alphaFor(length, trish.Params{Gamma1: s.Gamma1, Gamma2: cmp.Or(s.Gamma2, s.Gamma1/16)}, g)
	best, err := searchAlpha(guess, p.count, func(alpha float64) (float64, error) {
		s.Alpha = alpha
		return p.score(ctx, s)
	})
	s.Alpha = RoundTo(best*p.shrinkage(), 2)
	return s, err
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
func (p *pilots) withGammas(s recipe.Settings, g float64) recipe.Settings {
	band := GammasFor(g, p.linear)
	// The run does meet the wild rows, and the band must reach up to their gradients, or one step would undo it.
	band.Gamma2 /= p.wildness
	if s.Optimizer.Kind.UsesGamma1() {
		s.Gamma1 = cmp.Or(s.Gamma1, RoundTo(max(band.Gamma1, 16*s.Gamma2), 4))
	}
	if s.UsesGamma2() {
		s.Gamma2 = cmp.Or(s.Gamma2, RoundTo(min(band.Gamma2, s.Gamma1/16), 4))
	}
	return s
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
	if size := trish.Norm(p.start.Weights); !p.linear && size > 0 {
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
	method := p.settings.Optimizer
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
	alphaAt := func(place float64) float64 { return RoundTo(guess*math.Pow(10, place), 2) }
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
