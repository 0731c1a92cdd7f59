package onnx

import (
	"math"

	"github.com/trish-gpu/trish-gpu/internal/encoder"
)

// transformer writes one pretrained encoder, for any number of inputs. Its values have the axes sample, token, channel.
type transformer struct {
	*graph
	*encoder.Encoder
	// stored has the constants that are written, by their first value, since several columns may share the encoder.
	stored map[*float32]string
}

// kept is the size in a Reshape that leaves an axis as it is.
const kept = 0

// encodePictures takes RGB planes from 0 to 255, and gives the features.
func (t *transformer) encodePictures(pixels string) string {
	side, across := t.PatchSide, encoder.Side/t.PatchSide
	x := t.op("Reshape", t.op("Sub", pixels, t.float(encoder.PixelCentre)), t.ints(kept, 3, across, side, across, side))
	x = t.op("Reshape", t.permute(x, 0, 2, 4, 3, 5, 1), t.ints(kept, across*across, t.Patch.In))
	x = t.op("Pad", t.linear(x, t.Patch, 0, t.Width), t.ints(0, 1, 0, 0, 0, 0))
	x = t.blocks(t.op("Add", x, t.rows(t.Positions)), "")
	patches := t.slice(x, t.ints(1), t.ints(t.MaxTokens()), 1)
	return t.pool(x, patches, func(x string) string { return t.reduce("ReduceMean", x, 1, false) })
}

// encodeTexts takes token ids, and a matrix that has 1 for each and 0 for the padding after them.
func (t *transformer) encodeTexts(ids, mask string) string {
	length := t.op("Gather", t.op("Shape", ids), t.ints(1))
	x := t.op("Add", t.op("Gather", t.rows(t.Words), ids), t.slice(t.rows(t.Positions), t.ints(0), length, 0))
	exclusion := t.op("Mul", t.op("Sub", mask, t.float(1)), t.float(1e9))
	x = t.blocks(x, t.op("Unsqueeze", exclusion, t.ints(1, 2)))
	shares := t.op("Div", mask, t.op("Max", t.op("ReduceSum", mask, t.ints(1)), t.float(1)))
	return t.pool(x, t.op("Add", x, t.op("Unsqueeze", exclusion, t.ints(2))), func(x string) string {
		return t.op("Squeeze", t.op("MatMul", t.op("Unsqueeze", shares, t.ints(1)), x), t.ints(1))
	})
}

// blocks adds exclusion, unless that is empty, to the scores of attention.
func (t *transformer) blocks(x, exclusion string) string {
	residual := func(norm encoder.Norm, f func(y string) string) {
		y := t.norm(x, norm)
		if t.PostNorm {
			x = y
		}
		x = t.op("Add", x, f(y))
	}
	for _, b := range t.Blocks {
		residual(b.AttentionNorm, func(y string) string { return t.linear(t.attend(y, b.QKV, exclusion), b.Mix, 0, t.Width) })
		residual(b.MLPNorm, func(y string) string { return t.linear(t.gelu(t.linear(y, b.Up, 0, b.Up.Out)), b.Down, 0, t.Width) })
	}
	return t.norm(x, t.FinalNorm)
}

func (t *transformer) attend(x string, qkv encoder.Linear, exclusion string) string {
	heads := func(third int, axes ...int) string {
		return t.permute(t.op("Reshape", t.linear(x, qkv, third*t.Width, t.Width), t.ints(kept, kept, t.Heads, t.HeadSize())), axes...)
	}
	scores := t.op("Div", t.op("MatMul", heads(0, 0, 2, 1, 3), heads(1, 0, 2, 3, 1)), t.float(float32(math.Sqrt(float64(t.HeadSize())))))
	if exclusion != "" {
		scores = t.op("Add", scores, exclusion)
	}
	mixed := t.op("MatMul", t.op("Softmax", scores), heads(2, 0, 2, 1, 3))
	return t.op("Reshape", t.permute(mixed, 0, 2, 1, 3), t.ints(kept, kept, t.Width))
}

// norm is in the order in which runtimes that have a layer norm of their own recognise it.
func (t *transformer) norm(x string, norm encoder.Norm) string {
	x = t.op("Sub", x, t.reduce("ReduceMean", x, -1, true))
	variance := t.reduce("ReduceMean", t.op("Pow", x, t.float(2)), -1, true)
	x = t.op("Div", x, t.op("Sqrt", t.op("Add", variance, t.float(t.Epsilon))))
	return t.op("Add", t.op("Mul", x, t.floats(norm.Scale)), t.floats(norm.Shift))
}

// linear gives a run of a layer's outputs.
func (t *transformer) linear(x string, l encoder.Linear, first, count int) string {
	weights := l.Weight[first*l.In:][:count*l.In]
	if t.stored[&weights[0]] == "" {
		turned := make([]float32, len(weights))
		for i, weight := range weights {
			turned[i%l.In*count+i/l.In] = weight
		}
		t.stored[&weights[0]] = t.tensor("", turned, l.In, count)
	}
	return t.op("Add", t.op("MatMul", x, t.stored[&weights[0]]), t.floats(l.Bias[first:][:count]))
}

// rows stores a table whose rows are tokens.
func (t *transformer) rows(table []float32) string {
	if t.stored[&table[0]] == "" {
		t.stored[&table[0]] = t.tensor("", table, len(table)/t.Width, t.Width)
	}
	return t.stored[&table[0]]
}

// pool takes the first token from all, and the other statistics from pooled.
func (t *transformer) pool(all, pooled string, mean func(x string) string) string {
	var parts []string
	for _, statistic := range t.Pooling {
		switch statistic {
		case encoder.First:
			parts = append(parts, t.op("Squeeze", t.slice(all, t.ints(0), t.ints(1), 1), t.ints(1)))
		case encoder.Mean:
			parts = append(parts, mean(pooled))
		case encoder.Maximum:
			parts = append(parts, t.reduce("ReduceMax", pooled, 1, false))
		case encoder.Deviation:
			centred := t.op("Sub", pooled, t.op("Unsqueeze", mean(pooled), t.ints(1)))
			parts = append(parts, t.op("Sqrt", mean(t.op("Mul", centred, centred))))
		}
	}
	if t.UnitLength {
		return t.unitRows(t.join(parts))
	}
	return t.join(parts)
}

// unitRows gives each row of a matrix the length 1, unless it is zero.
func (g *graph) unitRows(x string) string {
	return g.op("Div", x, g.op("Max", g.reduce("ReduceL2", x, 1, true), g.float(encoder.MinLength)))
}

func (g *graph) permute(x string, axes ...int) string {
	return g.opWith("Transpose", []string{x}, attribute{"perm", axes})
}

func (g *graph) slice(x, from, to string, axis int) string {
	return g.op("Slice", x, from, to, g.ints(axis))
}

func (g *graph) reduce(operator, x string, axis int, keepAxis bool) string {
	keep := 0
	if keepAxis {
		keep = 1
	}
	return g.opWith(operator, []string{x}, attribute{"axes", []int{axis}}, attribute{"keepdims", keep})
}
