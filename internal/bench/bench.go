// Package bench measures an engine's training rate on generated data.
package bench

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Report is the result of a benchmark.
type Report struct {
	Device           string  `json:"device"`
	Model            string  `json:"model"`
	Optimizer        string  `json:"optimizer"`
	Shape            string  `json:"shape"`
	BatchSize        int     `json:"batch_size"`
	SamplesPerSecond float64 `json:"samples_per_second"`
	// FlopsPerSample counts forward and backward, with convolutions as if they were direct.
	FlopsPerSample float64 `json:"flops_per_sample"`
	// PeakFlops and PeakShare are 0 where the engine cannot measure its peak. Winograd's
	// method does less arithmetic than is counted, so the share can exceed 1.
	PeakFlops float64 `json:"peak_flops,omitempty"`
	PeakShare float64 `json:"peak_share,omitempty"`
	Layers    []Layer `json:"layers"`
}

// Layer is the median time of one part of a step.
type Layer struct {
	Name    string  `json:"name"`
	Seconds float64 `json:"seconds"`
}

// The steps are so short that the network stays as it began, however long it runs.
var params = trish.Params{Alpha: 1e-6, Gamma1: 2, Gamma2: 1}

// Run measures an engine that was opened with config, for about the given time.
func Run(ctx context.Context, e engine.Trainer, config engine.Config, duration time.Duration) (*Report, error) {
	net := config.Net
	lowered, err := program.Lower(net, program.Training)
	if err != nil {
		return nil, err
	}
	if err := memory.Check("the initial weights", 4*int64(net.Params)); err != nil {
		return nil, err
	}
	if err := e.SetWeights(startingPoint(net, config.Splits[0])); err != nil {
		return nil, err
	}
	batch := engine.First(config.BatchSize)
	seconds, err := stepTime(ctx, e, batch, duration)
	if err != nil {
		return nil, err
	}
	r := &Report{
		Device: e.Device(), Model: net.Spec.Layers, Optimizer: string(config.Method.Kind), Shape: net.Spec.Input.String(), BatchSize: len(batch),
		SamplesPerSecond: float64(len(batch)) / seconds, FlopsPerSample: lowered.Flops(sample.Density(config.Splits[0])),
	}
	if profiler, ok := e.(engine.Profiler); ok {
		if r.Layers, err = layerTimes(profiler, batch); err != nil {
			return nil, err
		}
	}
	if peaker, ok := e.(interface{ PeakFlops() float64 }); ok {
		if r.PeakFlops = peaker.PeakFlops(); r.PeakFlops > 0 {
			r.PeakShare = r.SamplesPerSecond * r.FlopsPerSample / r.PeakFlops
		}
	}
	return r, ctx.Err()
}

// startingPoint returns weights without the zeros that a run starts with, which would spare an engine some work.
func startingPoint(net *model.Network, split *sample.Samples) (weights, buffers []float32) {
	return net.Init(1, 0.05), net.InitBuffers(split.Len(), split.Sample)
}

// stepTime returns the median over rounds of a step's time. Short steps are taken in long
// rounds, as in training, so that a GPU's wait at the end of a round does not count.
func stepTime(ctx context.Context, e engine.Trainer, batch []int32, duration time.Duration) (float64, error) {
	const minRound, minRounds = 20 * time.Millisecond, 3
	var times []float64
	// Round 0 warms the device up, and is not counted.
	for round, steps, end := 0, 1, time.Now().Add(duration); len(times) < minRounds || time.Now().Before(end); round++ {
		start := time.Now()
		for range steps {
			e.Step(batch, params)
		}
		_, err := e.Drain()
		if err = errors.Join(err, ctx.Err()); err != nil {
			return 0, err
		}
		switch took := time.Since(start); {
		case took < minRound && steps < engine.MaxPending:
			steps *= 2
		case round > 0:
			times = append(times, took.Seconds()/float64(steps))
		}
	}
	return median(times), nil
}

func layerTimes(profiler engine.Profiler, batch []int32) ([]Layer, error) {
	const mostSteps, patience = 15, time.Second
	var profiles [][]engine.Timing
	for start := time.Now(); len(profiles) == 0 || len(profiles) < mostSteps && time.Since(start) < patience; {
		timings, err := profiler.Profile(batch, params)
		if err != nil {
			return nil, err
		}
		profiles = append(profiles, timings)
	}
	layers := make([]Layer, len(profiles[0]))
	for i := range layers {
		var times []float64
		for _, timings := range profiles {
			times = append(times, timings[i].Seconds)
		}
		layers[i] = Layer{profiles[0][i].Name, median(times)}
	}
	return layers, nil
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}
