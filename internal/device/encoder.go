package device

import (
	"github.com/trish-gpu/trish-gpu/internal/cpu/transformer"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
)

// OpenEncoder opens a device for a pretrained encoder.
func (r Request) OpenEncoder(net *encoder.Network) (encoder.Device, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	d, err := transformer.New(net, "")
	if err != nil {
		return nil, err
	}
	return d, nil
}
