package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/pilot"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Estimates describe the gradients of a model on a data set.
type Estimates struct {
	// G is the mean gradient norm over Steps steps of SG with the step size SGAlpha.
	G       float64 `json:"g"`
	Steps   int     `json:"steps"`
	SGAlpha float64 `json:"sg_alpha"`
	// M1Start and M1End are the variance of a batch's gradient before and after those steps,
	// each from Batches batches drawn with replacement. M1 is the greater.
	M1        float64 `json:"m1"`
	M1Start   float64 `json:"m1_start"`
	M1End     float64 `json:"m1_end"`
	Batches   int     `json:"batches"`
	BatchSize int     `json:"batch_size"`
	// MaxGammaRatio is 1 + 2/√M1, the paper's advice for γ1/γ2.
	MaxGammaRatio run.Number `json:"max_gamma_ratio"`
	// Gamma1 and Gamma2 are 8/G and 1/(2G).
	Gamma1    run.Number       `json:"gamma1"`
	Gamma2    run.Number       `json:"gamma2"`
	Device    string           `json:"device"`
	Precision engine.Precision `json:"precision"`
}

// Estimate measures G over a run of SG, with the step size of the request or else the paper's,
// and the gradient's variance from so many batches.
func Estimate(ctx context.Context, data *rundata.Data, request recipe.Request, batches int, observer Observer) (e Estimates, err error) {
	request.Single = true
	plan, err := recipe.New(request, data.Summary())
	if err != nil {
		return e, err
	}
	if batches < 2 || plan.TotalSteps < 1 {
		return e, usage.Errorf("an estimate needs at least 2 batches and 1 step")
	}
	e = Estimates{SGAlpha: cmp.Or(request.Alpha, pilot.ProbeAlpha(plan.Linear())), Steps: plan.TotalSteps, Batches: batches, BatchSize: plan.BatchSize}
	if plan, err = recipe.NewPlan(pilot.Probe(plan.Settings, e.SGAlpha), data.Summary()); err != nil {
		return e, err
	}
	j, err := newJob(data, plan, device.For(plan.Settings, observer.Note), Options{Observer: observer})
	if err != nil {
		return e, err
	}
	defer func() { err = cmp.Or(err, j.close()) }()
	if err := j.setInitialWeights(); err != nil {
		return e, err
	}
	if e.M1Start, err = j.variance(ctx, batches); err != nil {
		return e, err
	}
	result, err := j.train(ctx)
	if err != nil {
		return e, err
	}
	if result.Status == run.Diverged {
		return e, errors.New("the run of SG that measures G diverged; give a smaller --alpha")
	}
	if e.M1End, err = j.variance(ctx, batches); err != nil {
		return e, err
	}
	e.G, e.M1, e.Device, e.Precision = float64(result.MeanGradNorm), max(e.M1Start, e.M1End), result.Device, result.Precision
	params := trish.ParamsFor(1, e.G)
	e.MaxGammaRatio, e.Gamma1, e.Gamma2 = run.Number(trish.MaxGammaRatio(e.M1)), run.Number(params.Gamma1), run.Number(params.Gamma2)
	return e, nil
}

// variance estimates E‖g − Eg‖² at the current weights.
func (j *job) variance(ctx context.Context, batches int) (float64, error) {
	sampler, err := sample.NewSampler(sample.Replace, j.data.Train.Len(), j.plan.Seed)
	if err != nil {
		return 0, err
	}
	var estimator trish.Estimator[float32]
	for range batches {
		_, gradient, err := j.engine.Gradient(sampler.Next(j.plan.BatchSize))
		if err == nil {
			err = cmp.Or(estimator.Add(gradient), ctx.Err())
		}
		if err != nil {
			return 0, fmt.Errorf("sampling gradients: %w", err)
		}
	}
	return estimator.Variance(), nil
}
