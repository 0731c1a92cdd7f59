package model

import (
	"math"
	"math/rand/v2"
)

// initStream keeps the initial weights apart from other uses of the same seed.
const initStream = 0x696e6974

// Init returns seeded initial parameters. A batch norm always starts with weights of 1 and biases of 0.
//
// With std > 0, every other weight and bias is drawn from a normal distribution of that
// deviation, cut at two deviations, as in the paper. With std = 0, weights are normal with the variance 1/inputs
// before a batch norm and 2/inputs elsewhere, and the biases and the output layer are 0.
// In a network that whitens its input, a convolution's first filters then pass its inputs through.
func (n *Network) Init(seed uint64, std float64) []float32 {
	if std <= 0 {
		return n.initScaled(seed, nil)
	}
	return n.draw(seed, func(_ Layer, weight, bias []float32, rng *rand.Rand) {
		fillNormal(weight, std, 2, rng)
		fillNormal(bias, std, 2, rng)
	})
}

// InitFor returns [Network.Init] with std = 0 and [Network.InitBuffers] for the given samples, except that
// a whitened channel that is flat on them, as on a plain background, is not passed through.
func (n *Network) InitFor(seed uint64, samples int, sample func(i int, dst []float32)) (weights, buffers []float32) {
	buffers = n.InitBuffers(samples, sample)
	return n.initScaled(seed, flatChannels(n.Layers[0], buffers, samples, sample)), buffers
}

func (n *Network) initScaled(seed uint64, flat map[int]bool) []float32 {
	output := n.Layers[len(n.Layers)-1]
	return n.draw(seed, func(l Layer, weight, _ []float32, rng *rand.Rand) {
		if l == output {
			return
		}
		gain := 2.0
		if l.Normalized {
			gain = 1
		}
		fillNormal(weight, math.Sqrt(gain/float64(fanIn(l))), math.Inf(1), rng)
		if l.Kind == Conv && n.Layers[0].Kind == Whiten {
			passThrough(l, weight, flat)
		}
	})
}

// draw has fill set the tensors of each convolution and dense layer.
func (n *Network) draw(seed uint64, fill func(l Layer, weight, bias []float32, rng *rand.Rand)) []float32 {
	params, rng := make([]float32, n.Params), rand.New(rand.NewPCG(seed, initStream))
	for _, l := range n.Layers {
		if l.Kind == BatchNorm {
			fillOnes(l.Weight.Of(params))
		} else if l.Weight.Len > 0 {
			fill(l, l.Weight.Of(params), l.Bias.Of(params), rng)
		}
	}
	return params
}

// InitBuffers returns the buffers that training starts from: running means of 0 and variances of 1, and the
// whitening of up to 2,000 of the given samples. sample writes one as the network sees it.
// With no samples, the whitening is that of independent pixels of variance 1.
func (n *Network) InitBuffers(samples int, sample func(i int, dst []float32)) []float32 {
	buffers := make([]float32, n.Buffers)
	for _, l := range n.Layers {
		if fillOnes(l.Variance.Of(buffers)); l.Kind == Whiten {
			whiten(l, buffers, samples, sample)
		}
	}
	return buffers
}

func fanIn(l Layer) int { return l.Weight.Len / l.Out.Channels }

func fillOnes(values []float32) {
	for i := range values {
		values[i] = 1
	}
}

// fillNormal draws again where a value lies beyond cut deviations.
func fillNormal(values []float32, std, cut float64, rng *rand.Rand) {
	for i := range values {
		z := rng.NormFloat64()
		for math.Abs(z) > cut {
			z = rng.NormFloat64()
		}
		values[i] = float32(z * std)
	}
}
