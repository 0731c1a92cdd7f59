package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/ensemble"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// takeSteps runs the loop to the last step, with the evaluations and the checkpoints on the way.
func (j *job) takeSteps(ctx context.Context) error {
	l, err := newLoop(j.learner, j.plan, j.data.Train.Len(), j.setAside().Kept, &j.Totals, j.onGPU())
	if err != nil {
		return err
	}
	for first := j.Steps; ; {
		finished := j.Steps == j.plan.TotalSteps
		if !finished && ctx.Err() != nil {
			_, err := j.checkpoint()
			return cmp.Or(err, ctx.Err())
		}
		if j.evaluationDue() || j.checkDue() {
			if err := j.evaluate(); err != nil {
				return err
			}
		}
		if finished || j.outOfPatience() {
			return j.finish(ctx)
		}
		if j.Steps > first && j.checkpointDue() {
			if _, err := j.checkpoint(); err != nil {
				return err
			}
		}
		j.selection = j.evaluated
		steps, err := l.advance(ctx, j.nextStop(), j.plan.EvalEvery == 0 && !j.plan.IsEnsemble())
		if _, diverged := errors.AsType[*engine.DivergedError](err); err != nil && !diverged {
			return fmt.Errorf("after step %d: %w", j.Steps, err)
		}
		if err = cmp.Or(j.log(steps), err); err != nil {
			return err
		}
	}
}

// nextStop returns the step after which something is next due, but for the end of an epoch.
func (j *job) nextStop() int {
	p := j.plan
	nextMultiple := func(of int) int { return (j.Steps/of + 1) * of }
	stop := min(p.TotalSteps, max(p.TotalSteps-p.EvalLast, j.Steps)+1)
	if p.EvalEvery > 0 {
		stop = min(stop, nextMultiple(p.EvalEvery))
	}
	if p.IsEnsemble() {
		stop = min(stop, ensemble.NextCheck(j.Steps, p.TotalSteps))
	}
	if p.CheckpointEvery > 0 && j.store != nil {
		stop = min(stop, nextMultiple(p.CheckpointEvery))
	}
	return stop
}

func (j *job) log(steps []run.Step) error {
	if j.options.KeepHistory {
		j.history = append(j.history, steps...)
	}
	if j.options.Progress != nil && len(steps) > 0 {
		loss := 0.0
		for _, step := range steps {
			loss += step.Loss / float64(len(steps))
		}
		j.options.Progress(Progress{
			Step: j.Steps, Steps: j.plan.TotalSteps, Loss: loss, SamplesPerSecond: j.Rate(),
			SecondsLeft: j.Seconds * float64(j.plan.TotalSamples-j.Samples) / float64(j.Samples),
		})
	}
	if j.store == nil {
		return nil
	}
	return j.store.AddSteps(steps)
}

func (j *job) checkpointDue() bool {
	if every := j.plan.CheckpointEvery; every > 0 {
		return j.Steps%every == 0
	}
	return j.store != nil && j.store.CheckpointDue()
}

// checkpoint saves the run, if it has a directory, and returns the states that it saved.
func (j *job) checkpoint() ([]engine.State, error) {
	if j.store == nil {
		return nil, nil
	}
	states, err := j.learner.States()
	if err != nil {
		return nil, fmt.Errorf("reading the weights after step %d: %w", j.Steps, err)
	}
	if slices.ContainsFunc(states, notFinite) {
		return nil, &engine.DivergedError{Step: j.Steps}
	}
	return states, j.store.SaveCheckpoint(states, j.Totals, j.selection)
}

func notFinite(state engine.State) bool {
	vectors := append([][]float32{state.Weights, state.Buffers}, state.Slots...)
	return slices.ContainsFunc(vectors, func(vector []float32) bool { return !allFinite(vector) }) || !finite(state.SquaredNorms)
}
