//go:build gpu

package gpu

import (
	"fmt"
	"math"

	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/engine"
)

func (e *cudaEngine) Variants() int { return 1 + e.plan.Variants() }

func (e *cudaEngine) Inspect(samples []int32, variant int) (engine.Trace, error) {
	if err := e.cfg.CheckBatch(samples); err != nil {
		return engine.Trace{}, err
	}
	if size := e.plan.PartSize(len(samples)); len(samples) > size {
		return engine.Trace{}, fmt.Errorf("%d samples do not fit in one pass of %d", len(samples), size)
	}
	p := *e.plan
	if variant > 0 {
		p.Choose = p.Variant(variant - 1)
	}
	trace := engine.Trace{Values: map[int][][]float32{}, Gradients: map[int][][]float32{}}
	err := e.run(func() (err error) {
		if err = e.preview(samples, func() error { return e.device.launch(p.Backpropagation()...) }); err != nil {
			return err
		}
		for _, stored := range p.Stored() {
			into := trace.Values
			if stored.Gradient {
				into = trace.Gradients
			}
			if into[stored.Value.Number], err = e.readLanes(stored.Pointer, stored.Precision, stored.Shape.Size(), p.Lanes, len(samples)); err != nil {
				return err
			}
			for i, sample := range into[stored.Value.Number] {
				into[stored.Value.Number][i] = stored.Whole(sample)
			}
		}
		trace.Loss, trace.Gradient, err = e.readGradient(len(samples))
		return err
	})
	return trace, err
}

// readLanes downloads a buffer of size values in each lane, and returns those of the first count lanes.
func (e *cudaEngine) readLanes(from plan.Pointer, precision engine.Precision, size, lanes, count int) (samples [][]float32, err error) {
	values := make([]float32, size*lanes)
	if precision == engine.BF16 {
		halves := make([]uint16, len(values))
		err = e.device.download(sliceBytes(halves), from)
		for i, half := range halves {
			values[i] = math.Float32frombits(uint32(half) << 16)
		}
	} else {
		err = e.device.download(sliceBytes(values), from)
	}
	for lane := range count {
		sample := make([]float32, size)
		for i := range sample {
			sample[i] = values[i*lanes+lane]
		}
		samples = append(samples, sample)
	}
	return samples, err
}
