//go:build gpu

package gpu

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/gpu/internal/driver"
	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/trish"
)

// cudaEngine implements engine.Trainer, Profiler, Inspector and Tuner.
type cudaEngine struct {
	cfg     engine.Config
	device  *device
	plan    *plan.Plan
	release func()
	// stepGraph is gradientGraph followed by the update.
	gradientGraph, stepGraph *driver.Graph

	progress plan.Progress // as last read from the device, with Steps and Samples counting those queued since
	drained  int64         // steps whose statistics were handed out
	ledger   engine.Ledger
	stats    []engine.StepStats
	broken   error // why the device can no longer be used
}

func (e *cudaEngine) Device() string { return e.device.name }

func (e *cudaEngine) Precision() engine.Precision { return e.plan.Precision }

// run does work on the device. After one failure the device's memory cannot be trusted, so all later work fails too.
func (e *cudaEngine) run(work func() error) error {
	if e.broken == nil {
		e.broken = lost(e.device.do(work))
	}
	return e.broken
}

func (e *cudaEngine) readProgress() error {
	return e.device.download(valueBytes(&e.progress), e.plan.Progress)
}

// eachPart cuts samples into parts of a size, and calls work after queueing each one's description.
func (e *cudaEngine) eachPart(samples []int32, size int, part plan.Part, work func(count int, last bool) error) error {
	part.Total = uint32(len(samples))
	for p := range program.Parts(samples, size) {
		part.First, part.Count = uint32(p.Offset), uint32(len(p.Samples))
		if err := e.device.upload(e.plan.Part, valueBytes(&part), sliceBytes(p.Samples)); err != nil {
			return err
		}
		if err := work(len(p.Samples), p.Last); err != nil {
			return err
		}
		part.Accumulate = 1
	}
	return nil
}

// eachTrainedPart is eachPart for the next step's batch.
func (e *cudaEngine) eachTrainedPart(samples []int32, params trish.Params, work func(last bool) error) error {
	noise := e.cfg.Noise(int(e.progress.Steps), e.progress.Samples)
	part := plan.Part{
		Alpha: params.Alpha, Gamma1: params.Gamma1, Gamma2: params.Gamma2,
		StepNoise: uint32(noise.Step), MirrorNoise: uint32(noise.Mirror), Epoch: uint32(noise.Epoch),
	}
	return e.eachPart(samples, e.plan.PartSize(len(samples)), part, func(_ int, last bool) error { return work(last) })
}

// step queues a step, and counts it as taken, since the next one's noise cannot wait to learn that.
func (e *cudaEngine) step(samples []int32, params trish.Params, work func(last bool) error) error {
	err := e.run(func() error { return e.eachTrainedPart(samples, params, work) })
	e.progress.Steps, e.progress.Samples = e.progress.Steps+1, e.progress.Samples+int64(len(samples))
	return err
}

// preview queues the passes of the next step, once the device has told how many steps it really took.
func (e *cudaEngine) preview(samples []int32, pass func() error) error {
	if err := e.readProgress(); err != nil {
		return err
	}
	return e.eachTrainedPart(samples, trish.Params{}, func(bool) error { return pass() })
}

func (e *cudaEngine) Step(samples []int32, params trish.Params) {
	if e.ledger.Admit(&e.cfg, samples) != nil {
		return
	}
	_ = e.step(samples, params, func(last bool) error { // Drain reports the failure.
		if last {
			return e.stepGraph.Launch()
		}
		return e.gradientGraph.Launch()
	})
}

func (e *cudaEngine) Drain() ([]engine.StepStats, error) {
	if err := e.run(e.readProgress); err != nil {
		return nil, err
	}
	pending, err := e.ledger.Drain()
	if done := e.progress.Steps - e.drained; done < 0 || done > int64(pending) || done < int64(pending) && e.progress.Diverged == 0 {
		e.broken = fmt.Errorf("the GPU took %d of %d steps; %s", done, pending, runCheck)
		return nil, e.broken
	}
	e.stats = e.stats[:0]
	for ring := &e.progress.Ring; e.drained < e.progress.Steps; e.drained++ {
		s := ring[e.drained%int64(len(ring))]
		e.stats = append(e.stats, engine.StepStats{Loss: s.Loss, Norm: s.Norm, Length: s.Length, Case: trish.Case(s.WhichCase)})
	}
	if e.progress.Diverged != 0 {
		err = e.ledger.Diverge(int(e.progress.Steps) + 1)
	}
	return e.stats, err
}

