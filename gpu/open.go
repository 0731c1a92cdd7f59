//go:build gpu

package gpu

import (
	"cmp"
	"errors"

	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

// The staging buffer holds the batches of all pending steps, within these limits.
const (
	minStaging = 4 << 20
	maxStaging = 64 << 20
)

// The device's ring of statistics must hold all pending steps.
const _ = uint(len(plan.Progress{}.Ring) - engine.MaxPending)

var errClosed = errors.New("the engine is closed")

// Open opens the CUDA engine on the device with this ordinal, and uploads the data.
// It takes all the device memory that the engine will use.
func Open(cfg engine.Config, ordinal int) (engine.Trainer, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	var err error
	if cfg.Precision == engine.AutoPrecision {
		if cfg.Precision, err = autoPrecision(cfg, ordinal); err != nil {
			return nil, err
		}
	}
	cfg.Precision = cmp.Or(cfg.Precision, engine.Float32)
	e, err := open(cfg, ordinal)
	if err != nil {
		return nil, err
	}
	return e, nil
}

// open takes a valid configuration in float32 or bf16.
func open(cfg engine.Config, ordinal int) (*cudaEngine, error) {
	// On the host, each vector passes through a copy in the device's layout, and the weights through one in bf16.
	release, err := cfg.MakeRoom(minStaging+6*int64(cfg.Net.Params), nil)
	if err != nil {
		return nil, err
	}
	lifecycle.Lock()
	defer lifecycle.Unlock()
	shared, err := acquire(ordinal, cfg.Precision, plan.Modules(cfg.Precision))
	if err != nil {
		release()
		return nil, err
	}
	e := &cudaEngine{cfg: cfg, device: &device{gpuContext: shared}, release: release}
	if err := shared.do(e.start); err != nil {
		_ = e.device.close(true) // The first failure is the one to report.
		release()
		return nil, explain(err)
	}
	return e, nil
}

func (e *cudaEngine) start() (err error) {
	pending := engine.MaxPending * plan.PartBytes(min(e.cfg.BatchSize, maxStaging))
	// The extra room is for what Drain copies back.
	if err := e.device.start(min(minStaging+pending, maxStaging)); err != nil {
		return err
	}
	if err := e.allocate(); err != nil {
		return err
	}
	if err := e.uploadData(); err != nil {
		return err
	}
	if e.cfg.Mode() == program.Inference {
		return e.writeState(engine.State{})
	}
	err = cmp.Or(e.device.upload(e.plan.TensorTable, sliceBytes(e.plan.Tensors)), e.device.upload(e.plan.ClassWeights, sliceBytes(e.cfg.ClassWeights)))
	for _, fill := range e.plan.Fills {
		err = cmp.Or(err, e.device.fill(fill))
	}
	if err != nil {
		return err
	}
	if e.gradientGraph, err = e.device.capture(e.plan.Backpropagation()); err != nil {
		return err
	}
	if e.stepGraph, err = e.device.capture(e.plan.Step()); err != nil {
		return err
	}
	return e.writeState(engine.State{})
}

func (e *cudaEngine) allocate() error {
	return e.device.allocAll("the data and the model need", func(alloc func(int) plan.Pointer) (err error) {
		e.plan, err = plan.New(e.cfg, e.device.card, alloc)
		return err
	})
}

func (e *cudaEngine) uploadData() error {
	for i, split := range e.cfg.Splits {
		d, data := e.device, e.plan.Data[i]
		labels := sliceBytes(split.Labels)
		if split.Targets != nil {
			labels = sliceBytes(split.Targets)
		}
		err := cmp.Or(d.upload(data.Labels, labels),
			d.upload(data.Means, sliceBytes(split.ChannelMean)), d.upload(data.Deviations, sliceBytes(split.ChannelDeviation)))
		if sparse := split.Sparse; sparse != nil {
			err = cmp.Or(err, d.upload(data.Starts, sliceBytes(sparse.RowStart)),
				d.upload(data.Columns, sliceBytes(sparse.Columns)), d.upload(data.Values, sliceBytes(sparse.Values)))
		} else {
			err = cmp.Or(err, d.upload(data.Values, split.Pixels, sliceBytes(split.Dense)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *cudaEngine) Close() error {
	if errors.Is(e.broken, errClosed) {
		return nil
	}
	e.release()
	return lost(closeDevice(e.device, &e.broken))
}

// closeDevice sets its owner's state to closed. An owner that was broken has reported that already, and gets no second error.
func closeDevice(d *device, broken *error) error {
	lifecycle.Lock()
	defer lifecycle.Unlock()
	reported := *broken != nil
	err := d.close(reported)
	if *broken = errClosed; reported {
		return nil
	}
	return err
}
