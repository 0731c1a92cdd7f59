package train

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/ensemble"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/score"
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
	if sharpness == 1 {
		return file
	}
	file.Weights = slices.Clone(file.Weights)
	output := file.Net.Layers[len(file.Net.Layers)-1]
	for member := range file.Networks() {
		weights, _ := file.Member(member)
		for _, tensor := range [][]float32{output.Weight.Of(weights), output.Bias.Of(weights)} {
			for i := range tensor {
				tensor[i] *= float32(sharpness)
			}
		}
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
	sharpness, f, loss := j.judge(held)
	switch best := &selection.Best; {
	case !j.plan.KeepsBest():
	case finite(loss) && (len(best.Networks) == 0 || loss < best.Loss):
		// An ensemble keeps gaining a little for as long as α falls, which is not worth the wait.
		const slightGain = 0.002
		misses := 0
		if isEnsemble && len(best.Networks) > 0 && loss > best.Loss*(1-slightGain) {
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
	return &engine.Score{Loss: f.loss, Accuracy: f.accuracy}, present, nil
}

// judge returns the loss that picks the best step. For an ensemble that is Brier's score after calibration: the few
// rows that one network gets confidently wrong would otherwise stop it earlier than suits the mean.
func (j *job) judge(held heldOut) (sharpness float64, f fit, loss float64) {
	if !j.plan.IsEnsemble() {
		f = held.fitAt(1, j.classWeights)
		return 1, f, f.loss
	}
	if j.Steps == 0 {
		// The weights of --init are calibrated already, and may have learnt from these rows.
		f = held.fitAt(1, j.classWeights)
		return 1, f, f.brier
	}
	sharpness, f = held.calibrate(cmp.Or(j.selection.Best.Sharpness, 1), j.classWeights)
	return sharpness, f, f.brier
}

// heldOut scores the validation rows with the model, or else each fold's rows with its own network.
func (j *job) heldOut(networks []run.Values) (held heldOut, err error) {
	if j.data.Valid != nil {
		scorer := score.Held(j.engine, j.splits, j.modelOf(networks[:1], 1))
		if j.folds != nil {
			scorer = j.scorer(j.modelOf(networks, 1))
		}
		return scoreHeldOut(scorer, j.splits[j.valid.split], engine.First(j.valid.samples))
	}
	folds := make([]heldOut, len(networks))
	limit := max(min(mostFoldRows, mostLogits/len(j.data.Classes))/j.plan.Folds, 1)
	err = j.folds.Each(func(i int, on engine.Trainer) (err error) {
		if i > 0 {
			rows := j.folds.Folds[i-1].Held
			folds[i], err = scoreHeldOut(score.OnEngine(on, j.splits, j.modelOf(networks[i:i+1], 1)), j.data.Train, rows[:min(len(rows), limit)])
		}
		return err
	})
	for _, fold := range folds {
		held.logits, held.labels = append(held.logits, fold.logits...), append(held.labels, fold.labels...)
	}
	return held, err
}

// outOfPatience reports whether the evaluation of this step ends the run.
func (j *job) outOfPatience() bool {
	return j.plan.Patience > 0 && j.evaluated.Best.Misses >= j.plan.Patience
}
