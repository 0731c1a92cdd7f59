package device

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// These are about the multiply-adds that a CPU does while a GPU launches kernels, with room for
// starting the driver. They are estimates, and no measurements.
const (
	// linearStep is for all of a linear model's step, whose few outputs keep a CPU far below its peak.
	linearStep = 1 << 21
	// denseLaunch is for each launch in a dense network's step.
	denseLaunch = 1 << 22
)

// staysOnCPU reports whether no GPU is to be tried. It never starts the driver, which
// can take longer than the whole run of a small model.
func (r Request) staysOnCPU(cfg engine.Config) bool {
	if r.Name != Auto || !builtWithCUDA || r.PreferGPU || r.needsBF16() {
		return r.Name == CPU
	}
	if !isSmall(cfg) {
		return false
	}
	r.noteOnce("Using the CPU: a step of this model is too small to gain from a GPU; --device cuda overrides this")
	return true
}

func isSmall(cfg engine.Config) bool {
	prog, err := program.Lower(cfg.Net, cfg.Mode())
	if err != nil || slices.ContainsFunc(prog.Ops, func(op *program.Op) bool { return op.Product && op.Kind != model.Dense }) {
		return false
	}
	split, density, update := cfg.Splits[0], sample.Density(cfg.Splits[0]), 0.0
	if cfg.Method.Slots() > 0 || cfg.Method.WeightDecay > 0 {
		// These move every weight, however sparse the batch.
		update = float64(cfg.Net.Params)
	}
	if len(prog.Ops) == 1 {
		return float64(cfg.BatchSize)*density*float64(prog.Ops[0].Weight.Len)+update <= linearStep
	}
	// Reading a value or moving a weight waits for memory.
	const moveCost = 16
	work := float64(cfg.BatchSize)*(prog.Flops(density)/2+moveCost*density*float64(split.Shape.Size())) + moveCost*update
	for _, t := range prog.Trained {
		if t.Orthogonal() && cfg.Method.Direction() == optim.AlongSpectral {
			// Two products have the matrix's size, and nine are square. All but one cost half, being symmetric.
			long, short := float64(max(t.Rows, t.Columns)), float64(min(t.Rows, t.Columns))
			work += short * short * (1.5*long + 4.5*short)
		}
	}
	return work <= denseLaunch*float64(launches(prog, cfg.Method))
}

// launches is about how many kernels a GPU's step has.
func launches(prog *program.Program, method optim.Method) int {
	const gatherAndLoss, update, spectralUpdate = 2, 2, 12
	count := gatherAndLoss
	for _, op := range prog.Ops {
		switch {
		case op.Kind == model.ReLU: // It is fused.
		case op.Output.NeedsGradient:
			count += 3
		default:
			count++
		}
	}
	switch {
	case prog.Mode == program.Inference:
		return count
	case method.Direction() == optim.AlongSpectral:
		return count + update + spectralUpdate
	default:
		return count + update
	}
}
