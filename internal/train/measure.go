package train

import (
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

func (r *runner) evaluatesEpochs() bool { return r.settings.EvalEvery == 0 && !r.settings.Averages() }

func (r *runner) evaluationDue() bool {
	s := r.settings
	switch {
	case r.Steps == r.plan.Steps, r.Steps > 0 && r.Steps > r.plan.Steps-s.EvalLast:
		return true
	case s.EvalEvery > 0:
		return r.Steps%s.EvalEvery == 0
	case s.EvalEvery == 0 && s.Averages():
		return r.lookDue()
	case s.EvalEvery == 0:
		// The last batch reached or passed the end of an epoch.
		return r.Samples%int64(r.data.Train.Len()) < int64(r.LastBatch)
	default:
		return false
	}
}

// evaluate validates, and adds a row to the metrics if one is due or the run ends here.
func (r *runner) evaluate() (err error) {
	var validation *engine.Score
	if r.settings.Validates() {
		if validation, err = r.validate(); err != nil {
			return err
		}
	}
	if !r.evaluationDue() && !r.outOfPatience() {
		return nil
	}
	// An average's model is seldom that of its last step, so finish scores it afresh.
	if r.Steps == r.plan.Steps && r.glances() && !r.settings.Averages() {
		r.curve = r.final
	}
	m, err := r.measure(r.curve)
	if err != nil {
		return err
	}
	m.Validation = validation
	r.metrics = append(r.metrics, m)
	if r.options.Evaluated != nil {
		r.options.Evaluated(m)
	}
	if r.store == nil {
		return nil
	}
	return r.store.AddMetric(m)
}

func (r *runner) measure(on parts) (m run.Metric, err error) {
	none := engine.Score{Loss: math.NaN(), Accuracy: math.NaN()}
	m = run.Metric{Step: r.Steps, Epoch: r.epoch(), Train: none, Test: none}
	if r.settings.EvalBalanced {
		m.Test, err = r.balancedScore(on.test)
	} else if on.test.samples > 0 {
		m.Test, err = r.scorer.Evaluate(on.test.split, engine.First(on.test.samples))
	}
	// One wild test row can overflow a sound model, so the training loss is the judge where there is one.
	judge := m.Test.Loss
	if err == nil && on.train.samples > 0 {
		m.Train, err = r.scorer.Evaluate(on.train.split, engine.First(on.train.samples))
		judge = m.Train.Loss
	}
	if err != nil {
		return m, fmt.Errorf("evaluating after step %d: %w", r.Steps, err)
	}
	if !finite(judge) {
		return m, &divergence{max(r.Steps, 1)}
	}
	return m, nil
}

// balancedScore returns the mean of the scores of the classes that occur.
func (r *runner) balancedScore(on part) (mean engine.Score, err error) {
	classes := make([][]int32, len(r.data.Classes))
	for i, label := range r.splits[on.split].Labels[:on.samples] {
		classes[label] = append(classes[label], int32(i))
	}
	classes = slices.DeleteFunc(classes, func(rows []int32) bool { return len(rows) == 0 })
	for _, rows := range classes {
		score, err := r.scorer.Evaluate(on.split, rows)
		if err != nil {
			return mean, err
		}
		mean.Loss += score.Loss / float64(len(classes))
		mean.Accuracy += score.Accuracy / float64(len(classes))
	}
	return mean, nil
}
