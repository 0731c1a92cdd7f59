package study

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

const maxWorkers = 4096

// Validate names the first option that is out of range, or that this machine cannot serve.
func (o Options) Validate(precision engine.Precision) error {
	request := device.Request{Name: o.Device, Precision: precision}
	switch err := request.ValidateList(); {
	case err != nil:
		return err
	case min(o.Threads, o.Jobs) < 0 || max(o.Threads, o.Jobs) > maxWorkers:
		return usage.Errorf("--threads and --jobs must be from 0 to %d", maxWorkers)
	case o.Slurm == nil:
		return request.CheckPresent()
	case o.Shard != Shard{}:
		return usage.Errorf("--slurm divides the study itself, and takes no --shard")
	case o.Slurm.Tasks < 1:
		return usage.Errorf("--slurm-tasks must be at least 1, not %d", o.Slurm.Tasks)
	}
	return nil
}

// checkPrecision refuses the CPU for a study that began in bf16, since its trials must be comparable.
func (s *Study) checkPrecision(o Options) error {
	if o.Device == device.CPU && s.design.Settings.Precision == engine.BF16 {
		return fmt.Errorf("the trials of %s run in bf16, which the CPU lacks; continue it on a GPU with tensor cores, or give another --out", s.store.dir)
	}
	return nil
}

// devices returns those of this machine that can run the study's trials in its precision.
func (s *Study) devices(o Options) (device.Selection, error) {
	precision := s.design.Settings.Precision
	if s.selected.Precision == precision {
		return s.selected, nil
	}
	if err := s.checkPrecision(o); err != nil {
		return device.Selection{}, err
	}
	request := device.Request{Name: o.Device, Precision: precision, PreferGPU: s.beganOnGPU(), Note: o.Note}
	methods := collect(s.design.Optimizers, func(o Optimizer) optim.Method { return o.method(s.design.Settings.Optimizer.WeightDecay) })
	selected, err := request.Select(engine.Config{
		Net: s.plan.Net, Method: slices.MaxFunc(methods, func(a, b optim.Method) int { return a.Slots() - b.Slots() }),
		Splits: []*sample.Samples{s.data.Train, s.data.Test}, BatchSize: s.design.Settings.BatchSize,
	})
	if err == nil {
		s.selected = selected
	}
	return selected, err
}

func (s *Study) beganOnGPU() (found bool) {
	s.store.cache.Range(func(_, r any) bool {
		found = device.Kind(r.(*result).Summary.Device) == device.CUDA
		return !found
	})
	return found
}

// workers returns a device for each trial that runs at a time, and the threads of each.
// One thread a trial is the most efficient, so a trial gets more only when trials are few.
func (o Options) workers(names []string, trials int) (devices []string, threads int) {
	cores, jobs := cmp.Or(o.Threads, runtime.GOMAXPROCS(0)), len(names)
	if names[0] == device.CPU {
		jobs = cores
	}
	jobs = max(1, min(cmp.Or(o.Jobs, jobs), trials))
	for i := range jobs {
		devices = append(devices, names[i%len(names)])
	}
	return devices, max(1, cores/jobs)
}
