package conformance

import (
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
	"github.com/trish-gpu/trish-gpu/internal/engine"
)

// EncoderOpener opens the device under test, which is to encode at most so many tokens at once.
type EncoderOpener func(n *encoder.Network, passTokens int) (encoder.Device, error)

// encoders cross the edges of tiles, of attention's steps and of passes, with both sizes of head.
var encoders = []struct {
	encodertest.Model
	// lengths has each text's. Without any, the inputs are so many pictures.
	lengths              []int
	pictures, passTokens int
}{
	{Model: encodertest.Model{Heads: 1, HeadSize: 64, Layers: 1, PatchSide: 14}, pictures: 2, passTokens: 600},
	{Model: encodertest.Model{Heads: 5, HeadSize: 32, Layers: 1, Hidden: 96, MaxTokens: 150}, lengths: []int{150, 1, 2, 15, 16, 17, 63, 64, 65}, passTokens: 200},
	{Model: encodertest.Model{Heads: 2, HeadSize: 64, MaxTokens: 130}, lengths: []int{3, 129, 33, 48, 1}, passTokens: 300},
	{Model: encodertest.Model{Heads: 3, HeadSize: 32, PatchSide: 32}, pictures: 3, passTokens: 100},
}

// EncoderCases compare a device for pretrained encoders with the plain transformer. They do not use Run's opener.
func EncoderCases(open EncoderOpener, precision engine.Precision) (cases []Case) {
	for _, e := range encoders {
		files, kind := e.BERT, "texts"
		if e.pictures > 0 {
			files, kind = e.DINOv2, "pictures"
		}
		cases = append(cases, Case{"encoder", fmt.Sprintf("%d heads of %d on %s", e.Heads, e.HeadSize, kind), func(p *probe) {
			n := encodertest.Load(files())
			inputs := encodertest.Inputs(n, e.pictures, 1)
			for i, length := range e.lengths {
				inputs = append(inputs, encoder.Input{Tokens: encodertest.Inputs(n, 1, uint64(i))[0].Tokens[:length]})
			}
			device, err := open(n, e.passTokens)
			p.must("open", err)
			defer func() {
				if err := device.Close(); err != nil {
					p.failf("Close: %w", err)
				}
			}()
			p.tolerance = ToleranceOf(precision)
			p.encoder(n, device, inputs)
		}})
	}
	return cases
}

func (p *probe) encoder(n *encoder.Network, device encoder.Device, inputs []encoder.Input) {
	encode := func(device encoder.Device, inputs []encoder.Input) []float32 {
		features := make([]float32, len(inputs)*n.Features())
		p.must("Encode", device.Encode(features, inputs))
		return features
	}
	got, want := encode(device, inputs), widen(encode(encoder.Plain{Network: n}, inputs))
	for i := 0; i < len(got); i += n.Width {
		p.vector(fmt.Sprintf("part %d of input %d", i%n.Features()/n.Width+1, i/n.Features()+1), got[i:][:n.Width], want[i:][:n.Width], 0)
	}
	if last := len(inputs) - 1; !slices.Equal(encode(device, inputs[last:]), got[last*n.Features():]) {
		p.failf("an input's features depend on the other inputs")
	}
	p.refused("an empty input", device.Encode(make([]float32, n.Features()), []encoder.Input{{}}))
}
