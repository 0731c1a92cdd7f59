//go:build gpu

package main

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/cpu"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// The grids of check have a few blocks. This file checks results with every multiprocessor busy, where a race would show.

// Rounding moves some ReLUs and maxima to their other side, so whole gradients differ far more than one kernel's results.
// PyTorch's bf16 is 0.43 from its float32 in resnet18's first layer, and 0.30 in convnet-l's.
var gradientTolerance = map[engine.Precision]float64{engine.Float32: 0.05, engine.BF16: 0.6}

const lossTolerance = 0.01

// fullSizeResult has a row for each precision.
type fullSizeResult []fullSizeRow

// fullSizeRow compares float32 with the CPU engine, and bf16 with float32.
type fullSizeRow struct {
	Precision engine.Precision `json:"precision"`
	SameBits  bool             `json:"same_bits"`
	// GradientErrors has each tensor's, as a share of its norm.
	GradientErrors map[string]float64 `json:"gradient_errors"`
}

func (r fullSizeResult) String() string {
	var rows []string
	for _, row := range r {
		worst := 0.0
		for _, relative := range row.GradientErrors {
			worst = max(worst, relative)
		}
		rows = append(rows, fmt.Sprintf("%.1e in %s", worst, row.Precision))
	}
	return "steps repeat their bits; a tensor's gradient is off by at most " + strings.Join(rows, " and ")
}

type gradient struct {
	loss   float64
	values []float32
}

func openCPU(cfg engine.Config) (engine.Trainer, error) { return cpu.New(cfg, cpu.Options{}) }

func checkFullSize(c contest, precisions []engine.Precision) (result fullSizeResult, err error) {
	cfg, err := c.config(engine.Float32)
	if err != nil {
		return nil, err
	}
	batch := engine.First(c.batch)
	gradientOf := func(e engine.Trainer, _ engine.State) (g gradient, err error) {
		g.loss, g.values, err = e.Gradient(batch)
		return g, err
	}
	want, err := withEngine(c, engine.Float32, openCPU, gradientOf)
	if err != nil {
		return nil, err
	}
	var failures []string
	for _, precision := range precisions {
		row := fullSizeRow{Precision: precision}
		got, err := withEngine(c, precision, openGPU, func(e engine.Trainer, start engine.State) (g gradient, err error) {
			if g, err = gradientOf(e, start); err == nil {
				row.SameBits, err = repeatsItsBits(e, start, batch)
			}
			return g, err
		})
		if err == nil {
			err = row.compare(cfg.Net, got, want)
			want = got
		}
		if result = append(result, row); err != nil {
			failures = append(failures, fmt.Sprintf("in %s, %v", precision, err))
		}
	}
	if len(failures) > 0 {
		return result, errors.New(strings.Join(failures, "; "))
	}
	return result, nil
}

// repeatsItsBits takes the same steps from the same start several times.
func repeatsItsBits(e engine.Trainer, start engine.State, batch []int32) (bool, error) {
	const runs, steps = 4, 5
	var first engine.State
	for run := range runs {
		if err := e.SetState(start); err != nil {
			return false, err
		}
		for range steps {
			e.Step(batch, trish.Params{Alpha: 0.01, Gamma1: 2, Gamma2: 1e-3})
		}
		if _, err := e.Drain(); err != nil {
			return false, err
		}
		state, err := e.State()
		if run == 0 {
			first = state
		}
		if err != nil || !reflect.DeepEqual(state, first) {
			return false, err
		}
	}
	return true, nil
}

func (r *fullSizeRow) compare(net *model.Network, got, want gradient) (err error) {
	r.GradientErrors = map[string]float64{}
	// A tensor whose terms cancel gets a little slack from the whole.
	floor := 1e-2 * trish.Norm(want.values)
	for _, tensor := range net.Tensors() {
		relative := relativeError(tensor.Of(got.values), tensor.Of(want.values), floor)
		if !(relative <= gradientTolerance[r.Precision]) {
			err = fmt.Errorf("the gradient of %s has the relative error %.2g", tensor.Name, relative)
		}
		if relative <= math.MaxFloat64 { // JSON has no NaN.
			r.GradientErrors[tensor.Name] = relative
		}
	}
	switch {
	case !r.SameBits:
		return errors.New("the same steps gave different bits")
	case !(math.Abs(got.loss-want.loss) <= lossTolerance*want.loss):
		return fmt.Errorf("the loss is %.5g, want %.5g", got.loss, want.loss)
	}
	return err
}

func relativeError(got, want []float32, floor float64) float64 {
	sum := 0.0
	for i, value := range got {
		difference := float64(value) - float64(want[i])
		sum += difference * difference
	}
	return math.Sqrt(sum) / (trish.Norm(want) + floor)
}
