package train

import (
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/model"
)

func denseLayers(net *model.Network) (layers []model.Layer) {
	for _, l := range net.Layers {
		if l.Kind == model.Dense {
			layers = append(layers, l)
		}
	}
	return layers
}

// average returns the weights under which wide gives the members' mean logits, times sharpness.
// All members read the input, and each hidden matrix after the first is block-diagonal.
func average(wide, net *model.Network, members []run.Values, sharpness float64) []float32 {
	weights, into := make([]float32, wide.Params), denseLayers(wide)
	for i, l := range denseLayers(net) {
		inputs, outputs, stride := l.In.Size(), l.Out.Channels, into[i].In.Size()
		for m, member := range members {
			row, column, scale := m*outputs, m*inputs, float32(1)
			if i == 0 {
				column = 0
			}
			if i == len(into)-1 {
				row, scale = 0, float32(sharpness/float64(len(members)))
			}
			for j, bias := range l.Bias.Of(member.Weights) {
				into[i].Bias.Of(weights)[row+j] += float32(scale * bias)
			}
			for j := range outputs {
				to := into[i].Weight.Of(weights)[(row+j)*stride+column:][:inputs]
				for k, w := range l.Weight.Of(member.Weights)[j*inputs:][:inputs] {
					to[k] = scale * w
				}
			}
		}
	}
	return weights
}

// smooth moves each network's average towards its present weights, which takes out the noise of the last steps.
func smooth(before, now []run.Values) []run.Values {
	const kept = 0.7
	if len(before) == 0 {
		return now
	}
	after := make([]run.Values, len(now))
	for i, values := range now {
		after[i].Weights = make([]float32, len(values.Weights))
		for j, w := range values.Weights {
			after[i].Weights[j] = w + float32(kept*(before[i].Weights[j]-w))
		}
	}
	return after
}
