package encoder

import (
	"math"
	"slices"
)

// Plain is the twin that devices are tested against. It sums in float64, and is slow.
type Plain struct{ *Network }

// BatchTokens is 1, since it takes one input at a time.
func (Plain) BatchTokens() int { return 1 }

// Close does nothing.
func (Plain) Close() error { return nil }

// Encode implements Device.
func (p Plain) Encode(features []float32, inputs []Input) error {
	if err := p.Check(features, inputs); err != nil {
		return err
	}
	for i, input := range inputs {
		x := p.embed(input)
		residual := func(norm Norm, f func(y []float32) []float32) {
			y := p.normalize(norm, x)
			if p.PostNorm {
				x = y
			}
			add(x, f(y))
		}
		for _, b := range p.Blocks {
			residual(b.AttentionNorm, func(y []float32) []float32 { return b.Mix.apply(p.attend(b.QKV.apply(y))) })
			residual(b.MLPNorm, func(y []float32) []float32 { return b.Down.apply(gelu(b.Up.apply(y))) })
		}
		p.Pool(features[i*p.Features():], p.normalize(p.FinalNorm, x))
	}
	return nil
}

func (p Plain) embed(input Input) []float32 {
	x, patch := slices.Clone(p.Positions[:p.Tokens(input)*p.Width]), make([]float32, p.Patch.In)
	for token := range p.Tokens(input) {
		if !p.TakesPictures() {
			add(x[token*p.Width:], p.Words[int(input.Tokens[token])*p.Width:][:p.Width])
		} else if token > 0 {
			p.CopyPatch(patch, input.Pixels, token)
			add(x[token*p.Width:], p.Patch.apply(patch))
		}
	}
	return x
}

func (p Plain) normalize(norm Norm, x []float32) (y []float32) {
	for row := range slices.Chunk(x, p.Width) {
		var mean, variance float64
		for _, value := range row {
			mean += float64(value) / float64(p.Width)
		}
		for _, value := range row {
			variance += (float64(value) - mean) * (float64(value) - mean) / float64(p.Width)
		}
		for i, value := range row {
			y = append(y, float32((float64(value)-mean)/math.Sqrt(variance+float64(p.Epsilon)))*norm.Scale[i]+norm.Shift[i])
		}
	}
	return y
}

func (p Plain) attend(qkv []float32) (y []float32) {
	size, weights := p.HeadSize(), make([]float64, len(qkv)/(3*p.Width))
	part := func(token, third, head int) []float32 { return qkv[(3*token+third)*p.Width+head*size:][:size] }
	for query := range weights {
		for head := range p.Heads {
			for key := range weights {
				weights[key] = dot(part(query, 0, head), part(key, 1, head)) / math.Sqrt(float64(size))
			}
			largest, total, sums := slices.Max(weights), 0.0, make([]float64, size)
			for key, score := range weights {
				weight := math.Exp(score - largest)
				total += weight
				for i, value := range part(key, 2, head) {
					sums[i] += weight * float64(value)
				}
			}
			for _, sum := range sums {
				y = append(y, float32(sum/total))
			}
		}
	}
	return y
}

func (l Linear) apply(x []float32) (y []float32) {
	for row := range slices.Chunk(x, l.In) {
		for out, bias := range l.Bias {
			y = append(y, float32(dot(row, l.Weight[out*l.In:])+float64(bias)))
		}
	}
	return y
}

func gelu(x []float32) []float32 {
	for i, value := range x {
		x[i] = value * float32(math.Erfc(-float64(value)/math.Sqrt2)/2)
	}
	return x
}

func dot(a, b []float32) (sum float64) {
	for i, value := range a {
		sum += float64(value) * float64(b[i])
	}
	return sum
}

func add(to, values []float32) {
	for i, value := range values {
		to[i] += value
	}
}
