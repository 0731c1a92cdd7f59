package train

import (
	"cmp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
)

// openEngines opens the run's own engine, and on the same device those that folds and their average need.
func (r *runner) openEngines(request device.Request) error {
	cfg, err := r.engineConfig()
	if err != nil {
		return err
	}
	r.addParts(&cfg)
	cfg.NoRoomForState = r.options.resumed
	open := func(request device.Request, cfg engine.Config) (engine.Trainer, error) {
		openOne := r.options.open
		if openOne == nil {
			openOne = device.Request.Open
		}
		e, err := openOne(request, cfg)
		if err == nil {
			r.opened = append(r.opened, e)
		}
		return e, err
	}
	if r.engine, err = open(request, cfg); err != nil {
		return err
	}
	r.settings.Precision, r.scorer = r.engine.Precision(), r.engine
	if r.settings.Folds == 0 {
		return nil
	}
	onCPU := device.Kind(r.engine.Device()) == device.CPU
	if request.PreferGPU = !onCPU; onCPU {
		request.Name, request.Precision = device.CPU, engine.Float32
	}
	if r.settings.Averages() {
		scoring := request
		scoring.Precision = engine.Float32
		if r.scorer, err = open(scoring, engine.Config{Net: r.plan.Model, Splits: cfg.Splits, BatchSize: evalBatchSize}); err != nil {
			return err
		}
	}
	return r.openFolds(func(threads int) (engine.Trainer, error) {
		request.Threads = threads
		return open(request, cfg)
	}, onCPU)
}

func (r *runner) close() (err error) {
	for _, e := range slices.Backward(r.opened) {
		err = cmp.Or(err, e.Close())
	}
	return err
}

func (r *runner) engineConfig() (cfg engine.Config, err error) {
	s := r.settings
	if s.ClassWeights == recipe.Balanced {
		r.classWeights = balancedWeights(r.data.Train.Labels, len(r.data.Classes))
	}
	cfg = engine.Config{
		Net: r.plan.Net, Method: s.Optimizer, Splits: []*sample.Samples{r.data.Train},
		Freeze: s.Freeze, LabelSmoothing: s.Smoothing(), ClassWeights: r.classWeights, Seed: s.Seed,
	}
	// A group is never larger than the largest batch, which a lone last sample may have joined.
	cfg.NormGroup = min(s.NormGroup, max(s.BatchSize, s.Growth.Max)+1)
	if cfg.BatchSize = max(s.BatchSize, cfg.NormGroup); s.CutsAtEpochs() {
		cfg.BatchSize, cfg.NormGroup = min(cfg.BatchSize, r.data.Train.Len()), min(cfg.NormGroup, r.data.Train.Len())
	}
	cfg.Augment, err = recipe.ParseAugment(s.Augment)
	return cfg, err
}

// balancedWeights are scikit-learn's: the rows, over the classes times the class's rows. A class with no rows gets 1.
func balancedWeights(labels []int32, classes int) []float32 {
	counts, weights := sample.ClassCounts(labels), slices.Repeat([]float32{1}, classes)
	present := len(slices.DeleteFunc(slices.Clone(counts), func(count int) bool { return count == 0 }))
	for class, count := range counts {
		if count > 0 {
			weights[class] = float32(float64(len(labels)) / float64(present*count))
		}
	}
	return weights
}

// state returns that of the run's own network.
func (r *runner) state() (engine.State, error) {
	if r.ensemble != nil {
		return r.ensemble.networks[0].state, nil
	}
	return r.engine.State()
}
