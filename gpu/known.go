//go:build gpu

package gpu

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// This file is the test that a GPU's bf16 kernels must pass before they are chosen unasked.

const (
	gradientTolerance = 0.02 // five roundings to bf16, all in one direction
	stepTolerance     = 1e-3
)

// knownProblem is a network on inputs that are small whole numbers.
type knownProblem struct {
	layers string
	kind   optim.Kind
	// weight draws a parameter, which bf16 must hold exactly.
	weight func(rng *rand.Rand, ofOutput bool) float32
}

var knownProblems = []knownProblem{
	// This takes every kernel of a product, with every epilogue. Its sums are small whole numbers too.
	// So both precisions agree on each ReLU and maximum, and differ only by the rounding of the backward pass.
	{"conv9x3,relu,maxpool2,conv40x3,relu,conv12x1,maxpool3,relu", optim.SGD, func(rng *rand.Rand, ofOutput bool) float32 {
		if ofOutput {
			return float32(rng.IntN(3)-1) / 64
		}
		return [8]float32{-1, 1}[rng.IntN(8)]
	}},
	// A batch norm leaves no whole numbers, so this has no ReLU and no maximum. Nor does every path from
	// any bias lead to a batch norm, which would cancel most of its gradient.
	{"bn,conv9x3,gelu,res(conv12x3s2,dropout0.2),silu", optim.Spectral, func(rng *rand.Rand, _ bool) float32 { return float32(rng.IntN(9)-4) / 16 }},
}

func (k knownProblem) draw(precision engine.Precision) (engine.Config, []float32, error) {
	const samples, classes = 11, 4
	input := model.Shape{Channels: 3, Height: 7, Width: 6}
	net, err := model.New(model.Spec{Layers: k.layers, Input: input, Classes: classes})
	if err != nil {
		return engine.Config{}, nil, err
	}
	rng := rand.New(rand.NewPCG(1, 1))
	split := &sample.Samples{Shape: input, PixelScale: 1}
	for i := range samples {
		split.Labels = append(split.Labels, int32(i%classes))
		for range input.Size() {
			split.Pixels = append(split.Pixels, byte(rng.IntN(3)))
		}
	}
	weights := make([]float32, net.Params)
	for i := range weights {
		weights[i] = k.weight(rng, i >= net.Layers[len(net.Layers)-1].Weight.Offset)
	}
	cfg := engine.Config{Net: net, Method: optim.Method{Kind: k.kind}, Splits: []*sample.Samples{split}, BatchSize: samples, Precision: precision}
	return cfg, weights, nil
}

// answer is one tensor's gradient.
type answer struct {
	what   string
	values []float32
}

// knownAnswers returns each problem's gradients, in every variant. It fails if a step does not follow from its gradient.
func knownAnswers(precision engine.Precision, ordinal int) (answers []answer, err error) {
	for _, problem := range knownProblems {
		own, err := problem.solve(precision, ordinal)
		if err != nil {
			return nil, err
		}
		answers = append(answers, own...)
	}
	return answers, nil
}

func (k knownProblem) solve(precision engine.Precision, ordinal int) (answers []answer, err error) {
	cfg, weights, err := k.draw(precision)
	if err != nil {
		return nil, err
	}
	e, err := open(cfg, ordinal)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, e.Close()) }()
	if err := e.SetWeights(weights, make([]float32, cfg.Net.Buffers)); err != nil {
		return nil, err
	}
	var gradients [][]float32
	for variant := range e.Variants() {
		trace, err := e.Inspect(engine.First(cfg.BatchSize), variant)
		if err != nil {
			return nil, err
		}
		gradients = append(gradients, trace.Gradient)
		for _, tensor := range cfg.Net.Tensors() {
			answers = append(answers, answer{fmt.Sprintf("the gradient of %s under %s", tensor.Name, k.kind), tensor.Of(trace.Gradient)})
		}
	}
	return answers, e.checkStep(weights, gradients[0])
}

// checkStep takes a step from weights that have this gradient, beside the optimizer in plain float64.
func (e *cudaEngine) checkStep(weights, gradient []float32) error {
	params := trish.Params{Alpha: 1, Gamma1: 2, Gamma2: 0.5}
	e.Step(engine.First(e.cfg.BatchSize), params)
	_, stepErr := e.Drain()
	state, stateErr := e.State()
	lowered, err := program.Lower(e.cfg.Net, e.cfg.Mode())
	if err = cmp.Or(stepErr, stateErr, err); err != nil {
		return err
	}
	want, plain := widen(weights), optim.Plain{Method: e.cfg.Method, Trained: lowered.Trained}
	stats, err := plain.Step(want, widen(gradient), params)
	if relative := distance(state.Weights, want) / stats.Length; err == nil && !(relative <= stepTolerance) {
		return fmt.Errorf("a step of %s has the relative error %.2g", e.cfg.Method.Kind, relative)
	}
	return err
}

// compareAnswers matches answers by name, since the precisions have different numbers of variants.
func compareAnswers(got, want []answer) error {
	for _, own := range got {
		wanted := want[slices.IndexFunc(want, func(other answer) bool { return other.what == own.what })].values
		if relative := distance(own.values, widen(wanted)) / trish.Norm(wanted); !(relative <= gradientTolerance) {
			return fmt.Errorf("%s has the relative error %.2g", own.what, relative)
		}
	}
	return nil
}

func distance(got []float32, want []float64) (length float64) {
	for i, w := range want {
		length = math.Hypot(length, float64(got[i])-w)
	}
	return length
}

func widen(values []float32) []float64 {
	wide := make([]float64, len(values))
	for i, v := range values {
		wide[i] = float64(v)
	}
	return wide
}
