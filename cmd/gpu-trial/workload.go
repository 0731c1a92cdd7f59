//go:build gpu

package main

import (
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/bench"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// gpuFacts describes the first GPU.
type gpuFacts struct {
	Device string `json:"device"`
	// Precisions has the fastest last.
	Precisions []engine.Precision `json:"precisions"`
}

// rehearsal reports whether the device is the stand-in driver, which is too slow for the real workload.
func (f gpuFacts) rehearsal() bool { return strings.Contains(f.Device, "stand-in") }

// contest is a network that is timed beside PyTorch, on images of three channels and a side, in ten classes.
type contest struct {
	name, model string
	optimizer   optim.Kind
	side, batch int
	// seconds is how long its rate is measured, and steps how many a graph has when its kernels are timed.
	seconds string
	steps   int
}

// training is a run of train, and the least accuracy that it must reach.
type training struct {
	dataset  string
	flags    []string
	accuracy float64
	// mirrored takes the accuracy of eval --tta, as records on CIFAR-10 do.
	mirrored bool
}

type workload struct {
	// The first contest matters most.
	contests      []contest
	digits, cifar training
	encoders      []encoderShape
}

func (f gpuFacts) workload() workload {
	if f.rehearsal() {
		const small, modern = "avgpool4,conv8x3,relu,maxpool2", "whiten,res(conv8x3s2,bn),gelu,globalmax"
		return workload{
			contests: []contest{{"modern", modern, optim.Spectral, 8, 8, "0.1", 1}, {"small", small, optim.TRish, 32, 8, "0.1", 1}},
			encoders: []encoderShape{{"pictures", encodertest.Model{Layers: 1, PatchSide: 56}, 100}, {"texts", encodertest.Model{Layers: 1}, 200}},
			digits:   training{"mnist-sample", []string{"--model", small, "--alpha", "0.3", "--batch-size", "32", "--epochs", "1"}, 0.6, false},
			cifar:    training{"cifar10", []string{"--model", "avgpool16,conv8x1,gelu", "--steps", "20", "--eval-samples", "64"}, 0.1, true},
		}
	}
	return workload{
		contests: []contest{
			{"convnet-l", "convnet-l", optim.Spectral, 32, 512, "1", 4},
			{"resnet18", "resnet18", optim.Spectral, 224, 32, "1", 2},
			{"cnn", "cnn", optim.TRish, 32, 128, "1", 20},
		},
		encoders: []encoderShape{
			{name: "dinov2-small", Model: encodertest.Model{Heads: 6, HeadSize: 64, Layers: 12, Hidden: 1536, PatchSide: 14}},
			{name: "MiniLM-L6", Model: encodertest.Model{Heads: 12, HeadSize: 32, Layers: 6, Hidden: 1536, MaxTokens: 64}},
		},
		digits: training{"mnist-sample", nil, 0.9, false},
		// The CPU reaches 94.0%, and seeds differ by tenths.
		cifar: training{"cifar10", []string{"--model", "convnet-l"}, 0.935, true},
	}
}

// config has one batch of random images.
func (c contest) config(precision engine.Precision) (engine.Config, error) {
	cfg, err := bench.Data{Shape: model.Shape{Channels: 3, Height: c.side, Width: c.side}, Classes: 10}.Config(c.model, true, c.batch)
	cfg.Precision = precision
	if c.optimizer == optim.Spectral {
		cfg.Method = optim.Method{Kind: optim.Spectral, Momentum: optim.SpectralMomentum}
		cfg.LabelSmoothing, cfg.Augment = 0.2, program.Augment{Flip: true, Shift: c.side / 16}
	}
	return cfg, err
}
