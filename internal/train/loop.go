package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/trish"
)

// A stretch is the steps between two logging points. On the CPU its length follows the
// clock. A GPU is synchronised at each logging point, so there it has a floor.
const (
	stretchTime   = 100 * time.Millisecond
	minGPUStretch = 100
)

// divergence ends a run whose gradient, loss or weights are not finite at this step.
type divergence struct{ step int }

func (d *divergence) Error() string { return fmt.Sprintf("the run diverged at step %d", d.step) }

// stepper hands the engine its batches and parameters.
type stepper struct {
	sampler  *sample.Sampler
	schedule trish.Schedule
	sizeAt   func(step int) int
	// stretch is the most steps before the next logging point, and pending are those taken so far.
	stretch, minStretch int
	pending             []run.Step
}

func (r *runner) newStepper() (*stepper, error) {
	s, n := r.settings, int64(r.data.Train.Len())
	sampler, err := sample.NewSampler(sample.Sampling(s.Sampling), int(n), s.Seed)
	if err != nil {
		return nil, err
	}
	st := &stepper{sampler: sampler, schedule: s.StepParams(r.plan.Steps), sizeAt: s.BatchSizes(), minStretch: 1}
	if device.Kind(r.engine.Device()) == device.CUDA {
		st.minStretch = minGPUStretch
	}
	st.stretch = st.minStretch
	return st, sampler.Seek(sample.Position{Epoch: int(r.Samples / n), Offset: int(r.Samples % n)})
}

// loop trains to the last step.
func (r *runner) loop(ctx context.Context) error {
	st, err := r.newStepper()
	if err != nil {
		return err
	}
	for first := r.Steps; ; {
		finished := r.Steps == r.plan.Steps
		if !finished && ctx.Err() != nil {
			_, err := r.checkpoint()
			return cmp.Or(err, ctx.Err())
		}
		if r.evaluationDue() || r.lookDue() {
			if err := r.evaluate(); err != nil {
				return err
			}
		}
		if finished || r.outOfPatience() {
			return r.finish()
		}
		if r.Steps > first && r.checkpointDue() {
			if _, err := r.checkpoint(); err != nil {
				return err
			}
		}
		if err := r.takeStretch(ctx, st); err != nil {
			return err
		}
	}
}

// takeStretch takes steps up to the next logging point, and logs them.
func (r *runner) takeStretch(ctx context.Context, st *stepper) error {
	last, epoch := r.nextStop(st), st.sampler.Position().Epoch
	stop := ctx.Done()
	st.pending, r.selection = st.pending[:0], r.evaluated
	var batches [][]int32
	began := time.Now()
	for k := r.Steps + 1; k <= last; k++ {
		size := r.settings.FitBatch(st.sizeAt(k), r.data.Train.Len()-st.sampler.Position().Offset)
		batch, params := st.sampler.Next(size), st.schedule.At(k)
		if r.ensemble != nil {
			batches = append(batches, slices.Clone(batch))
		} else {
			r.engine.Step(batch, params)
		}
		st.pending = append(st.pending, run.Step{Step: k, Samples: len(batch), Params: params})
		if r.evaluatesEpochs() && st.sampler.Position().Epoch != epoch {
			break
		}
		select {
		case <-stop:
			last = k
		default:
		}
	}
	drain := r.engine.Drain
	if r.ensemble != nil {
		drain = func() ([]engine.StepStats, error) { return r.ensemble.take(st.pending, batches) }
	}
	stats, err := drain()
	elapsed := time.Since(began)
	r.Seconds += elapsed.Seconds()
	fitting := int(float64(len(st.pending)) * float64(stretchTime) / float64(max(elapsed, time.Microsecond)))
	st.stretch = max(min(fitting, 4*st.stretch, engine.MaxPending), st.minStretch)

	if diverged, ok := errors.AsType[*engine.DivergedError](err); ok {
		err = &divergence{diverged.Step}
	} else if err != nil {
		return fmt.Errorf("after step %d: %w", r.Steps, err)
	}
	if err = cmp.Or(r.log(st.pending, stats), err); err == nil {
		r.shrink()
	}
	return err
}

// nextStop returns the step after which something is next due, but for the end of an epoch.
func (r *runner) nextStop(st *stepper) int {
	s := r.settings
	stop := min(r.Steps+st.stretch, r.plan.Steps, max(r.plan.Steps-s.EvalLast, r.Steps)+1)
	if s.EvalEvery > 0 {
		stop = min(stop, nextMultiple(r.Steps, s.EvalEvery))
	}
	if s.Averages() {
		stop = min(stop, nextMultiple(r.Steps, shrinkEvery), nextLook(r.Steps, r.plan.Steps))
	}
	if s.CheckpointEvery > 0 && r.store != nil {
		stop = min(stop, nextMultiple(r.Steps, s.CheckpointEvery))
	}
	return stop
}

func nextMultiple(after, of int) int { return (after/of + 1) * of }

func (r *runner) log(steps []run.Step, stats []engine.StepStats) error {
	loss := 0.0
	for i, stat := range stats {
		step := &steps[i]
		step.StepStats = stat
		r.Steps++
		r.Samples += int64(step.Samples)
		r.LastBatch = step.Samples
		r.Norms += stat.Norm
		if stat.Case != 0 {
			r.Cases[stat.Case-1]++
		}
		loss += stat.Loss
	}
	if steps = steps[:len(stats)]; r.options.KeepHistory {
		r.history = append(r.history, steps...)
	}
	if r.options.Progress != nil && len(stats) > 0 {
		r.options.Progress(Progress{
			Step: r.Steps, Steps: r.plan.Steps, Loss: loss / float64(len(stats)), SamplesPerSecond: r.rate(),
			SecondsLeft: r.Seconds * float64(r.plan.Samples-r.Samples) / float64(r.Samples),
		})
	}
	if r.store == nil {
		return nil
	}
	return r.store.AddSteps(steps)
}

func (r *runner) checkpointDue() bool {
	if every := r.settings.CheckpointEvery; every > 0 {
		return r.Steps%every == 0
	}
	return r.store != nil && r.store.CheckpointDue()
}

// checkpoint saves the run, if it has a directory, and returns the state that it saved.
func (r *runner) checkpoint() (state engine.State, err error) {
	if r.store == nil {
		return state, nil
	}
	state, err = r.state()
	if err != nil {
		return state, fmt.Errorf("reading the weights after step %d: %w", r.Steps, err)
	}
	selection := r.selection
	if r.ensemble != nil {
		selection.Folds = r.ensemble.foldStates()
	}
	if notFinite(state) || slices.ContainsFunc(selection.Folds, notFinite) {
		return state, &divergence{r.Steps}
	}
	return state, r.store.SaveCheckpoint(state, r.Tally, selection)
}

func notFinite(state engine.State) bool {
	vectors := append([][]float32{state.Weights, state.Buffers}, state.Slots...)
	return slices.ContainsFunc(vectors, func(vector []float32) bool { return !allFinite(vector) }) || !finite(state.SquaredNorms)
}
