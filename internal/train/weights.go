package train

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

// setInitialWeights gives every network its start. The folds of a cross-validation share the run's.
func (r *runner) setInitialWeights() error {
	weights, buffers, err := initialWeights(r.data, r.settings, r.plan.Net, r.options.Listener)
	if err != nil {
		return err
	}
	if r.ensemble == nil {
		return r.engine.SetWeights(weights, buffers)
	}
	// The run's own comes last, and stays in the engine for the pilots.
	for i, n := range slices.Backward(r.ensemble.networks) {
		if r.settings.Averages() {
			weights = r.memberWeights(i)
		}
		if err := r.engine.SetWeights(weights, buffers); err != nil {
			return err
		}
		if n.state, err = r.engine.State(); err != nil {
			return err
		}
	}
	return nil
}

// memberWeights draws the start of an average's network i. Its first answer is each class's share of the loss.
func (r *runner) memberWeights(i int) []float32 {
	net := r.plan.Net
	weights := net.InitModern(initSeed(r.settings) + uint64(i)<<32)
	if bias := net.Layers[len(net.Layers)-1].Bias.Of(weights); r.settings.ClassWeights == "" && len(bias) > 0 {
		for class, count := range sample.ClassCounts(r.data.Train.Labels) {
			bias[class] = float32(math.Log(float64(max(count, 1)) / float64(r.data.Train.Len())))
		}
	}
	return weights
}

// initialWeights draws the weights and buffers that a run starts from, or reads them from Settings.Init.
func initialWeights(data *rundata.Data, s recipe.Settings, net *model.Network, listener rundata.Listener) (weights, buffers []float32, err error) {
	switch {
	case s.Init != "":
		return readInit(data, s, net, listener)
	case s.InitStd == 0 && (net.Modern() || s.Optimizer.Kind == optim.Spectral):
		weights, buffers = net.InitFor(initSeed(s), data.Train.Len(), data.Train.Sample)
		return weights, buffers, nil
	}
	if weights = net.Init(initSeed(s), s.InitStd); !allFinite(weights) {
		return nil, nil, usage.Errorf("--init-std %g gives weights beyond the range of float32", s.InitStd)
	}
	return weights, net.InitBuffers(data.Train.Len(), data.Train.Sample), nil
}

func initSeed(s recipe.Settings) uint64 {
	if s.InitSeed != nil {
		return *s.InitSeed
	}
	return s.Seed
}

func allFinite(values []float32) bool {
	for _, v := range values {
		if v-v != 0 { // True for NaN and the infinities alone.
			return false
		}
	}
	return true
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
