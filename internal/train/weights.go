package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// setInitialWeights gives every network its start. The folds of a cross-validation share the run's.
func (j *job) setInitialWeights() error {
	starts, err := j.initialWeights()
	if err != nil {
		return err
	}
	states := make([]engine.State, 1+j.plan.Folds)
	for i := range states {
		start := starts[i%len(starts)]
		states[i] = engine.State{Weights: start.Weights, Buffers: start.Buffers}
	}
	if j.folds == nil {
		return j.engine.SetState(states[0])
	}
	// The engine fills in the optimizer's vectors. The first network comes last, and stays there for the pilots.
	for i := range slices.Backward(states) {
		if err := j.engine.SetState(states[i]); err != nil {
			return err
		}
		if states[i], err = j.engine.State(); err != nil {
			return err
		}
	}
	j.folds.SetStates(states)
	return nil
}

// initialWeights reads the start from Settings.Init, or else draws one, and in an ensemble one for each network.
func (j *job) initialWeights() (starts []run.Values, err error) {
	p, train := j.plan, j.data.Train
	if p.Init != "" {
		return readInit(j.data, p, j.options.Listener)
	}
	for i := 0; i == 0 || p.IsEnsemble() && i <= p.Folds; i++ {
		var start run.Values
		if seed := *cmp.Or(p.InitSeed, &p.Seed) + uint64(i)<<32; p.InitStd > 0 {
			start = run.Values{Weights: p.Net.Init(seed, p.InitStd), Buffers: p.Net.InitBuffers(train.Len(), train.Sample)}
		} else {
			start.Weights, start.Buffers = p.Net.InitFor(seed, train.Len(), train.Sample)
			j.setPrior(start.Weights)
		}
		if starts = append(starts, start); !allFinite(start.Weights) {
			return nil, usage.Errorf("--init-std %g gives weights beyond the range of float32", p.InitStd)
		}
	}
	return starts, nil
}

// setPrior makes a network's first answer each class's share of the loss, which short steps would take long to learn.
func (j *job) setPrior(weights []float32) {
	net, train := j.plan.Net, j.data.Train
	if bias := net.Layers[len(net.Layers)-1].Bias.Of(weights); !j.plan.Linear() && !net.Spec.Quantity && j.plan.ClassWeights == "" && len(bias) > 0 {
		counts := append(sample.ClassCounts(train.Labels), make([]int, len(bias))...)
		for class := range bias {
			bias[class] = float32(math.Log(float64(max(counts[class], 1)) / float64(train.Len())))
		}
	}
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