func (e *cudaEngine) Gradient(samples []int32) (loss float64, gradient []float32, err error) {
	if err := e.cfg.CheckBatch(samples); err != nil {
		return 0, nil, err
	}
	err = e.run(func() error {
		err := e.preview(samples, e.gradientGraph.Launch)
		if err == nil {
			loss, gradient, err = e.readGradient(len(samples))
		}
		return err
	})
	return loss, gradient, err
}

func (e *cudaEngine) readGradient(samples int) (loss float64, gradient []float32, err error) {
	score, err := e.readScore(e.plan.Lanes, samples)
	if err == nil {
		gradient, err = e.readVector(e.plan.Gradient)
	}
	return score.Loss, gradient, err
}

func (e *cudaEngine) SetWeights(weights, buffers []float32) error {
	return e.SetState(engine.State{Weights: weights, Buffers: buffers})
}

func (e *cudaEngine) SetState(s engine.State) error {
	if err := e.cfg.CheckState(s); err != nil {
		return err
	}
	return e.run(func() error { return e.writeState(s) })
}

// writeState takes vectors that s lacks as zeros.
func (e *cudaEngine) writeState(s engine.State) error {
	// The weights' copy in bf16 is half as large again.
	if err := e.roomOnHost(6); err != nil {
		return err
	}
	weights, slots := e.plan.Pack(s.Weights, s.Buffers), slices.Concat(s.Slots, make([][]float32, len(e.plan.Slots)))
	err := cmp.Or(e.device.upload(e.plan.Weights, sliceBytes(weights)), e.writeMultiplied(weights),
		e.device.upload(e.plan.Buffers, sliceBytes(s.Buffers), make([]byte, 4*(e.cfg.Net.Buffers-len(s.Buffers)))))
	for i, to := range e.plan.Slots {
		err = cmp.Or(err, e.writeSlot(to, slots[i]))
	}
	if err != nil {
		return err
	}
	e.progress = plan.Progress{Steps: int64(s.Steps), Samples: s.Samples, SquaredNorms: s.SquaredNorms}
	e.drained, e.ledger = e.progress.Steps, engine.Ledger{}
	if err := e.device.upload(e.plan.Progress, valueBytes(&e.progress)); err != nil {
		return err
	}
	return e.device.wait()
}

func (e *cudaEngine) State() (engine.State, error) {
	var s engine.State
	err := e.run(func() (err error) {
		if s.Weights, err = e.readVector(e.plan.Weights); err != nil {
			return err
		}
		for _, from := range e.plan.Slots {
			slot, err := e.readVector(from)
			if err != nil {
				return err
			}
			s.Slots = append(s.Slots, slot)
		}
		if e.cfg.Net.Buffers > 0 {
			s.Buffers = make([]float32, e.cfg.Net.Buffers)
		}
		return cmp.Or(e.device.download(sliceBytes(s.Buffers), e.plan.Buffers), e.readProgress())
	})
	if err != nil {
		return engine.State{}, err
	}
	s.Steps, s.Samples, s.SquaredNorms = int(e.progress.Steps), e.progress.Samples, e.progress.SquaredNorms
	return s, nil
}

func (e *cudaEngine) writeSlot(to plan.Pointer, flat []float32) error {
	if flat == nil {
		return e.device.fill(plan.Fill{Pointer: to, Words: e.plan.Size})
	}
	if err := e.roomOnHost(4); err != nil {
		return err
	}
	return e.device.upload(to, sliceBytes(e.plan.Pack(flat, nil)))
}

// roomOnHost checks that there are so many bytes for each parameter.
func (e *cudaEngine) roomOnHost(each int64) error {
	return memory.Check("the host's copy of the parameters", each*int64(e.plan.Size))
}

// writeMultiplied rounds the weights as the update does, if the products read a copy.
func (e *cudaEngine) writeMultiplied(packed []float32) error {
	if e.plan.Multiplied == e.plan.Weights {
		return nil
	}
	return e.device.upload(e.plan.Multiplied, sliceBytes(toBF16(packed)))
}

func toBF16(values []float32) []uint16 {
	halves := make([]uint16, len(values))
	for i, x := range values {
		halves[i] = uint16(math.Float32bits(engine.BF16.Round(x)) >> 16)
	}
	return halves
}

func (e *cudaEngine) readVector(from plan.Pointer) ([]float32, error) {
	if err := e.roomOnHost(8); err != nil {
		return nil, err
	}
	packed := make([]float32, e.plan.Size)
	if err := e.device.download(sliceBytes(packed), from); err != nil {
		return nil, err
	}
	return e.plan.Unpack(packed), nil
}
