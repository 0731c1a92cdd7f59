package plan

import (
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

// An attention block has AttentionTokens queries, and takes as many keys in a step.
const (
	AttentionTokens  = 64
	AttentionThreads = 128
)

// Encoder is the buffers and launches of a forward-only transformer. Its activations have a row for each token of a
// pass, with no padding, and all layers share three buffers.
type Encoder struct {
	*encoder.Network
	// Capacity is the most tokens in a pass, and MostInputs the most inputs.
	Capacity, MostInputs int
	// Constants are what the device must be given once.
	Constants []Constant
	// Inputs takes a pass's tables and pixels, and Outputs has its features, not yet of unit length.
	Inputs, Outputs Pointer

	format Format
	// residual is float32. narrow has a norm's output or attention's, and wide the patches, the queries, keys and values, or the hidden layer.
	residual, narrow, wide Pointer
	positions, words       Pointer
	patch                  linear
	blocks                 []encoderBlock
	finalNorm              norm
}

// Constant is a matrix of weights. On the device it has the precision, and its rows are Stride apart, with zeros between.
type Constant struct {
	To              Pointer
	Values          []float32
	Columns, Stride int
	Precision       engine.Precision
}

type (
	linear struct {
		weights, biases Pointer
		depth, outputs  int
	}
	norm         struct{ scales, shifts Pointer }
	encoderBlock struct {
		attentionNorm, mlpNorm norm
		qkv, mix, up, down     linear
	}
)

// NewEncoder plans passes of up to so many tokens, or of one input if that has more.
func NewEncoder(n *encoder.Network, precision engine.Precision, tokens int, alloc func(bytes int) Pointer) (*Encoder, error) {
	e := &Encoder{Network: n, format: Formats[precision], Capacity: max(tokens, n.MaxTokens())}
	vector := func(values []float32) Pointer {
		to := alloc(4 * len(values))
		e.Constants = append(e.Constants, Constant{to, values, len(values), len(values), engine.Float32})
		return to
	}
	widest := n.Width
	matrix := func(l encoder.Linear) linear {
		depth := roundUp(l.In, e.format.pack())
		to := alloc(l.Out * depth * e.format.valueBytes)
		e.Constants, widest = append(e.Constants, Constant{to, l.Weight, l.In, depth, precision}), max(widest, depth, l.Out)
		return linear{to, vector(l.Bias), depth, l.Out}
	}
	normOf := func(l encoder.Norm) norm { return norm{vector(l.Scale), vector(l.Shift)} }
	e.positions, e.words, e.patch, e.finalNorm = vector(n.Positions), vector(n.Words), matrix(n.Patch), normOf(n.FinalNorm)
	for _, b := range n.Blocks {
		e.blocks = append(e.blocks, encoderBlock{normOf(b.AttentionNorm), normOf(b.MLPNorm), matrix(b.QKV), matrix(b.Mix), matrix(b.Up), matrix(b.Down)})
	}
	if e.Capacity*widest >= 1<<31 || widest*widest >= 1<<31 || len(n.Pooling) > 16 {
		return nil, fmt.Errorf("an encoder with %d tokens of %d values is too large for the GPU's kernels", e.Capacity, widest)
	}
	// The features take the wide buffer last. Only a pass of texts with a token or two could outgrow it.
	wideBytes := max(e.Capacity*widest*e.format.valueBytes, 4*n.Features())
	e.MostInputs = min(e.Capacity, wideBytes/(4*n.Features()))
	inputBytes := 4 * (2*e.Capacity + e.MostInputs + 1 + spanWords*(e.MostInputs+e.Capacity/AttentionTokens))
	if n.TakesPictures() {
		inputBytes += e.Capacity / n.MaxTokens() * 3 * encoder.Side * encoder.Side
	}
	e.residual, e.narrow = alloc(4*e.Capacity*n.Width), alloc(e.Capacity*n.Width*e.format.valueBytes)
	e.wide, e.Inputs = alloc(wideBytes), alloc(inputBytes)
	e.Outputs = e.wide
	return e, nil
}

// spanWords is the size of Span in encoder_attention.cu.
const spanWords = 4

// EncoderPass is the work for some inputs.
type EncoderPass struct {
	Inputs []encoder.Input
	// Tables go to the Encoder's Inputs, and the pictures' pixels after them.
	Tables   []uint32
	Launches []Launch
}

// Pass takes as many of the first inputs as fit.
func (e *Encoder) Pass(inputs []encoder.Input) EncoderPass {
	var spans, places, ids []uint32
	starts := []uint32{0}
	for _, input := range inputs {
		begin, end := len(places), len(places)+e.Tokens(input)
		if end > e.Capacity || len(starts) > e.MostInputs {
			break
		}
		for query := begin; query < end; query += AttentionTokens {
			spans = append(spans, uint32(begin), uint32(end), uint32(query), 0)
		}
		for place := range end - begin {
			if places = append(places, uint32(place)); !e.TakesPictures() {
				ids = append(ids, uint32(input.Tokens[place]))
			}
		}
		starts = append(starts, uint32(end))
	}
	pass := EncoderPass{Inputs: inputs[:len(starts)-1]}
	table := func(words []uint32) Pointer {
		at := e.Inputs.plus(len(pass.Tables), 4)
		pass.Tables = append(pass.Tables, words...)
		return at
	}
	p := encoderLaunches{Encoder: e, tokens: len(places), spans: table(spans), spanCount: len(spans) / spanWords}
	startsAt := table(starts)
	p.eachToken("input", "encoder_embed", e.residual, e.positions, e.words, table(places), table(ids), p.tokens, e.Width)
	skipped := 0
	if e.TakesPictures() {
		skipped = 1
		p.eachToken("input", "encoder_patches", e.wide, table(nil), p.tokens, encoder.Side, e.PatchSide, e.patch.depth, float32(encoder.PixelCentre))
		p.linear("input", e.patch, e.wide, null, false)
	}
	for _, b := range e.blocks {
		p.norm(b.attentionNorm, e.narrow, e.PostNorm)
		p.linear("qkv", b.qkv, e.narrow, e.wide, false)
		p.attend()
		p.linear("mix", b.mix, e.narrow, null, false)
		p.norm(b.mlpNorm, e.narrow, e.PostNorm)
		p.linear("up", b.up, e.narrow, e.wide, true)
		p.linear("down", b.down, e.wide, null, false)
	}
	p.norm(e.finalNorm, null, true)
	statistics := 0
	for i, statistic := range e.Pooling {
		statistics |= int(statistic) << (2 * i)
	}
	p.add("pool", "encoder_pool", blocksFor(len(pass.Inputs)*e.Width), e.Outputs, e.residual, startsAt, len(pass.Inputs), e.Width, skipped, statistics, len(e.Pooling))
	pass.Launches = p.launches
	return pass
}

type encoderLaunches struct {
	*Encoder
	tokens, spanCount int
	spans             Pointer
	launches          []Launch
}

func (p *encoderLaunches) add(layer, kernel string, blocks int, args ...any) *Launch {
	p.launches = append(p.launches, p.format.launch(layer, kernel, blocks, args...))
	return &p.launches[len(p.launches)-1]
}

// eachToken launches a warp for each.
func (p *encoderLaunches) eachToken(layer, kernel string, args ...any) {
	p.add(layer, kernel, blocksFor(p.tokens*warpSize), args...)
}

func (p *encoderLaunches) norm(n norm, out Pointer, inPlace bool) {
	p.eachToken("norm", "encoder_norm", out, p.residual, n.scales, n.shifts, p.tokens, p.Width, p.Epsilon, inPlace)
}

// linear adds its result to the residual if out is null.
func (p *encoderLaunches) linear(layer string, l linear, in, out Pointer, gelu bool) {
	residual := null
	if out == null {
		residual = p.residual
	}
	t := p.format.Encoder
	tiles := program.CeilDiv(p.tokens, t.Rows) * program.CeilDiv(l.outputs, t.Columns)
	launch := p.add(layer, fmt.Sprintf("encoder_linear_%dx%d", t.Rows, t.Columns), tiles, out, residual, in, l.weights, l.biases, p.tokens, l.outputs, l.depth, gelu)
	launch.Threads, launch.Shared = t.Threads, t.Shared
}

func (p *encoderLaunches) attend() {
	l := p.add("attention", fmt.Sprint("encoder_attention_", p.HeadSize()), p.spanCount, p.narrow, p.wide, p.spans, p.Width)
	l.Grid[1], l.Threads = p.Heads, AttentionThreads
}
