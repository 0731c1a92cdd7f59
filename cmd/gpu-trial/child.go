//go:build gpu

package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/trish-gpu/trish-gpu/gpu"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/trish"
)

// These are the parts that trish-gpu has no command for. The trial starts itself to run them, as PART [NETWORK [PRECISION]].
const (
	probePart    = "probe"
	fullSizePart = "full-size"
	tunePart     = "tune"
	stepPart     = "step"
	encoderPart  = "encoder"
)

// The steps are so short that the network stays as it began.
var shortSteps = trish.Params{Alpha: 1e-6, Gamma1: 2, Gamma2: 1}

// runChild prints what it has found, even if the part fails.
func runChild(args []string, limit time.Duration) error {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	if !slices.Contains([]string{probePart, fullSizePart, tunePart, stepPart, encoderPart}, args[0]) {
		return errors.New("it takes no arguments; --out names the report's folder")
	}
	facts, err := probe()
	if err != nil {
		return err
	}
	args = append(args, "", "")
	contests, precision := facts.workload().contests, engine.Precision(args[2])
	c := contests[max(0, slices.IndexFunc(contests, func(c contest) bool { return c.name == args[1] }))]
	var result any = facts
	switch args[0] {
	case fullSizePart:
		result, err = checkFullSize(c, facts.Precisions)
	case encoderPart:
		shapes := facts.workload().encoders
		result, err = runEncoder(shapes[max(0, slices.IndexFunc(shapes, func(s encoderShape) bool { return s.name == args[1] }))], precision)
	case tunePart:
		result, err = withEngine(c, precision, openGPU, func(e engine.Trainer, _ engine.State) (engine.Tuning, error) {
			return e.(engine.Tuner).Tune(ctx, engine.First(c.batch), shortSteps, c.steps)
		})
	case stepPart:
		// Profile launches the kernels one by one, which every version of ncu can follow.
		result, err = withEngine(c, precision, openGPU, func(e engine.Trainer, _ engine.State) ([]engine.Timing, error) {
			return e.(engine.Profiler).Profile(engine.First(c.batch), shortSteps)
		})
	}
	return cmp.Or(err, json.NewEncoder(os.Stdout).Encode(result))
}

func openGPU(cfg engine.Config) (engine.Trainer, error) { return gpu.Open(cfg, 0) }

// withEngine opens an engine at seeded weights, of which none is zero.
func withEngine[T any](c contest, precision engine.Precision, open func(engine.Config) (engine.Trainer, error), work func(engine.Trainer, engine.State) (T, error)) (result T, err error) {
	cfg, err := c.config(precision)
	if err != nil {
		return result, err
	}
	e, err := open(cfg)
	if err != nil {
		return result, err
	}
	defer func() { err = cmp.Or(err, e.Close()) }()
	start := engine.State{Weights: cfg.Net.Init(1, 0.05), Buffers: cfg.Net.InitBuffers(cfg.Splits[0].Len(), cfg.Splits[0].Sample)}
	if err := e.SetState(start); err != nil {
		return result, err
	}
	return work(e, start)
}

func probe() (facts gpuFacts, err error) {
	least := contest{model: "logistic", side: 1, batch: 1}
	name := func(e engine.Trainer, _ engine.State) (string, error) { return e.Device(), nil }
	if facts.Device, err = withEngine(least, engine.Float32, openGPU, name); err != nil {
		return facts, err
	}
	facts.Precisions = []engine.Precision{engine.Float32}
	// Any other failure shows in the parts that run in bf16.
	if _, err := withEngine(least, engine.BF16, openGPU, name); !errors.Is(err, engine.ErrNoBF16) {
		facts.Precisions = append(facts.Precisions, engine.BF16)
	}
	return facts, nil
}
