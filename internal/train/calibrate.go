package train

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// fewestCalibrating rows say more than the network's own confidence does.
const fewestCalibrating = 10

// setAside returns the training rows that the run itself must not learn from.
func (j *job) setAside() split.Fold {
	if j.plan.SetAside < fewestCalibrating {
		return split.Fold{}
	}
	return j.data.Fold(float64(j.plan.SetAside)/float64(j.data.Train.Len()), j.plan.Seed)
}

// calibratedModel returns the model of a run that nothing validates, calibrated on training rows that a network has not learnt from.
func (j *job) calibratedModel(ctx context.Context, networks []run.Values) (_ *model.File, err error) {
	file, isKept := j.modelOf(networks, 1), j.store != nil || j.options.KeepModel
	var held task.HeldOut
	switch {
	case !j.plan.Calibrate || !isKept || j.Steps == 0:
	case j.plan.SetAside > 0:
		err = j.scorer(file).Into(&held, j.data.Train, j.setAside().Held)
	case j.plan.Init == "":
		held, err = j.trainFolds(ctx, file)
	}
	sharpness := cmp.Or(j.plan.BesideFactor, 1)
	switch isQuantity := j.plan.Net.Spec.Quantity; {
	case err != nil:
	case held.Len() >= fewestCalibrating:
		sharpness = j.fitTemperature(held)
	case isQuantity && isKept:
		j.options.Notef("Warning: no rows are held out for the 90%% intervals, so they come from the training rows, and may be too narrow.")
		err = j.scorer(file).Into(&held, j.splits[j.final.train.split], engine.First(j.final.train.samples))
	}
	if err != nil {
		return nil, err
	}
	return j.finalModel(networks, sharpness, held), nil
}

// fitTemperature records the temperature that suits held-out rows, and returns its inverse.
func (j *job) fitTemperature(held task.HeldOut) (sharpness float64) {
	if sharpness = held.Sharpness(j.classWeights); !j.plan.Net.Spec.Quantity {
		j.outcome.Temperature = 1 / sharpness
	}
	return sharpness
}

// finalModel is modelOf with a given threshold, and with what the task takes from held-out rows.
func (j *job) finalModel(networks []run.Values, sharpness float64, held task.HeldOut) *model.File {
	file := j.modelOf(networks, sharpness)
	file.Beside = j.options.Beside
	if file.Threshold = j.plan.GivenThreshold(); held.Len() > 0 {
		task.Of(file).Calibrate(file, held)
	}
	return file
}

// trainFolds repeats the run on the engine, each time without a fold of the rows, and scores those. Rows too few for folds give none.
func (j *job) trainFolds(ctx context.Context, file *model.File) (held task.HeldOut, err error) {
	folds, _ := j.data.Folds(recipe.CalibrationFolds, j.plan.Seed)
	// Folds in time end with the one that has the most to learn from.
	slices.Reverse(folds)
	for _, fold := range folds[:min(len(folds), j.plan.CalibrationRuns(j.data.Summary()))] {
		var totals run.Totals
		l, err := newLoop(j.learner, j.plan, j.data.Train.Len(), fold.Kept, &totals, j.onGPU())
		for err = cmp.Or(err, j.setInitialWeights()); err == nil && totals.Steps < j.plan.TotalSteps; {
			_, err = l.advance(ctx, j.plan.TotalSteps, false)
			err = cmp.Or(err, ctx.Err())
		}
		if err == nil {
			err = score.Held(j.engine, j.splits, file).Into(&held, j.data.Train, fold.Held)
		}
		if err != nil && !errors.Is(err, trish.ErrNotFinite) {
			return held, err
		}
	}
	return held, nil
}
