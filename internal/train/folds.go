package train

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// network is one of those that a run with folds trains in step.
type network struct {
	state engine.State
	// kept are the training rows that a fold learns from, and held the others. The run's own network has neither.
	kept, held []int32
	sampler    *sample.Sampler
}

// ensemble is the run's own network, and then one for each fold. They take turns on the
// engines, so the results do not depend on how many of those there are.
type ensemble struct {
	networks []*network
	engines  []engine.Trainer
}

// stratifiedFolds deals each class's rows out in turn, in a seeded order. A class's only row is
// in no fold, since no network could be right about it.
func stratifiedFolds(labels []int32, folds int, seed uint64) ([]*network, error) {
	sampler, err := sample.NewSampler(sample.Shuffle, len(labels), seed^0x666f6c6473)
	if err != nil {
		return nil, err
	}
	counts := sample.ClassCounts(labels)
	next, dealt := make([]int, len(counts)), 0
	for class, count := range counts {
		if next[class] = dealt; count > 1 {
			dealt += count
		}
	}
	if dealt < folds {
		return nil, usage.Errorf("--folds %d needs as many training rows in classes that have two or more, and there are %d", folds, dealt)
	}
	networks := make([]*network, folds)
	for i := range networks {
		networks[i] = &network{}
	}
	for _, row := range sampler.Next(len(labels)) {
		class := labels[row]
		for i, n := range networks {
			if counts[class] > 1 && next[class]%folds == i {
				n.held = append(n.held, row)
			} else {
				n.kept = append(n.kept, row)
			}
		}
		next[class]++
	}
	return networks, nil
}

// openFolds gives the run its ensemble. A small network gains nothing from a second thread, so on the CPU several train at once.
func (r *runner) openFolds(open func(threads int) (engine.Trainer, error), onCPU bool) error {
	s := r.settings
	folds, err := stratifiedFolds(r.data.Train.Labels, s.Folds, s.Seed)
	if err != nil {
		return err
	}
	for i, fold := range folds {
		if fold.sampler, err = sample.NewSampler(sample.Continuous, len(fold.kept), s.Seed+uint64(1+i)<<32); err != nil {
			return err
		}
	}
	r.ensemble = &ensemble{networks: append([]*network{{}}, folds...), engines: []engine.Trainer{r.engine}}
	const smallNetwork = 1 << 20
	threads := min(cmp.Or(s.Threads, runtime.GOMAXPROCS(0)), 1+s.Folds)
	if !onCPU || threads == 1 || r.plan.Convolves() || r.plan.Net.Params > smallNetwork {
		return nil
	}
	r.ensemble.engines = make([]engine.Trainer, threads)
	for i := range threads {
		if r.ensemble.engines[i], err = open(1); err != nil {
			return err
		}
	}
	return nil
}

// each calls do for every network, with an engine that no other call is using.
func (e *ensemble) each(do func(i int, on engine.Trainer) error) error {
	var group sync.WaitGroup
	errs := make([]error, len(e.networks))
	for first, on := range e.engines {
		group.Go(func() {
			for i := first; i < len(e.networks); i += len(e.engines) {
				errs[i] = do(i, on)
			}
		})
	}
	group.Wait()
	return cmp.Or(errs...)
}

// take gives every network these steps. The run's own takes the batches, and its statistics are returned.
func (e *ensemble) take(steps []run.Step, batches [][]int32) (own []engine.StepStats, err error) {
	err = e.each(func(i int, on engine.Trainer) (err error) {
		n := e.networks[i]
		if err := cmp.Or(on.SetState(n.state), n.seek()); err != nil {
			return err
		}
		var rows []int32
		for k, step := range steps {
			if i == 0 {
				on.Step(batches[k], step.Params)
				continue
			}
			rows = rows[:0]
			for _, index := range n.sampler.Next(step.Samples) {
				rows = append(rows, n.kept[index])
			}
			on.Step(rows, step.Params)
		}
		stats, err := on.Drain()
		if i == 0 {
			own = slices.Clone(stats)
		}
		if err == nil {
			n.state, err = on.State()
		} else if i > 0 {
			err = fmt.Errorf("fold %d: %w", i, err)
		}
		return err
	})
	if diverged, ok := errors.AsType[*engine.DivergedError](err); ok {
		own = own[:min(len(own), max(diverged.Step-steps[0].Step, 0))]
	}
	return own, err
}

func (n *network) seek() error {
	if n.sampler == nil {
		return nil
	}
	rows := int64(len(n.kept))
	return n.sampler.Seek(sample.Position{Epoch: int(n.state.Samples / rows), Offset: int(n.state.Samples % rows)})
}

// foldStates returns the state of each network but the run's own.
func (e *ensemble) foldStates() (states []engine.State) {
	for _, n := range e.networks[1:] {
		states = append(states, n.state)
	}
	return states
}
