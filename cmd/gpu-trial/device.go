//go:build gpu

package main

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/trish-gpu/trish-gpu/gpu"
	"github.com/trish-gpu/trish-gpu/internal/bench"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// This file is the parts that trish-gpu has no command for. The trial starts itself to run them.

const tuneTime = 35 * time.Second

// gpuFacts describes the first GPU.
type gpuFacts struct {
	Device     string             `json:"device"`
	Precisions []engine.Precision `json:"precisions"`
}

// rehearsal reports whether the device is the stand-in driver, which is too slow for the real workload.
func (f gpuFacts) rehearsal() bool { return strings.Contains(f.Device, "stand-in") }

// contest is a network that is timed beside PyTorch, on images of three channels and a side, in ten classes.
type contest struct {
	name, model         string
	optimizer           optim.Kind
	side, batch, rounds int
	seconds             string
}

// workload is what is timed, and what is trained on mnist-sample.
type workload struct {
	// The first contest's kernels are also timed one by one, over so many steps.
	contests []contest
	steps    int
	training []string
	// accuracy is the least that the training must reach.
	accuracy float64
}

func (f gpuFacts) workload() workload {
	if f.rehearsal() {
		const small, modern = "avgpool4,conv8x3,relu,maxpool2", "whiten,res(conv8x3s2,bn),gelu,globalmax"
		return workload{
			contests: []contest{{"small", small, optim.TRish, 32, 8, 1, "0.1"}, {"modern", modern, optim.Spectral, 8, 8, 1, "0.1"}},
			steps:    1, accuracy: 0.6,
			training: []string{"--model", small, "--alpha", "0.3", "--batch-size", "32", "--epochs", "1"},
		}
	}
	return workload{steps: 20, accuracy: 0.9, contests: []contest{
		{"cnn", "cnn", optim.TRish, 32, 128, 3, "2"},
		{"convnet-l", "convnet-l", optim.Spectral, 32, 512, 2, "1"},
		{"resnet18", "resnet18", optim.Spectral, 224, 32, 2, "1"},
	}}
}

func runPart(args []string) (any, error) {
	if len(args) != 1 {
		return nil, errors.New("run it with no arguments")
	}
	facts, err := probe()
	if args[0] == "probe" || err != nil {
		return facts, err
	}
	if precision := engine.Precision(args[0]); precision == engine.Float32 || precision == engine.BF16 {
		return tune(facts.workload(), precision)
	}
	return nil, errors.New("run it with no arguments")
}

func open(c contest, precision engine.Precision) (engine.Trainer, *model.Network, error) {
	cfg, err := bench.Data{Shape: model.Shape{Channels: 3, Height: c.side, Width: c.side}, Classes: 10}.Config(c.model, true, c.batch)
	if err != nil {
		return nil, nil, err
	}
	cfg.Precision = precision
	e, err := gpu.Open(cfg, 0)
	return e, cfg.Net, err
}

func probe() (gpuFacts, error) {
	least := contest{model: "logistic", side: 1, batch: 1}
	e, _, err := open(least, engine.Float32)
	if err != nil {
		return gpuFacts{}, err
	}
	defer e.Close()
	facts := gpuFacts{e.Device(), []engine.Precision{engine.Float32}}
	// Any other failure shows in the parts that run in bf16.
	if _, _, err := open(least, engine.BF16); !errors.Is(err, engine.ErrNoBF16) {
		facts.Precisions = append(facts.Precisions, engine.BF16)
	}
	return facts, nil
}

func tune(w workload, precision engine.Precision) (engine.Tuning, error) {
	ctx, cancel := context.WithTimeout(context.Background(), tuneTime)
	defer cancel()
	e, net, err := open(w.contests[0], precision)
	if err != nil {
		return engine.Tuning{}, err
	}
	defer e.Close()
	if err := e.SetWeights(net.Init(1, 0.05), nil); err != nil {
		return engine.Tuning{}, err
	}
	// The steps are so short that the network stays as it began.
	return e.(engine.Tuner).Tune(ctx, engine.First(w.contests[0].batch), trish.Params{Alpha: 1e-6, Gamma1: 2, Gamma2: 1}, w.steps)
}
