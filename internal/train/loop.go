package train

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/trish"
)

// On the CPU, the steps between two logging points follow the clock.
// A GPU is synchronised at each logging point, so there they have a floor.
const (
	loggingPeriod  = 100 * time.Millisecond
	minGPUInterval = 100
)

// learner is what the loop trains: one network on its engine, or several that take the same steps.
type learner interface {
	Step(samples []int32, params trish.Params)
	Drain() ([]engine.StepStats, error)
	// States begins with the network that learns from all the rows.
	States() ([]engine.State, error)
}

type oneNetwork struct{ engine.Trainer }

func (n oneNetwork) States() ([]engine.State, error) {
	state, err := n.State()
	return []engine.State{state}, err
}

// loop hands a learner its batches and parameters, and sums up the steps.
type loop struct {
	learner  learner
	plan     recipe.Plan
	totals   *run.Totals
	rows     int
	sampler  *sample.Sampler
	schedule trish.Schedule
	sizeAt   func(step int) int
	// interval is the most steps before the next logging point.
	interval, minInterval int
	steps                 []run.Step
	// kept is nil, or the only rows that are learnt from, and isKept marks them.
	kept, batch []int32
	isKept      []bool
}

// newLoop goes on from the steps in totals, to which it adds. With nil for kept, it learns from all the rows.
func newLoop(l learner, plan recipe.Plan, rows int, kept []int32, totals *run.Totals, onGPU bool) (*loop, error) {
	sampler, err := sample.NewSampler(sample.Sampling(plan.Sampling), rows, plan.Seed)
	if err != nil {
		return nil, err
	}
	interval := 1
	if onGPU {
		interval = minGPUInterval
	}
	var isKept []bool
	if kept != nil {
		isKept = make([]bool, rows)
	}
	for _, row := range kept {
		isKept[row] = true
	}
	return &loop{
		learner: l, plan: plan, totals: totals, rows: rows, sampler: sampler, kept: kept, isKept: isKept,
		schedule: plan.StepParams(plan.TotalSteps), sizeAt: plan.BatchSizes(), interval: interval, minInterval: interval,
	}, sampler.Seek(sample.Position{Epoch: int(totals.Samples / int64(rows)), Offset: int(totals.Samples % int64(rows))})
}

// advance takes steps up to the next logging point, which is at step last at the latest, and with byEpoch at an epoch's end.
// It returns those that succeeded, which are valid until the next call.
func (l *loop) advance(ctx context.Context, last int, byEpoch bool) ([]run.Step, error) {
	last, l.steps = min(last, l.totals.Steps+l.interval), l.steps[:0]
	epoch, stop, began := l.sampler.Position().Epoch, ctx.Done(), time.Now()
	for k := l.totals.Steps + 1; k <= last; k++ {
		batch, params := l.sampler.Next(l.plan.FitBatch(l.sizeAt(k), l.rows-l.sampler.Position().Offset)), l.schedule.At(k)
		l.learner.Step(l.onlyKept(batch, k), params)
		l.steps = append(l.steps, run.Step{Step: k, Samples: len(batch), Params: params})
		if byEpoch && l.sampler.Position().Epoch != epoch {
			break
		}
		select {
		case <-stop:
			last = k
		default:
		}
	}
	stats, err := l.learner.Drain()
	elapsed := time.Since(began)
	l.totals.Seconds += elapsed.Seconds()
	fitting := int(float64(len(l.steps)) * float64(loggingPeriod) / float64(max(elapsed, time.Microsecond)))
	l.interval = max(min(fitting, 4*l.interval, engine.MaxPending), l.minInterval)
	for i, stat := range stats {
		l.steps[i].StepStats = stat
		l.totals.Add(l.steps[i])
	}
	return l.steps[:len(stats)], err
}

// onlyKept gives the place of each row that is left out to a kept one, so that the batches and epochs stay those of the plan.
func (l *loop) onlyKept(batch []int32, step int) []int32 {
	if l.kept == nil {
		return batch
	}
	l.batch = append(l.batch[:0], batch...)
	for i, row := range batch {
		if !l.isKept[row] {
			l.batch[i] = l.kept[rand.NewPCG(uint64(step), uint64(i)).Uint64()%uint64(len(l.kept))]
		}
	}
	return l.batch
}
