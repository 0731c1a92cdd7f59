package train

import (
	"cmp"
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
func (j *job) finish() error {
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
		file = j.modelOf(valuesOf(states), cmp.Or(j.plan.BesideFactor, 1))
		file.Beside = j.options.Beside
		file.Threshold = j.plan.GivenThreshold()
		err = j.calibrate(file, nil)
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
	if n > 0 && j.metrics[n-1].Step == step && step == j.Steps && j.final == j.curve && (file == nil || file.Threshold == 0 && file.Beside == nil) {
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
	file := j.modelOf(best.Networks, best.Sharpness)
	file.Threshold = j.plan.GivenThreshold()
	if err := j.calibrate(file, best.Networks); err != nil {
		return nil, err
	}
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

// calibrate gives a quantity's model its interval.
func (j *job) calibrate(file *model.File, networks []run.Values) (err error) {
	if file.Encoding.Quantity == nil || j.store == nil && !j.plan.Validates() {
		return nil
	}
	var held task.HeldOut
	if j.plan.Validates() {
		if j.folds == nil {
			err = j.engine.SetWeights(file.Member(0))
		}
		if err == nil {
			held, err = j.heldOut(networks)
		}
	} else {
		j.options.Notef("Warning: no rows are held out for the 90%% intervals, so they come from the training rows, and may be too narrow.")
		err = j.scorer(file).Into(&held, j.splits[j.final.train.split], engine.First(j.final.train.samples))
	}
	if err == nil {
		task.Of(file).Calibrate(file, held)
	}
	return err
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
	t, train := task.Of(file).NewTally(j.data.Train.Len()), j.data.Train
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
