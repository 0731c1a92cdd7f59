package train

import (
	"cmp"
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// An evaluation scores at most so many of the rows that folds hold out, and keeps at most so many logits.
const mostFoldRows, mostLogits = 50_000, 1 << 24

// values returns those of the run's own network and then the folds', as they stand.
func (r *runner) values() ([]run.Values, error) {
	own, err := r.state()
	states := []engine.State{own}
	if r.ensemble != nil {
		states = append(states, r.ensemble.foldStates()...)
	}
	values := make([]run.Values, len(states))
	for i, state := range states {
		values[i] = run.Values{Weights: state.Weights, Buffers: state.Buffers}
	}
	return values, err
}

// modelOf returns the values of the model that these networks make.
func (r *runner) modelOf(networks []run.Values, sharpness float64) run.Values {
	if !r.settings.Averages() {
		return networks[0]
	}
	return run.Values{Weights: average(r.plan.Model, r.plan.Net, networks, sharpness)}
}

// present has the scorer hold that model.
func (r *runner) present(networks []run.Values, sharpness float64) error {
	values := r.modelOf(networks, sharpness)
	return r.scorer.SetWeights(values.Weights, values.Buffers)
}

// lookDue reports whether an average is judged at this step. That does not depend on how often it is evaluated for the log.
func (r *runner) lookDue() bool {
	return r.settings.Averages() && (r.Steps == r.plan.Steps || r.Steps > 0 && nextLook(r.Steps-1, r.plan.Steps) == r.Steps)
}

// nextLook returns the first step after this one at which an average is judged. Those steps grow as
// squares, since a small table may do best after a few dozen.
func nextLook(after, steps int) int {
	const looks = 30
	for i := int64(1); i < looks; i++ {
		if step := int(int64(steps) * i * i / (looks * looks)); step > after {
			return step
		}
	}
	return steps
}

// validate scores the validation rows, or else those that the folds hold out. It leaves the
// model of this step in the scorer, and in r.evaluated the selection that follows from it.
func (r *runner) validate() (*engine.Score, error) {
	s, selection := r.settings, r.selection
	networks, err := r.values()
	if err != nil {
		return nil, err
	}
	if s.Averages() {
		networks = smooth(selection.Smoothed, networks)
		selection.Smoothed = networks
	}
	held, err := r.heldOut(networks)
	if err != nil {
		return nil, fmt.Errorf("validating after step %d: %w", r.Steps, err)
	}
	sharpness, f, judge := r.judge(held)
	switch best := &selection.Best; {
	case !s.KeepsBest():
	case finite(judge) && (len(best.Networks) == 0 || judge < best.Loss):
		// An average keeps gaining a little for as long as α falls, which is not worth the wait.
		const slightGain = 0.002
		misses := 0
		if s.Averages() && len(best.Networks) > 0 && judge > best.Loss*(1-slightGain) {
			misses = best.Misses + 1
		}
		*best = run.Best{Step: r.Steps, Loss: judge, Sharpness: sharpness, Misses: misses, Networks: networks}
	default:
		best.Misses++
	}
	if !s.Averages() || r.lookDue() {
		r.evaluated = selection
	}
	if r.ensemble != nil {
		err = r.present(networks, sharpness)
	}
	return &engine.Score{Loss: f.loss, Accuracy: f.accuracy}, err
}

// judge returns the loss that picks the best step. For an average that is Brier's score after calibration: the few
// rows that one network gets confidently wrong would otherwise stop it earlier than suits the mean.
func (r *runner) judge(held heldOut) (sharpness float64, f fit, loss float64) {
	if !r.settings.Averages() {
		f = held.fitAt(1, r.classWeights)
		return 1, f, f.loss
	}
	sharpness, f = held.calibrate(cmp.Or(r.selection.Best.Sharpness, 1), r.classWeights)
	return sharpness, f, f.brier
}

func (r *runner) heldOut(networks []run.Values) (held heldOut, err error) {
	if r.data.Valid != nil {
		if r.ensemble != nil {
			if err := r.present(networks, 1); err != nil {
				return held, err
			}
		}
		return scoreHeldOut(r.scorer, r.plan.Model, r.valid.split, r.splits[r.valid.split].Labels, engine.First(r.valid.samples))
	}
	folds := make([]heldOut, len(networks))
	limit := max(min(mostFoldRows, mostLogits/len(r.data.Classes))/r.settings.Folds, 1)
	err = r.ensemble.each(func(i int, on engine.Trainer) error {
		rows := r.ensemble.networks[i].held
		if len(rows) == 0 {
			return nil
		}
		err := on.SetWeights(networks[i].Weights, networks[i].Buffers)
		if err == nil {
			folds[i], err = scoreHeldOut(on, r.plan.Net, 0, r.data.Train.Labels, rows[:min(len(rows), limit)])
		}
		return err
	})
	for _, fold := range folds {
		held.logits, held.labels = append(held.logits, fold.logits...), append(held.labels, fold.labels...)
	}
	return held, err
}

// outOfPatience reports whether the evaluation of this step ends the run.
func (r *runner) outOfPatience() bool {
	return r.settings.Patience > 0 && r.evaluated.Best.Misses >= r.settings.Patience
}
