package train

import (
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/model"
)

func (j *job) evaluationDue() bool {
	switch p := j.plan; {
	case j.Steps == p.TotalSteps, j.Steps > 0 && j.Steps > p.TotalSteps-p.EvalLast:
		return true
	case p.EvalEvery > 0:
		return j.Steps%p.EvalEvery == 0
	case p.EvalEvery == 0 && p.IsEnsemble():
		return j.checkDue()
	case p.EvalEvery == 0:
		// The last batch reached or passed the end of an epoch.
		return j.Samples%int64(j.data.Train.Len()) < int64(j.LastBatch)
	default:
		return false
	}
}

// evaluate validates, and adds a row to the metrics if one is due or the run ends here.
func (j *job) evaluate() (err error) {
	var validation *engine.Score
	var present *model.File
	if j.plan.Validates() {
		if validation, present, err = j.validate(); err != nil {
			return err
		}
	}
	if !j.evaluationDue() && !j.outOfPatience() {
		return nil
	}
	// An ensemble's model is seldom that of its last step, so finish scores it afresh.
	if j.Steps == j.plan.TotalSteps && j.brief && !j.plan.IsEnsemble() {
		// A calibrated model is scored afresh too, so the training rows need not be read twice.
		if j.curve.test = j.final.test; !j.plan.Calibrate {
			j.curve.train = j.final.train
		}
	}
	m, err := j.measure(present, j.curve)
	if err != nil {
		return err
	}
	m.Validation = validation
	j.metrics = append(j.metrics, m)
	if j.options.Evaluated != nil {
		j.options.Evaluated(m)
	}
	if j.store == nil {
		return nil
	}
	return j.store.AddMetric(m)
}

// measure scores a model, or with nil the network that the engine holds.
func (j *job) measure(file *model.File, on evaluation) (m run.Metric, err error) {
	none := engine.Score{Loss: math.NaN(), Accuracy: math.NaN()}
	m = run.Metric{Step: j.Steps, Epoch: j.epoch(), Train: none, Test: none}
	if j.plan.EvalBalanced {
		m.Test, err = j.balancedScore(file, on.test)
	} else if on.test.samples > 0 {
		m.Test, err = j.score(file, on.test.split, engine.First(on.test.samples))
	}
	// One outlier among the test rows can overflow a sound model, so the training loss is the judge where there is one.
	judge := m.Test.Loss
	if err == nil && on.train.samples > 0 {
		m.Train, err = j.score(file, on.train.split, engine.First(on.train.samples))
		judge = m.Train.Loss
	}
	if err != nil {
		return m, fmt.Errorf("evaluating after step %d: %w", j.Steps, err)
	}
	if !finite(judge) {
		return m, &engine.DivergedError{Step: max(j.Steps, 1)}
	}
	return m, nil
}

func (j *job) score(file *model.File, split int, rows []int32) (engine.Score, error) {
	if file == nil {
		// An engine scores only classes that it knows. The others are mistakes.
		all, labels := len(rows), j.splits[split].Labels
		if rows = slices.DeleteFunc(rows, func(row int32) bool { return labels[row] < 0 }); len(rows) == 0 {
			return engine.Score{}, nil
		}
		score, err := j.engine.Evaluate(split, rows)
		if score.Accuracy *= float64(len(rows)) / float64(all); j.plan.Net.Spec.Quantity {
			score.Accuracy = math.NaN()
		}
		return score, err
	}
	t, err := j.scorer(file).Tally(j.splits[split], rows)
	return engine.Score{Loss: t.Loss(), Accuracy: t.Accuracy()}, err
}

// scorer replaces the engine's state, so it is for a run that is over or whose folds hold that.
func (j *job) scorer(file *model.File) score.Scorer { return score.OnEngine(j.engine, j.splits, file) }

// balancedScore returns the mean of the scores of the classes that occur.
func (j *job) balancedScore(file *model.File, on part) (mean engine.Score, err error) {
	classes := make([][]int32, len(j.data.Classes))
	for i, label := range j.splits[on.split].Labels[:on.samples] {
		if label >= 0 {
			classes[label] = append(classes[label], int32(i))
		}
	}
	classes = slices.DeleteFunc(classes, func(rows []int32) bool { return len(rows) == 0 })
	for _, rows := range classes {
		score, err := j.score(file, on.split, rows)
		if err != nil {
			return mean, err
		}
		mean.Loss += score.Loss / float64(len(classes))
		mean.Accuracy += score.Accuracy / float64(len(classes))
	}
	return mean, nil
}
