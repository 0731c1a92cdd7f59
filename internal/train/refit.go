package train

import (
	"context"
	"errors"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/novelty"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// refit runs the plan again on every row, and saves that model in place of the one that was scored.
// The run is whole without it, so a failure is only a note.
func (j *job) refit(ctx context.Context) error {
	if !j.plan.Refit || j.store == nil || !j.data.Summary().HeldOut {
		return nil
	}
	result, err := j.runOnAllRows(ctx)
	if err != nil {
		if ctx.Err() == nil {
			j.options.Notef("The model has not learnt from the held-out rows, since the last fit failed: %v.", err)
		}
		return ctx.Err()
	}
	j.outcome.Refitted = true
	return j.store.SaveRefitted(result.Model)
}

func (j *job) runOnAllRows(ctx context.Context) (*Result, error) {
	data, err := j.data.AllRows(ctx, rundata.Listener{Device: device.For(j.plan.Settings, nil)})
	if err != nil {
		return nil, err
	}
	s := j.settings()
	if s.IsEnsemble() || !s.KeepsBest() {
		s.EvalEvery = recipe.EvalOnlyAtEnd
	}
	plan, err := recipe.NewPlan(s, data.Summary())
	if err != nil {
		return nil, err
	}
	result, err := Run(ctx, data, plan, Options{KeepModel: true, open: j.options.open, Observer: Observer{Progress: j.options.Progress}})
	if err != nil {
		return nil, err
	}
	if result.Status != run.Done {
		return nil, errors.New("it diverged")
	}
	result.Model.Profile = novelty.Fit(data.Train, data.Encoding)
	return result, nil
}
