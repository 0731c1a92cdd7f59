package train

import (
	"cmp"
	"context"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/novelty"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/model"
)

// finish picks the model, scores it and saves it.
func (j *job) finish(ctx context.Context) error {
	states, err := j.checkpoint()
	if err != nil {
		return err
	}
	// A run that neither keeps nor picks its model leaves it on the device.
	var file *model.File
	needsFile := j.store != nil || j.options.KeepModel || j.plan.Net.Spec.Quantity
	if needsFile && states == nil {
		if states, err = j.learner.States(); err != nil {
			return err
		}
	}
	if j.plan.Validates() {
		file, err = j.selectModel()
	} else if needsFile {
		file, err = j.calibratedModel(ctx, valuesOf(states))
	}
	if err != nil {
		return err
	}
	if j.options.KeepModel {
		j.model = file
	}
	last, err := j.finalMetric(file)
	if err != nil {
		return err
	}
	o := &j.outcome
	o.TrainLoss, o.TrainAccuracy = run.Number(last.Train.Loss), run.Number(last.Train.Accuracy)
	if o.TestLoss, o.TestAccuracy = run.Number(last.Test.Loss), run.Number(last.Test.Accuracy); !needsFile {
		return nil
	}
	if j.store != nil {
		file.Profile = novelty.Fit(j.data.Train, file.Encoding)
		if err := j.store.SaveModel(file); err != nil {
			return err
		}
	}
	test, err := j.tally(file, j.final.test)
	o.Scores, o.TestErrors = test.Scores(), (*metrics.TestErrors)(test.Errors())
	return cmp.Or(err, j.scoreUnseen(file))
}

// finalMetric scores the model, unless the last evaluation did. A run that is resumed with less patience may end without one.
func (j *job) finalMetric(file *model.File) (run.Metric, error) {
	step, n := *cmp.Or(j.outcome.BestStep, &j.Steps), len(j.metrics)
	if n > 0 && j.metrics[n-1].Step == step && step == j.Steps && j.final == j.curve && j.outcome.Temperature == 0 && (file == nil || file.Threshold == 0 && file.Beside == nil) {
		return j.metrics[n-1], nil
	}
	return j.measure(file, j.final)
}

func (j *job) tally(file *model.File, on part) (task.Tally, error) {
	return j.scorer(file).Tally(j.splits[on.split], engine.First(on.samples))
}

// selectModel returns the model with the weights and the threshold that validation picks.
func (j *job) selectModel() (*model.File, error) {
	best := j.evaluated.Best
	if len(best.Networks) > 0 {
		j.outcome.BestStep = new(best.Step)
	} else if states, err := j.learner.States(); err != nil {
		return nil, err
	} else {
		best = run.Best{Networks: valuesOf(states), Sharpness: 1}
	}
	held, err := j.validationOutputs(best.Networks)
	if err != nil {
		return nil, err
	}
	if j.plan.Calibrate && !j.plan.IsEnsemble() && j.Steps > 0 {
		best.Sharpness = j.fitTemperature(held)
	}
	file := j.finalModel(best.Networks, best.Sharpness, held)
	judged, err := j.scoreValidation(best, file)
	if err != nil || j.plan.Threshold != recipe.AutoThreshold {
		return file, err
	}
	if file.Threshold = judged.(*task.ClassTally).BestThreshold(); file.Threshold == 0 {
		j.options.Notef("No threshold does better than chance on the validation rows, so the more probable class is predicted.")
		return file, nil
	}
	_, err = j.scoreValidation(best, file)
	return file, err
}

// validationOutputs returns those of the rows that validate the run, if calibration needs them.
func (j *job) validationOutputs(networks []run.Values) (held task.HeldOut, err error) {
	if !j.plan.Calibrate && !j.plan.Net.Spec.Quantity {
		return held, nil
	}
	if j.folds == nil {
		err = j.engine.SetWeights(networks[0].Weights, networks[0].Buffers)
	}
	if err != nil {
		return held, err
	}
	return j.heldOut(networks)
}

// scoreValidation scores the folds and the validation rows, and returns the tally of the latter if there are any.
func (j *job) scoreValidation(best run.Best, file *model.File) (t task.Tally, err error) {
	if j.folds != nil {
		t, err = j.crossValidate(best, file)
	}
	if err != nil || j.data.Valid == nil {
		return t, err
	}
	t, err = j.tally(file, j.valid)
	j.outcome.Validation = heldOutScore(t)
	return t, err
}

// crossValidate tallies each training row under the network that held it out.
func (j *job) crossValidate(best run.Best, file *model.File) (task.Tally, error) {
	t, train := task.Of(file).NewTally(j.data.Train.Len()), j.splits[0]
	var accuracies []run.Number
	right := 0.0
	for i, fold := range j.folds.Folds {
		if err := j.scorer(j.modelOf(best.Networks[1+i:2+i], best.Sharpness)).Into(t, train, fold.Held); err != nil {
			return nil, err
		}
		before := right
		if right = math.Round(t.Accuracy() * float64(t.Len())); finite(right) {
			accuracies = append(accuracies, run.Number((right-before)/float64(len(fold.Held))))
		}
	}
	j.outcome.CrossValidation = heldOutScore(t)
	j.outcome.CrossValidation.FoldAccuracies = accuracies
	return t, nil
}

func heldOutScore(t task.Tally) *run.HeldOut {
	return &run.HeldOut{Loss: run.Number(t.Loss()), Accuracy: run.Number(t.Accuracy()), Evaluated: t.Len(), Scores: t.Scores(), Errors: t.Errors()}
}
