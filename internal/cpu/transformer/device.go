// Package transformer runs a pretrained encoder on the CPU.
//
// A call of Encode runs on its caller's thread alone. A picture is enough work to keep a core at its
// peak, so cores take different inputs, and never wait for each other.
//
// On x86 all products are of 16-bit integers, with each row and column scaled to one length, which doubles float32's rate
// and lets no sum overflow. The sums are exact, so no batch or thread count changes a bit. 8 bits move the features too far.
package transformer

import (
	"cmp"
	"os"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
)

// batchTokens is enough rows to hide the reading of the weights, and few enough to stay in a core's cache.
const batchTokens = 256

// Device implements encoder.Device.
type Device struct {
	net     *encoder.Network
	kernels *simd.Kernels
	patch   linear
	blocks  []block
	passes  sync.Pool
}

// block has its layers cut into parts, each of whose results is used up while it is in the cache.
type block struct {
	*encoder.Block
	// heads[i] gives one head's queries, keys and values.
	heads []linear
	mix   linear
	// up[i] gives a run of the hidden values, and down[i] takes it.
	up, down []linear
}

// New packs the weights for an instruction set of simd.Names. If that is empty, TRISH_ISA or else the fastest applies.
func New(net *encoder.Network, isa string) (*Device, error) {
	kernels, err := simd.Select(cmp.Or(isa, os.Getenv("TRISH_ISA")))
	if err != nil {
		return nil, err
	}
	d, p := &Device{net: net, kernels: kernels}, &packer{kernels: kernels}
	d.passes.New = func() any { return d.newPass() }
	if net.TakesPictures() {
		d.patch = p.pack(net.Patch, 0, net.Patch.In, outputs{0, net.Width})
	}
	size := net.HeadSize()
	for i := range net.Blocks {
		b := block{Block: &net.Blocks[i]}
		for first := 0; first < net.Width; first += size {
			b.heads = append(b.heads, p.pack(b.QKV, 0, net.Width,
				outputs{first, size}, outputs{net.Width + first, size}, outputs{2*net.Width + first, size}))
		}
		b.mix = p.pack(b.Mix, 0, net.Width, outputs{0, net.Width})
		for first := 0; first < b.Up.Out; first += simd.ShortDepth {
			count := min(simd.ShortDepth, b.Up.Out-first)
			b.up = append(b.up, p.pack(b.Up, 0, net.Width, outputs{first, count}))
			b.down = append(b.down, p.pack(b.Down, first, count, outputs{0, net.Width}))
		}
		d.blocks = append(d.blocks, b)
	}
	return d, nil
}

// BatchTokens implements encoder.Device.
func (*Device) BatchTokens() int { return batchTokens }

// Close does nothing.
func (*Device) Close() error { return nil }

// Encode implements encoder.Device.
func (d *Device) Encode(features []float32, inputs []encoder.Input) error {
	if err := d.net.Check(features, inputs); err != nil {
		return err
	}
	defer simd.FlushDenormals().Restore()
	p := d.passes.Get().(*pass)
	defer d.passes.Put(p)
	for len(inputs) > 0 {
		count := 0
		for tokens := 0; count < len(inputs) && tokens < batchTokens; count++ {
			tokens += d.net.Tokens(inputs[count])
		}
		p.run(features, inputs[:count])
		features, inputs = features[count*d.net.Features():], inputs[count:]
	}
	return nil
}
