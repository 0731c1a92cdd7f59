//go:build gpu

package gpu

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
	"github.com/trish-gpu/trish-gpu/internal/engine"
)

// encoderStaging holds a whole pass of pictures on the largest GPUs, so that its upload has no wait.
const encoderStaging = 16 << 20

// cudaEncoder implements encoder.Device.
type cudaEncoder struct {
	precision engine.Precision
	plan      *plan.Encoder
	// lock gives one pass at a time the device and its buffers.
	lock   sync.Mutex
	device *device
	broken error
}

// OpenEncoder puts a pretrained encoder on the GPU with this ordinal, and takes all the device memory that it will use.
func OpenEncoder(n *encoder.Network, ordinal int, options EncoderOptions) (encoder.Device, error) {
	precision := cmp.Or(options.Precision, engine.Float32)
	if precision == engine.AutoPrecision {
		outcome, err := testBF16(smallEncoderAnswers(n, ordinal))
		if err != nil {
			return nil, err
		}
		precision = precisionAfter(outcome, ordinal, options.Note)
	}
	e, err := openEncoder(n, ordinal, precision, options.PassTokens)
	if err != nil {
		return nil, err
	}
	return e, nil
}

func openEncoder(n *encoder.Network, ordinal int, precision engine.Precision, tokens int) (*cudaEncoder, error) {
	lifecycle.Lock()
	defer lifecycle.Unlock()
	shared, err := acquire(ordinal, precision, plan.EncoderModules(precision))
	if err != nil {
		return nil, err
	}
	e := &cudaEncoder{precision: precision, device: &device{gpuContext: shared}}
	// Each multiprocessor then has one row of a product's tiles.
	tokens = cmp.Or(tokens, shared.card.Multiprocessors*plan.Formats[precision].Encoder.Rows)
	if err := shared.do(func() error { return e.start(n, tokens) }); err != nil {
		_ = e.device.close(true) // The first failure is the one to report.
		return nil, explain(err)
	}
	return e, nil
}

func (e *cudaEncoder) start(n *encoder.Network, tokens int) error {
	if err := e.device.start(encoderStaging); err != nil {
		return err
	}
	err := e.device.allocAll("the encoder needs", func(alloc func(int) plan.Pointer) (err error) {
		e.plan, err = plan.NewEncoder(n, e.precision, tokens, alloc)
		return err
	})
	if err != nil {
		return err
	}
	for _, c := range e.plan.Constants {
		if err := e.device.upload(c.To, constantBytes(c)); err != nil {
			return err
		}
	}
	e.plan.Constants = nil
	return e.device.wait()
}

func constantBytes(c plan.Constant) []byte {
	values := c.Values
	if c.Stride > c.Columns {
		values = nil
		for row := range slices.Chunk(c.Values, c.Columns) {
			values = append(append(values, row...), make([]float32, c.Stride-c.Columns)...)
		}
	}
	if c.Precision == engine.Float32 {
		return sliceBytes(values)
	}
	return sliceBytes(toBF16(values))
}

func (e *cudaEncoder) Device() string { return e.device.name }

func (e *cudaEncoder) Precision() engine.Precision { return e.precision }

func (e *cudaEncoder) BatchTokens() int {
	// A stream stops gathering once it has this many, which must not spill into a second, small pass.
	return e.plan.Capacity - e.plan.MaxTokens() + 1
}

func (e *cudaEncoder) Encode(features []float32, inputs []encoder.Input) error {
	n := e.plan.Network
	if err := n.Check(features, inputs); err != nil {
		return err
	}
	for len(inputs) > 0 {
		pass := e.plan.Pass(inputs)
		rows := features[:len(pass.Inputs)*n.Features()]
		err := e.run(pass, func() error {
			if err := e.device.launch(pass.Launches...); err != nil {
				return err
			}
			return e.device.download(sliceBytes(rows), e.plan.Outputs)
		})
		if err != nil {
			return err
		}
		for row := range slices.Chunk(rows, n.Features()) {
			n.Normalize(row)
		}
		features, inputs = features[len(rows):], inputs[len(pass.Inputs):]
	}
	return nil
}

// run uploads a pass's inputs and does work. After one failure, all later work fails too.
func (e *cudaEncoder) run(pass plan.EncoderPass, work func() error) error {
	sources := [][]byte{sliceBytes(pass.Tables)}
	if e.plan.TakesPictures() {
		for _, input := range pass.Inputs {
			sources = append(sources, input.Pixels)
		}
	}
	e.lock.Lock()
	defer e.lock.Unlock()
	if e.broken == nil {
		e.broken = explain(e.device.do(func() error {
			if err := e.device.upload(e.plan.Inputs, sources...); err != nil {
				return err
			}
			return work()
		}))
	}
	return e.broken
}

// Profile returns the time of each kind of layer in a pass over the first inputs.
func (e *cudaEncoder) Profile(inputs []encoder.Input) (timings []engine.Timing, err error) {
	if err := e.plan.Check(make([]float32, len(inputs)*e.plan.Features()), inputs); err != nil {
		return nil, err
	}
	pass := e.plan.Pass(inputs)
	err = e.run(pass, func() (err error) {
		timings, err = e.device.timeLayers(nil, pass.Launches)
		return err
	})
	return timings, err
}

func (e *cudaEncoder) Close() error {
	e.lock.Lock()
	defer e.lock.Unlock()
	if errors.Is(e.broken, errClosed) {
		return nil
	}
	return explain(closeDevice(e.device, &e.broken))
}

// smallEncoderAnswers gives the features of a small random network that takes the same kernels as n.
func smallEncoderAnswers(n *encoder.Network, ordinal int) func(engine.Precision) ([]answer, error) {
	shape := encodertest.Model{HeadSize: n.HeadSize(), Layers: 1, MaxTokens: plan.AttentionTokens + 3}
	files := shape.BERT
	if n.TakesPictures() {
		files = shape.DINOv2
	}
	small := encodertest.Load(files())
	// The residual and a mean over the tokens would hide an error in attention.
	small.Pooling = []encoder.Statistic{encoder.First}
	for i := range small.Blocks[0].Mix.Weight {
		small.Blocks[0].Mix.Weight[i] *= 16
	}
	return func(precision engine.Precision) ([]answer, error) {
		e, err := openEncoder(small, ordinal, precision, 1)
		if err != nil {
			return nil, err
		}
		features := make([]float32, small.Features())
		return []answer{{"an encoder's output", features}}, cmp.Or(e.Encode(features, encodertest.Inputs(small, 1, 1)), e.Close())
	}
}
