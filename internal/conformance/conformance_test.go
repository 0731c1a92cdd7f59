package conformance

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// The engines' own tests run the paper's networks, which would take the slow engine seconds.
func TestARightEnginePasses(t *testing.T) {
	names := map[string]bool{}
	for _, c := range Cases() {
		if names[c.Group+c.Name] {
			t.Errorf("two cases are called %s", c.Name)
		}
		names[c.Group+c.Name] = true
		if Groups[c.Group] == "" {
			t.Errorf("the group %s has no description", c.Group)
		}
		if c.Group == "paper" {
			continue
		}
		// Rounding alone must leave most of the tolerance to the engines.
		if result := c.Run(openSlow); result.Err != nil || !(result.Worst < Tolerance/5) {
			t.Errorf("%s/%s: worst error %.1e: %v", c.Group, c.Name, result.Worst, result.Err)
		}
		if result := c.Run(inBF16(openSlow)); result.Err != nil || !(result.Worst < 0.7*ToleranceOf(engine.BF16)) {
			t.Errorf("%s/%s in bf16: worst error %.1e: %v", c.Group, c.Name, result.Worst, result.Err)
		}
	}
}

func inBF16(open Opener) Opener {
	return func(cfg engine.Config) (engine.Trainer, error) {
		cfg.Precision = engine.BF16
		return open(cfg)
	}
}

// A dead ReLU or a saturated loss would leave a comparison of zeros.
func TestEveryTensorHasAGradient(t *testing.T) {
	for _, row := range networks {
		check := Case{run: func(p *probe) {
			f := p.fixtureOf(row.withDefaults())
			gradient := p.reference(f, pointOf(f.start()), engine.First(f.batch)).Gradient
			for _, tensor := range f.net.Tensors() {
				if norm := trish.Norm(gradient[tensor.Offset:][:tensor.Len]); !(norm > 1e-2) && tensor.Offset >= f.program.Trained[0].Offset {
					p.failf("%s has a gradient of norm %g", tensor.Name, norm)
				}
			}
		}}
		if err := check.Run(nil).Err; err != nil {
			t.Errorf("%s on %v: %v", row.layers, row.input, err)
		}
	}
}

// faulty changes some of what an engine is given or returns.
type faulty struct {
	*slowEngine
	gradient func([]float32)
	step     func(*[]int32, *trish.Params)
	state    func(*engine.State)
	drain    func(error) error
	// These reach into the slow engine: as it opens, after a gradient, and after a step.
	opened, read, stepped func(*slowEngine)
}

func (f faulty) reach(change func(*slowEngine)) {
	if change != nil {
		change(f.slowEngine)
	}
}

func (f faulty) Gradient(samples []int32) (float64, []float32, error) {
	loss, gradient, err := f.slowEngine.Gradient(samples)
	f.reach(f.read)
	if f.gradient != nil && err == nil {
		f.gradient(gradient)
	}
	return loss, gradient, err
}

func (f faulty) Step(samples []int32, params trish.Params) {
	if f.step != nil {
		f.step(&samples, &params)
	}
	f.slowEngine.Step(samples, params)
	f.reach(f.stepped)
}

func (f faulty) SetState(s engine.State) error {
	if f.state != nil {
		f.state(&s)
	}
	return f.slowEngine.SetState(s)
}

func (f faulty) Drain() ([]engine.StepStats, error) {
	stats, err := f.slowEngine.Drain()
	if f.drain != nil {
		err = f.drain(err)
	}
	return stats, err
}

// eachOp makes a fault of a change to every operation.
func eachOp(change func(*program.Op)) faulty {
	return faulty{opened: func(e *slowEngine) {
		for _, op := range e.program.Ops {
			change(op)
		}
	}}
}

// inBF16Kernel makes a fault of an error of 1% in one sample's value or gradient, which bf16's tolerance would hide.
func inBF16Kernel(wrong func(v *program.Value, consumer *program.Op) bool) faulty {
	return faulty{opened: func(e *slowEngine) {
		e.cfg.Precision = engine.BF16
		e.spoil = func(v *program.Value, consumer *program.Op, x values) {
			if wrong(v, consumer) {
				addScaled(x[0], 0.01, x[0])
			}
		}
	}}
}

func nudgeBuffers(e *slowEngine) {
	if n := len(e.state.Buffers); n > 0 {
		e.state.Buffers[n-1] += 1e-3
	}
}

