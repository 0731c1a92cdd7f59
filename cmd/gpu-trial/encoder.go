//go:build gpu

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/trish-gpu/trish-gpu/gpu"
	"github.com/trish-gpu/trish-gpu/internal/cpu/transformer"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
	"github.com/trish-gpu/trish-gpu/internal/engine"
)

// encoderShape is that of a published encoder. Its weights are random, so that the trial needs no download.
type encoderShape struct {
	name string
	encodertest.Model
	// passTokens is 0 to fill the GPU.
	passTokens int
}

const encoderTolerance = 0.03

type encoderResult struct {
	// Error is the worst input's against the CPU, as a share of its features' norm.
	Error float64 `json:"error"`
	// SamplesPerSecond includes the copies to and from the GPU, and no decoding.
	SamplesPerSecond float64         `json:"samples_per_second"`
	TokensPerSecond  float64         `json:"tokens_per_second"`
	Layers           []engine.Timing `json:"layers"`
}

func (t *trial) encode(shape encoderShape, precision engine.Precision) task {
	return task{fmt.Sprintf("encoder, %s in %s", shape.name, precision), 4, 40, func(ctx context.Context, p *part) error {
		var out encoderResult
		if err := p.decode(ctx, &out, t.self, encoderPart, shape.name, string(precision)); err != nil {
			return err
		}
		p.Summary = fmt.Sprintf("%.0f inputs a second, %.1e off the CPU's features", out.SamplesPerSecond, out.Error)
		return nil
	}}
}

// runEncoder fills a pass with copies of a few inputs. Every copy must give the same bits, each time.
func runEncoder(shape encoderShape, precision engine.Precision) (result encoderResult, err error) {
	const distinct, rounds = 3, 5
	files := shape.BERT
	if shape.PatchSide > 0 {
		files = shape.DINOv2
	}
	n := encodertest.Load(files())
	device, err := gpu.OpenEncoder(n, 0, gpu.EncoderOptions{Precision: precision, PassTokens: shape.passTokens})
	if err != nil {
		return result, err
	}
	defer func() { err = cmp.Or(err, device.Close()) }()
	inputs, tokens := encodertest.Inputs(n, distinct, 1), 0
	for i := 0; tokens < device.BatchTokens() || i < distinct; i++ {
		if i >= distinct {
			inputs = append(inputs, inputs[i%distinct])
		}
		tokens += n.Tokens(inputs[i])
	}
	var first []float32
	features, seconds := make([]float32, len(inputs)*n.Features()), math.Inf(1)
	for round := range rounds {
		start := time.Now()
		if err := device.Encode(features, inputs); err != nil {
			return result, err
		}
		if seconds = min(seconds, time.Since(start).Seconds()); round == 0 {
			first = slices.Clone(features[:distinct*n.Features()])
			if result.Error, err = errorBesideCPU(n, inputs[:distinct], first); err != nil {
				return result, err
			}
		}
		for copies := range slices.Chunk(features, len(first)) {
			if !slices.Equal(copies, first[:len(copies)]) {
				return result, errors.New("copies of one input gave different bits")
			}
		}
	}
	result.SamplesPerSecond, result.TokensPerSecond = float64(len(inputs))/seconds, float64(tokens)/seconds
	result.Layers, err = device.(interface {
		Profile([]encoder.Input) ([]engine.Timing, error)
	}).Profile(inputs)
	return result, err
}

func errorBesideCPU(n *encoder.Network, inputs []encoder.Input, got []float32) (worst float64, err error) {
	device, err := transformer.New(n, "")
	if err != nil {
		return 0, err
	}
	want := make([]float32, len(got))
	if err := cmp.Or(device.Encode(want, inputs), device.Close()); err != nil {
		return 0, err
	}
	for i := 0; i < len(got); i += n.Features() {
		worst = max(worst, relativeError(got[i:][:n.Features()], want[i:][:n.Features()], 0))
	}
	if !(worst <= encoderTolerance) {
		return 0, fmt.Errorf("the features have the relative error %.2g against the CPU's", worst)
	}
	return worst, nil
}
