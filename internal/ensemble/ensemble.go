// Package ensemble trains several networks in step: one on all training rows, and one for each fold.
// Their mean is a table's default model, and the folds alone give cross-validation.
package ensemble

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Trainer takes steps as an engine does. It holds every network's state, and gives them turns
// on its engines, so the results do not depend on how many of those there are.
type Trainer struct {
	Folds []split.Fold

	// states begins with the network that learns from all rows. The others follow Folds, as samplers does.
	states   []engine.State
	samplers []*sample.Sampler
	engines  []engine.Trainer
	shrink   shrinkage
	pending  []step
}

type step struct {
	batch  []int32
	params trish.Params
}

// New returns a trainer of a plan on so many rows. Its networks have no weights before SetStates.
func New(plan recipe.Plan, rows int, folds []split.Fold, engines []engine.Trainer) (*Trainer, error) {
	t := &Trainer{Folds: folds, engines: engines, shrink: shrinkageOf(plan, rows)}
	for i, fold := range folds {
		sampler, err := sample.NewSampler(sample.Continuous, len(fold.Kept), plan.Seed+uint64(1+i)<<32)
		if err != nil {
			return nil, err
		}
		t.samplers = append(t.samplers, sampler)
	}
	return t, nil
}

// States returns each network's state. Later steps leave its vectors as they are.
func (t *Trainer) States() ([]engine.State, error) { return slices.Clone(t.states), nil }

// SetStates takes a state for each network.
func (t *Trainer) SetStates(states []engine.State) { t.states = slices.Clone(states) }

// Step queues a step. The first network takes this batch, and each fold draws one of its size.
func (t *Trainer) Step(batch []int32, params trish.Params) {
	t.pending = append(t.pending, step{slices.Clone(batch), params})
}

// Drain takes the queued steps, and returns the first network's statistics.
func (t *Trainer) Drain() (stats []engine.StepStats, err error) {
	before := t.states[0].Steps
	err = t.Each(func(i int, on engine.Trainer) error {
		taken, err := t.takeSteps(i, on)
		if i == 0 {
			stats = taken
		} else if err != nil {
			err = fmt.Errorf("fold %d: %w", i, err)
		}
		return err
	})
	t.pending = t.pending[:0]
	if diverged, ok := errors.AsType[*engine.DivergedError](err); ok {
		stats = stats[:min(len(stats), max(diverged.Step-1-before, 0))]
	}
	return stats, err
}

// Each calls do for every network, with an engine that no other call is using.
func (t *Trainer) Each(do func(network int, on engine.Trainer) error) error {
	var group sync.WaitGroup
	errs := make([]error, 1+len(t.Folds))
	for first, on := range t.engines {
		group.Go(func() {
			for i := first; i < len(errs); i += len(t.engines) {
				errs[i] = do(i, on)
			}
		})
	}
	group.Wait()
	return cmp.Or(errs...)
}

func (t *Trainer) takeSteps(i int, on engine.Trainer) (stats []engine.StepStats, err error) {
	state := &t.states[i]
	for left := t.pending; len(left) > 0; {
		steps := left[:min(len(left), t.shrink.stepsLeft(state.Steps))]
		if err := cmp.Or(on.SetState(*state), t.seek(i)); err != nil {
			return stats, err
		}
		for _, s := range steps {
			on.Step(t.batchOf(i, s.batch), s.params)
		}
		taken, err := on.Drain()
		if stats, left = append(stats, taken...), left[len(steps):]; err != nil {
			return stats, err
		}
		if *state, err = on.State(); err != nil {
			return stats, err
		}
		t.shrink.apply(*state, steps[len(steps)-1].params.Alpha)
	}
	return stats, nil
}

func (t *Trainer) seek(i int) error {
	if i == 0 {
		return nil
	}
	drawn, rows := t.states[i].Samples, int64(len(t.Folds[i-1].Kept))
	return t.samplers[i-1].Seek(sample.Position{Epoch: int(drawn / rows), Offset: int(drawn % rows)})
}

func (t *Trainer) batchOf(i int, first []int32) []int32 {
	if i == 0 {
		return first
	}
	rows := slices.Clone(t.samplers[i-1].Next(len(first)))
	for k, index := range rows {
		rows[k] = t.Folds[i-1].Kept[index]
	}
	return rows
}
