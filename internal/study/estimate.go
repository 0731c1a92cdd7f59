package study

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/train"
)

// Estimate is the work that a study has left.
type Estimate struct {
	Trials int
	Time   time.Duration
	// serial says that Time is not spread over the nodes of a cluster.
	serial bool
	bf16   bool
}

// Plus adds the work of another study that runs in the same way.
func (e Estimate) Plus(other Estimate) Estimate {
	return Estimate{e.Trials + other.Trials, e.Time + other.Time, e.serial || other.serial, e.bf16 || other.bf16}
}

// evaluationCost is the time to evaluate a sample over the time to train on it: one pass of three.
const evaluationCost = 1.0 / 3

// Estimate times a few steps, and scales that to the missing trials of an open study. A shard
// counts its part. For Slurm it is the time that one task would need on this machine's CPU.
func (s *Study) Estimate(ctx context.Context, o Options) (Estimate, error) {
	now, err := s.advance()
	if err != nil {
		return Estimate{}, err
	}
	var e Estimate
	var samples float64
	counts := s.design.counts()
	for _, stage := range stages {
		missing := max(0, counts[stage]-now.done[stage])
		e.Trials += missing
		samples += float64(missing) * s.cost(stage)
	}
	if e.Trials == 0 {
		return e, nil
	}
	selected := device.Selection{Names: []string{device.CPU}, Precision: engine.Float32}
	if o.Slurm != nil {
		o.Threads, e.serial, err = max(1, o.Threads), true, s.checkPrecision(o)
	} else {
		selected, err = s.devices(o)
	}
	if err != nil {
		return e, err
	}
	e.bf16 = s.design.Settings.Precision == engine.BF16
	devices, threads := o.workers(selected.Names, e.Trials)
	rate, err := s.rate(ctx, selected, threads)
	if seconds := samples / rate / float64(len(devices)*max(1, o.Shard.Count)); positive(seconds) {
		e.Time = time.Duration(math.Min(seconds, 1e9) * float64(time.Second))
	}
	return e, err
}

// cost is the work of one trial, in training samples.
func (s *Study) cost(stage Stage) float64 {
	p := s.design
	capped := func(limit int, sizes ...int) (total float64) {
		for _, size := range sizes {
			if limit > 0 {
				size = min(size, limit)
			}
			total += float64(size)
		}
		return total
	}
	trained, evaluated := float64(s.plan.TotalSamples), 0.0
	if stage == Final {
		sizes := []int{s.data.Train.Len(), s.data.Test.Len()}
		points := float64(p.Steps/p.settings(Trial{Stage: Final}).EvalEvery + 1)
		evaluated = points*capped(p.CurveSamples, sizes...) + capped(p.Settings.EvalSamples, sizes...)
		return trained + evaluated*evaluationCost
	}
	if stage == Searching {
		evaluated = float64(p.scoredSteps()+1) * capped(p.Search.Samples, s.dataOf[Searching].Test.Len())
	}
	return trained*float64(p.stepsOf(stage))/float64(p.Steps) + evaluated*evaluationCost
}

// rate measures the samples that one worker trains on in a second.
func (s *Study) rate(ctx context.Context, on device.Selection, threads int) (float64, error) {
	settings := s.design.settings(Trial{Stage: Probe, Optimizer: Optimizer{Kind: optim.SGD, Alpha: 1e-9}})
	settings.Device, settings.Precision, settings.Threads, settings.Epochs = on.Names[0], on.Precision, threads, 0
	for steps := 4; ; steps *= 8 {
		settings.Steps = &steps
		plan, err := recipe.NewPlan(settings, s.data.Summary())
		if err != nil {
			return 0, err
		}
		run, err := train.Run(ctx, s.data, plan, train.Options{})
		if err != nil {
			return 0, err
		}
		if run.Seconds > 0.05 || steps >= s.design.Steps {
			return float64(run.SamplesPerSecond), nil
		}
	}
}

// String rounds the time to what an estimate is worth.
func (e Estimate) String() string {
	var span string
	switch t := e.Time; {
	case e.Trials == 0:
		return "every trial is done"
	case t < 5*time.Second:
		span = "a few seconds"
	case t < 90*time.Second:
		span = fmt.Sprintf("about %.0f seconds", t.Round(5*time.Second).Seconds())
	case t < 90*time.Minute:
		span = fmt.Sprintf("about %.0f minutes", t.Minutes())
	default:
		span = fmt.Sprintf("about %.1f hours", t.Hours())
	}
	if e.serial {
		span += " if one task ran them all on this CPU"
	}
	noun := "trial"
	if e.bf16 {
		noun = "bf16 trial"
	}
	return fmt.Sprintf("%s to go, in %s", input.Count(e.Trials, noun), span)
}
