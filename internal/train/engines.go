package train

import (
	"cmp"
	"runtime"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/means"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/ensemble"
)

// engines are what a run computes on.
type engines struct {
	learner learner
	// engine scores, and runs the pilots. It holds the network's state too, unless there are folds.
	engine engine.Trainer
	// folds is the learner of a run that has any, and else nil.
	folds        *ensemble.Trainer
	opened       []engine.Trainer
	classWeights []float32
}

func (j *job) openEngines(request device.Request) (err error) {
	cfg := j.plan.Engine(j.data.Train)
	folds, err := j.nestFolds()
	if err != nil {
		return err
	}
	cfg.Splits, cfg.NoRoomForState, j.classWeights = j.splits, j.options.resumed, cfg.ClassWeights
	if j.engine, err = j.open(request, cfg); err != nil {
		return err
	}
	if j.learner = (oneNetwork{j.engine}); j.plan.Folds == 0 {
		return nil
	}
	// A small network gains nothing from a second thread, so on the CPU several train at once.
	const smallNetwork = 1 << 20
	workers, threads := []engine.Trainer{j.engine}, min(cmp.Or(j.plan.Threads, runtime.GOMAXPROCS(0)), 1+j.plan.Folds)
	if !j.onGPU() && threads > 1 && !j.plan.Convolves() && j.plan.Net.Params <= smallNetwork {
		workers = make([]engine.Trainer, threads)
		for i := range workers {
			if workers[i], err = j.open(device.Request{Name: device.CPU, Threads: 1}, cfg); err != nil {
				return err
			}
		}
	}
	j.folds, err = ensemble.New(j.plan, j.data.Train.Len(), folds, workers)
	j.learner = j.folds
	return err
}

// nestFolds returns the folds, as rows of the first split. Where the samples have target means, that split becomes one
// that also has each fold's own copy of them.
func (j *job) nestFolds() ([]split.Fold, error) {
	if j.plan.Folds == 0 {
		return nil, nil
	}
	folds, err := j.data.Folds(j.plan.Folds, j.plan.Seed)
	if err != nil {
		return nil, err
	}
	nested, err := means.Nest(j.data.Train, folds)
	if err == nil && nested.Samples != j.data.Train {
		j.splits = append(j.splits, j.data.Train)
		j.splits[0] = nested.Samples
	}
	return nested.Folds, err
}

func (j *job) open(request device.Request, cfg engine.Config) (engine.Trainer, error) {
	open := j.options.open
	if open == nil {
		open = device.Request.Open
	}
	e, err := open(request, cfg)
	if err == nil {
		j.opened = append(j.opened, e)
	}
	return e, err
}

func (e *engines) onGPU() bool { return device.Kind(e.engine.Device()) == device.CUDA }

func (e *engines) close() (err error) {
	for _, opened := range slices.Backward(e.opened) {
		err = cmp.Or(err, opened.Close())
	}
	return err
}
