package pilot

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/trish"
)

const (
	// linearBudget is what choosing may cost a linear model, however short its run.
	linearBudget                = 2000
	linearPilots, networkPilots = 10, 5
	longestPhase, longestPilot  = 50, 1000
	// Pilots that are shorter, or that are scored on fewer samples, say less than the first guess.
	shortestPilot, fewestHeld = 4, 10
	mostHeldBatches           = 16
	mostFolds, foldSteps      = 5, 50
)

// pilots are short runs from a run's initial weights, scored on training samples that they left out.
type pilots struct {
	notef  func(string, ...any)
	engine engine.Trainer
	labels []int32
	start  engine.State
	plan   recipe.Plan
	// order is a shuffle of the training samples but the outliers. Fold f holds out the f-th run of held samples.
	order           []int32
	batchSize, held int
	// budget bounds the batches of the first phase and of all pilots, their scoring included.
	budget, phaseSteps  int
	count, folds, steps int
}

func newPilots(e engine.Trainer, plan recipe.Plan, split *sample.Samples) (*pilots, error) {
	p := &pilots{engine: e, plan: plan, labels: split.Labels, notef: func(string, ...any) {}}
	// The run's own batches come from another stream.
	sampler, err := sample.NewSampler(sample.Shuffle, split.Len(), ^plan.Seed)
	if err != nil {
		return nil, err
	}
	outliers := FindOutliers(split)
	p.order = slices.DeleteFunc(slices.Clone(sampler.Next(split.Len())), func(i int32) bool { return outliers.Rows[int(i)] })
	p.batchSize = min(plan.BatchSize, len(p.order))
	p.shareBudget()
	p.start, err = e.State()
	return p, err
}

func (p *pilots) shareBudget() {
	p.budget, p.count = p.plan.TotalSteps, networkPilots
	if p.plan.Linear() {
		p.budget, p.count = max(p.plan.TotalSteps, linearBudget), linearPilots
	}
	p.phaseSteps = min(p.budget/16, p.plan.TotalSteps, longestPhase)
	const firstGradient = 1
	each := (p.budget - firstGradient - p.phaseSteps) / p.count
	p.held = min(len(p.order)/mostFolds, min(program.CeilDiv(each, 12), mostHeldBatches)*p.batchSize)
	scoring := program.CeilDiv(p.held, p.batchSize)
	if p.held < fewestHeld || each-scoring < shortestPilot {
		p.count = 0
		return
	}
	// Where a fold holds out too few samples to tell two pilots apart, several share a pilot's steps.
	p.folds = max(1, min(program.CeilDiv(mostHeldBatches, scoring), mostFolds, each/(min(p.plan.TotalSteps, foldSteps)+scoring)))
	p.steps = min(each/p.folds-scoring, p.plan.TotalSteps, longestPilot)
}

// shrinkage is what the pilots' α is multiplied by, for a run that meets each sample
// more often than they did and would overfit at that α.
func (p *pilots) shrinkage() float64 {
	if p.count == 0 {
		return 1
	}
	epochs := func(steps int) float64 { return max(1, float64(steps*p.batchSize)/float64(len(p.order))) }
	return math.Sqrt(epochs(p.steps) / epochs(p.plan.TotalSteps))
}

// takeSteps takes steps from the start, going round the given samples, and returns their statistics.
func (p *pilots) takeSteps(ctx context.Context, samples []int32, steps int, paramsAt func(step int) trish.Params) ([]engine.StepStats, error) {
	if err := p.engine.SetState(p.start); err != nil {
		return nil, err
	}
	size := min(p.batchSize, len(samples))
	for k := 0; k < steps && ctx.Err() == nil; k++ {
		p.engine.Step(samples[k%(len(samples)/size)*size:][:size], paramsAt(k))
	}
	stats, err := p.engine.Drain()
	return stats, cmp.Or(ctx.Err(), err)
}

// meanNorm returns the mean gradient norm of the typical steps.
func meanNorm(stats []engine.StepStats) (mean float64) {
	norms := make([]float64, len(stats))
	for i, stat := range stats {
		norms[i] = stat.Norm
	}
	norms = TypicalNorms(norms)
	for _, norm := range norms {
		mean += norm / float64(len(norms))
	}
	return mean
}

// schedule returns the run's, from these parameters.
func (p *pilots) schedule(params trish.Params) trish.Schedule {
	s := p.plan.Settings
	s.Alpha, s.Gamma1, s.Gamma2 = params.Alpha, params.Gamma1, params.Gamma2
	return s.StepParams(p.plan.TotalSteps)
}

// score returns the mean held-out loss after the run's own schedule, played in fewer steps.
// It is +Inf for parameters that diverge or that the schedule forbids.
func (p *pilots) score(ctx context.Context, params trish.Params) (float64, error) {
	var mean float64
	schedule := p.schedule(params)
	if p.plan.Optimizer.CheckSchedule(schedule) != nil {
		return math.Inf(1), nil
	}
	for fold := range p.folds {
		from, to := fold*p.held, (fold+1)*p.held
		kept := slices.Concat(p.order[to:], p.order[:from])
		_, err := p.takeSteps(ctx, kept, p.steps, func(k int) trish.Params { return schedule.At(1 + k*p.plan.TotalSteps/p.steps) })
		var held engine.Score
		if err == nil {
			held, err = p.engine.Evaluate(0, p.order[from:to])
		}
		if errors.Is(err, trish.ErrNotFinite) || err == nil && !finite(held.Loss) {
			p.notef("A pilot with alpha %g diverged.", params.Alpha)
			return math.Inf(1), nil
		}
		if err != nil {
			return 0, err
		}
		mean += held.Loss / float64(p.folds)
	}
	p.notef("A pilot with alpha %g reached a loss of %.4g.", params.Alpha, mean)
	return mean, nil
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
