package transformer

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
)

// pass is one thread's memory. The tokens of a batch's inputs are rows, one after another, with no padding.
type pass struct {
	*Device
	// x is the residual stream, y its normalised form, and heads the result of attention.
	x, y, heads simd.Matrix
	// part holds patches, one head's queries, keys and values, or a run of hidden values.
	part          []float32
	input, hidden *left
	attention     *attention
}

func (d *Device) newPass() *pass {
	rows, width, patch := batchTokens-1+d.net.MaxTokens(), d.net.Width, pad(d.net.Patch.In)
	matrix := func() simd.Matrix { return simd.Matrix{Data: make([]float32, rows*width), Stride: width} }
	return &pass{
		Device: d, x: matrix(), y: matrix(), heads: matrix(),
		part:  make([]float32, (rows+simd.ShortPanel)*max(patch, simd.ShortDepth)),
		input: newLeft(d.kernels, rows, max(patch, width)), hidden: newLeft(d.kernels, rows, simd.ShortDepth),
		attention: newAttention(d.kernels, d.net.HeadSize(), d.net.MaxTokens()),
	}
}

func (p *pass) run(features []float32, inputs []encoder.Input) {
	rows, size := p.embed(inputs), p.net.HeadSize()
	for _, b := range p.blocks {
		p.begin(rows, b.AttentionNorm, b.Mix.Bias)
		for head, l := range b.heads {
			qkv, first := simd.Matrix{Data: p.part, Stride: 3 * size}, rows
			p.input.times(l.weights, l.bias, qkv.Data)
			// An input's padding overwrites the inputs after it, so they go first.
			for _, input := range slices.Backward(inputs) {
				first -= p.net.Tokens(input)
				p.attention.run(p.heads.From(first, head*size), qkv.From(first, 0), p.net.Tokens(input))
			}
		}
		p.input.set(p.heads, rows, p.net.Width)
		p.input.multiply(p.x, p.x, b.mix.weights)

		p.begin(rows, b.MLPNorm, b.Down.Bias)
		for i, up := range b.up {
			hidden := p.input.times(up.weights, up.bias, p.part)
			p.kernels.PolynomialGELU(hidden.Data)
			p.hidden.set(hidden, rows, hidden.Stride)
			p.hidden.multiply(p.x, p.x, b.down[i].weights)
		}
	}
	tokens := p.normalize(p.net.FinalNorm, rows)
	for i, input := range inputs {
		length := p.net.Tokens(input) * p.net.Width
		p.net.Pool(features[i*p.net.Features():], tokens[:length])
		tokens = tokens[length:]
	}
}

// embed fills x, and returns the number of its rows.
func (p *pass) embed(inputs []encoder.Input) (rows int) {
	width := p.net.Width
	for _, input := range inputs {
		x, tokens := p.x.From(rows, 0), p.net.Tokens(input)
		copy(x.Data, p.net.Positions[:tokens*width])
		if rows += tokens; !p.net.TakesPictures() {
			for i, id := range input.Tokens {
				p.kernels.Mix(x.Data[i*width:][:width], 1, p.net.Words[int(id)*width:], 1)
			}
			continue
		}
		patches := simd.Matrix{Data: p.part, Stride: pad(p.net.Patch.In)}
		for token := 1; token < tokens; token++ {
			patch := patches.From(token-1, 0).Data[:patches.Stride]
			p.net.CopyPatch(patch, input.Pixels, token)
			clear(patch[p.net.Patch.In:])
		}
		p.input.set(patches, tokens-1, patches.Stride)
		p.input.multiply(x.From(1, 0), x.From(1, 0), p.patch.weights)
	}
	return rows
}

// begin starts half a block: it makes the normalised stream the input, and adds the last layer's bias to the residual.
func (p *pass) begin(rows int, norm encoder.Norm, bias []float32) {
	x, y := p.x.Data[:rows*p.net.Width], p.normalize(norm, rows)
	p.input.set(p.y, rows, p.net.Width)
	if p.net.PostNorm {
		copy(x, y)
	}
	for row := range slices.Chunk(x, len(bias)) {
		p.kernels.Mix(row, 1, bias, 1)
	}
}

func (p *pass) normalize(norm encoder.Norm, rows int) []float32 {
	y := p.y.Data[:rows*p.net.Width]
	p.kernels.LayerNorm(y, p.x.Data, norm.Scale, norm.Shift, p.net.Epsilon)
	return y
}
