//go:build gpu

package gpu

import (
	"cmp"
	"slices"

	"gorgonia.org/cu"

	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Profile gives each layer's forward and backward time together. It launches the kernels one by
// one between events, so a very short kernel's time includes the host's launch.
func (e *cudaEngine) Profile(samples []int32, params trish.Params) ([]engine.Timing, error) {
	if err := e.ledger.Admit(&e.cfg, samples); err != nil {
		return nil, err
	}
	var timings []engine.Timing
	err := e.step(samples, params, func(last bool) (err error) {
		launches := e.plan.Backpropagation()
		if last {
			launches = e.plan.Step()
		}
		timings, err = e.device.timeLayers(timings, launches)
		return err
	})
	if err != nil {
		return nil, err
	}
	return timings, nil
}

// timeLayers adds each launch's time to that of its layer.
func (d *device) timeLayers(timings []engine.Timing, launches []plan.Launch) ([]engine.Timing, error) {
	seconds, err := d.time(len(launches), func(i int) error { return d.launch(launches[i]) })
	for i := range seconds {
		at := slices.IndexFunc(timings, func(t engine.Timing) bool { return t.Name == launches[i].Layer })
		if at < 0 {
			at, timings = len(timings), append(timings, engine.Timing{Name: launches[i].Layer})
		}
		timings[at].Seconds += seconds[i]
	}
	return timings, err
}

// time queues so many pieces of work, and returns the seconds that each took on the device.
func (d *device) time(count int, queue func(i int) error) (seconds []float64, err error) {
	marks := make([]cu.Event, count+1)
	for i := range marks {
		if marks[i], err = cu.MakeEvent(cu.DefaultEvent); err != nil {
			return nil, err
		}
		defer func() { err = cmp.Or(err, cu.DestroyEvent(&marks[i])) }()
	}
	err = marks[0].Record(d.stream)
	for i := range count {
		err = cmp.Or(err, queue(i), marks[i+1].Record(d.stream))
	}
	if err = cmp.Or(err, d.wait()); err != nil {
		return nil, err
	}
	for i := range count {
		milliseconds, err := marks[i].Elapsed(marks[i+1])
		if err != nil {
			return nil, err
		}
		seconds = append(seconds, milliseconds/1000)
	}
	return seconds, nil
}
