package device

import (
	"errors"

	"github.com/trish-gpu/trish-gpu/gpu"
	"github.com/trish-gpu/trish-gpu/internal/cpu/transformer"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/engine"
)

// OpenEncoder opens a device for a pretrained encoder. Auto takes the first GPU, unless that does not open.
func (r Request) OpenEncoder(net *encoder.Network) (encoder.Device, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	if r.Name != CPU {
		d, err := r.OpenGPUEncoder(net, 0)
		if err == nil {
			return d, nil
		}
		if err := r.fallBack(err); err != nil {
			return nil, err
		}
	}
	d, err := transformer.New(net, "")
	if err != nil {
		return nil, err
	}
	return d, nil
}

// OpenGPUEncoder is OpenEncoder with no fallback. passTokens is as in gpu.EncoderOptions.
func (r Request) OpenGPUEncoder(net *encoder.Network, passTokens int) (encoder.Device, error) {
	options := gpu.EncoderOptions{Precision: r.Precision, Note: r.noteOnce, PassTokens: passTokens}
	d, err := openGPUEncoder(net, ordinal(r.Name), options)
	if r.OrFloat32 && errors.Is(err, engine.ErrNoBF16) {
		options.Precision = engine.Float32
		return openGPUEncoder(net, ordinal(r.Name), options)
	}
	return d, err
}
