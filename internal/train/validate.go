package train

import (
	"cmp"
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/ensemble"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/model"
)

// An evaluation scores at most so many of the rows that folds hold out, and keeps at most so many logits.
const mostFoldRows, mostLogits = 50_000, 1 << 24

func valuesOf(states []engine.State) []run.Values {
	values := make([]run.Values, len(states))
	for i, state := range states {
		values[i] = run.Values{Weights: state.Weights, Buffers: state.Buffers}
	}
	return values
}

// modelOf returns the model that the run's networks make: an ensemble of all, or else the first. Its logits are multiplied by sharpness.
func (j *job) modelOf(networks []run.Values, sharpness float64) *model.File {
	file := &model.File{Net: j.plan.Net, Encoding: j.data.Encoding, Classes: j.data.Classes, Weights: networks[0].Weights, Buffers: networks[0].Buffers}
	if j.plan.IsEnsemble() && len(networks) > 1 {
		file.Members, file.Weights, file.Buffers = len(networks), nil, nil
		for _, values := range networks {
			file.Weights, file.Buffers = append(file.Weights, values.Weights...), append(file.Buffers, values.Buffers...)
		}
	}
	if sharpness != 1 {
		score.Sharpen(file, sharpness)
	}
	return file
}

// checkDue reports whether an ensemble is validated at this step.
func (j *job) checkDue() bool {
	return j.plan.IsEnsemble() && (j.Steps == j.plan.TotalSteps || j.Steps > 0 && ensemble.NextCheck(j.Steps-1, j.plan.TotalSteps) == j.Steps)
}

// validate scores the validation rows, or else those that the folds hold out, and leaves the selection that follows in
// j.evaluated. With folds it also returns the model of this step, which the engine then does not hold.
func (j *job) validate() (_ *engine.Score, present *model.File, err error) {
	states, err := j.learner.States()
	if err != nil {
		return nil, nil, err
	}
	networks, selection, isEnsemble := valuesOf(states), j.selection, j.plan.IsEnsemble()
	if isEnsemble {
		networks = ensemble.RunningMeans(selection.Smoothed, networks)
		selection.Smoothed = networks
	}
	held, err := j.heldOut(networks)
	if err != nil {
		return nil, nil, fmt.Errorf("validating after step %d: %w", j.Steps, err)
	}
	guess := 0.0
	if isEnsemble {
		guess = cmp.Or(selection.Best.Sharpness, 1)
	}
	verdict := j.task().Judge(held, guess, j.classWeights)
	sharpness, loss := verdict.Sharpness, verdict.Criterion
	if isEnsemble && j.data.Valid == nil {
		if loss, err = j.withRepeats(loss, j.modelOf(networks[:1], sharpness)); err != nil {
			return nil, nil, err
		}
	}
	switch best := &selection.Best; {
	case !j.plan.KeepsBest():
	case finite(loss) && (len(best.Networks) == 0 || loss < best.Loss):
		// An ensemble keeps gaining a little for as long as α falls, which is not worth the wait.
		// Early on, though, slight gains are how a rare class begins to be learnt.
		const slightGain = 0.002
		misses := 0
		if isEnsemble && len(best.Networks) > 0 && 4*j.Steps > j.plan.TotalSteps && loss > best.Loss*(1-slightGain) {
			misses = best.Misses + 1
		}
		*best = run.Best{Step: j.Steps, Loss: loss, Sharpness: sharpness, Misses: misses, Networks: networks}
	default:
		best.Misses++
	}
	if !isEnsemble || j.checkDue() {
		j.evaluated = selection
	}
	if j.folds != nil {
		present = j.modelOf(networks, sharpness)
	}
	return &engine.Score{Loss: verdict.Loss, Accuracy: verdict.Accuracy}, present, nil
}

// withRepeats returns the loss to expect of new data, of which some rows may repeat training rows. Folds hold
// out none of those, and alone would stop the run before it has learnt them.
func (j *job) withRepeats(heldOut float64, learner *model.File) (float64, error) {
	const least, mostRows = 0.02, 1000
	share := j.data.Repeated
	if share < least {
		return heldOut, nil
	}
	var learnt task.HeldOut
	rows := j.folds.Folds[0].Held
	err := j.scorer(learner).Into(&learnt, j.splits[0], rows[:min(len(rows), mostRows)])
	return (1-share)*heldOut + share*j.task().Judge(learnt, 0, j.classWeights).Brier, err
}

func (j *job) task() task.Task {
	return task.Of(&model.File{Classes: j.data.Classes, Encoding: j.data.Encoding})
}

// heldOut scores the validation rows with the model, or else each fold's rows with its own network.
func (j *job) heldOut(networks []run.Values) (held task.HeldOut, err error) {
	if j.data.Valid != nil {
		scorer := score.Held(j.engine, j.splits, j.modelOf(networks[:1], 1))
		if j.folds != nil {
			scorer = j.scorer(j.modelOf(networks, 1))
		}
		err = scorer.Into(&held, j.splits[j.valid.split], engine.First(j.valid.samples))
		return held, err
	}
	folds := make([]task.HeldOut, len(networks))
	limit := max(min(mostFoldRows, mostLogits/j.plan.Net.Outputs())/j.plan.Folds, 1)
	err = j.folds.Each(func(i int, on engine.Trainer) (err error) {
		if i > 0 {
			rows := j.folds.Folds[i-1].Held
			err = score.OnEngine(on, j.splits, j.modelOf(networks[i:i+1], 1)).Into(&folds[i], j.splits[0], rows[:min(len(rows), limit)])
		}
		return err
	})
	for _, fold := range folds {
		held.Join(fold)
	}
	return held, err
}

// outOfPatience reports whether the evaluation of this step ends the run.
func (j *job) outOfPatience() bool {
	return j.plan.Patience > 0 && j.evaluated.Best.Misses >= j.plan.Patience
}