func TestEachFaultIsCaught(t *testing.T) {
	for _, c := range []struct {
		name, group, message string
		fault                faulty
	}{
		{"one NaN", "dense", "relative error NaN", faulty{gradient: func(g []float32) { g[0] = float32(math.NaN()) }}},
		{"one bias off by 1%", "conv", "gradient of fc1.bias", faulty{gradient: func(g []float32) { g[len(g)-1] *= 1.01 }}},
		{"one weight off", "conv", "finite difference of conv1.weight", faulty{gradient: func(g []float32) { g[0] += 0.01 }}},
		{"a panic", "pool", "panic: broken", faulty{gradient: func([]float32) { panic("broken") }}},
		{"alpha off by 0.1%", "rule", "update of", faulty{step: func(_ *[]int32, p *trish.Params) { p.Alpha *= 1.001 }}},
		{"no case 3", "rule", "case 2, want 3", faulty{step: func(_ *[]int32, p *trish.Params) { p.Gamma2 = 0 }}},
		{"a large batch cut", "optimizer", "step 5", faulty{step: func(s *[]int32, _ *trish.Params) { *s = (*s)[:min(len(*s), 4)] }}},
		{"momentum lost", "optimizer", "a resumed run", faulty{state: func(s *engine.State) { s.Slots = nil }}},
		{"divergence hidden", "extreme", "want a divergence", faulty{drain: func(error) error { return nil }}},
		{"a lost device", "contract", "Drain: lost", faulty{drain: func(error) error { return errors.New("lost") }}},
		{"one group", "norm", "gradient of", faulty{opened: func(e *slowEngine) { e.cfg.NormGroup = 1000 }}},
		{"running statistics in a step", "norm", "gradient of", eachOp(func(op *program.Op) { op.UsesBatch = false })},
		{"a running variance off", "norm", "running_var", faulty{stepped: nudgeBuffers}},
		{"statistics moved by a gradient", "optimizer", "reads in its middle: the buffers differ", faulty{read: nudgeBuffers}},
		{"statistics moved by a broken step", "extreme", "after the divergence: the buffers differ", faulty{stepped: nudgeBuffers}},
		{"frozen statistics moved", "frozen", "running_var", faulty{stepped: nudgeBuffers}},
		{"nothing frozen", "frozen", "a frozen weight has moved", faulty{opened: func(e *slowEngine) { e.program, _ = program.Lower(e.cfg.Net, program.Training) }}},
		{"no smoothing", "dense", "loss is", faulty{opened: func(e *slowEngine) { e.cfg.LabelSmoothing = 0 }}},
		{"no class weights", "weighted", "gradient of", faulty{opened: func(e *slowEngine) { e.cfg.ClassWeights = nil }}},
		{"no standardising", "conv", "scores", faulty{opened: func(e *slowEngine) { e.cfg.Splits[1].ChannelMean = nil }}},
		{"no padding", "stride", "scores", eachOp(func(op *program.Op) { op.Padding = max(op.Padding-1, 0) })},
		{"one mask for all dropouts", "noise", "gradient of", eachOp(func(op *program.Op) { op.Index = 0 })},
		{"half a seed", "noise", "gradient of", faulty{opened: func(e *slowEngine) { e.cfg.Seed &= math.MaxUint32 }}},
		{"no cutout", "noise", "gradient of", faulty{opened: func(e *slowEngine) { e.cfg.Augment.Cutout = 0 }}},
		{"samples in 32 bits", "noise", "samples: gradient of", faulty{state: func(s *engine.State) { s.Samples &= math.MaxInt32 }}},
		{"the epoch lost", "optimizer", "a resumed run: the weights differ", faulty{state: func(s *engine.State) { s.Samples = 0 }}},
		{"decay in AdamW's gradient", "optimizer", "update of", faulty{opened: func(e *slowEngine) {
			if e.cfg.Method.Kind == optim.AdamW {
				e.cfg.Method.Kind = optim.Adam
			}
		}}},
		{"nothing orthogonal", "spectral", "update of fc1.weight", faulty{opened: func(e *slowEngine) {
			if trained := e.program.Trained; len(trained) > 0 {
				trained[0].Role = optim.Vector
			}
		}}},
		{"a batch norm's output in bf16", "kernel", "the output of bn1", inBF16Kernel(func(v *program.Value, consumer *program.Op) bool {
			return consumer == nil && len(v.Consumers) > 0 && v.Consumers[0].Kind == model.GELU
		})},
		{"a shortcut's gradient in bf16", "kernel", "the gradient at maxpool1", inBF16Kernel(func(v *program.Value, consumer *program.Op) bool {
			return consumer != nil && len(v.Consumers) == 2 && consumer == v.Consumers[1]
		})},
	} {
		t.Run(c.name, func(t *testing.T) {
			open := func(cfg engine.Config) (engine.Trainer, error) {
				e, err := openSlow(cfg)
				if err != nil {
					return nil, err
				}
				fault := c.fault
				fault.slowEngine = e.(*slowEngine)
				fault.reach(fault.opened)
				return fault, nil
			}
			for _, check := range Cases() {
				if check.Group != c.group {
					continue
				}
				if err := check.Run(open).Err; err != nil && strings.Contains(err.Error(), c.message) {
					return
				}
			}
			t.Errorf("no case of the group %s failed with %q", c.group, c.message)
		})
	}
}
