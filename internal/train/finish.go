package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/model"
)

// outcome is what a finished run says of its model.
type outcome struct {
	train, test                 engine.Score
	scores                      *metrics.Scores
	bestStep                    *int
	validation, crossValidation *run.HeldOut
}

// finish picks the model, scores it and saves it.
func (r *runner) finish() error {
	state, err := r.checkpoint()
	if err != nil {
		return err
	}
	file := &model.File{
		Net: r.plan.Model, Weights: state.Weights, Buffers: state.Buffers,
		Encoding: r.data.Encoding, Classes: r.data.Classes, Threshold: r.settings.GivenThreshold(),
	}
	if r.settings.Validates() {
		if err := r.selectModel(file); err != nil {
			return err
		}
	}
	last, err := r.finalMetric()
	if err != nil {
		return err
	}
	if r.outcome.train, r.outcome.test = last.Train, last.Test; r.store == nil {
		return nil
	}
	if err := r.store.SaveModel(file); err != nil {
		return err
	}
	return r.scoreClasses(file.Threshold)
}

// finalMetric scores the model, unless the last evaluation did. A run that is resumed with less patience may end without one.
func (r *runner) finalMetric() (run.Metric, error) {
	step := *cmp.Or(r.outcome.bestStep, &r.Steps)
	if n := len(r.metrics); n > 0 && r.metrics[n-1].Step == step && step == r.Steps && r.final == r.curve {
		return r.metrics[n-1], nil
	}
	return r.measure(r.final)
}

// scoreClasses adds the scores that only a run with a directory has, and the accuracies under a threshold.
func (r *runner) scoreClasses(threshold float64) error {
	test, err := r.tally(r.final.test, threshold)
	if r.outcome.scores = test.Scores(); err != nil || threshold == 0 {
		return err
	}
	train, err := r.tally(r.final.train, threshold)
	r.outcome.train.Accuracy, r.outcome.test.Accuracy = train.Accuracy(), test.Accuracy()
	return err
}

func (r *runner) tally(on part, threshold float64) (*metrics.Tally, error) {
	t := metrics.NewTally(r.data.Classes, threshold)
	return t, tallySamples(t, r.scorer, r.plan.Model, on.split, r.splits[on.split].Labels, engine.First(on.samples))
}

// selectModel gives the file the weights and the threshold that validation picks, and leaves them in the scorer.
func (r *runner) selectModel(file *model.File) (err error) {
	best := r.evaluated.Best
	if len(best.Networks) > 0 {
		r.outcome.bestStep = new(best.Step)
	} else if best.Networks, err = r.values(); err != nil {
		return err
	}
	best.Sharpness = cmp.Or(best.Sharpness, 1)
	values := r.modelOf(best.Networks, best.Sharpness)
	file.Weights, file.Buffers = values.Weights, values.Buffers
	judged, err := r.scoreValidation(best, file)
	if err != nil || r.settings.Threshold != recipe.AutoThreshold {
		return err
	}
	if file.Threshold = judged.BestThreshold(); file.Threshold == 0 {
		r.options.Notef("No threshold does better than chance on the validation rows, so the more probable class is predicted.")
		return nil
	}
	_, err = r.scoreValidation(best, file)
	return err
}

// scoreValidation scores the folds and the validation rows, and returns the tally of the latter if there are any.
func (r *runner) scoreValidation(best run.Best, file *model.File) (t *metrics.Tally, err error) {
	if r.ensemble != nil {
		if t, err = r.crossValidate(best, file.Threshold); err != nil {
			return nil, err
		}
	}
	if err := r.scorer.SetWeights(file.Weights, file.Buffers); err != nil || r.data.Valid == nil {
		return t, err
	}
	t, err = r.tally(r.valid, file.Threshold)
	r.outcome.validation = heldOutScore(t)
	return t, err
}

// crossValidate tallies each training row under the network that held it out.
func (r *runner) crossValidate(best run.Best, threshold float64) (*metrics.Tally, error) {
	t, net := metrics.NewTally(r.data.Classes, threshold), r.plan.Net
	var accuracies []run.Number
	right := 0.0
	for i, fold := range r.ensemble.networks[1:] {
		values := best.Networks[1+i]
		weights, output := slices.Clone(values.Weights), net.Layers[len(net.Layers)-1]
		for _, tensor := range [][]float32{output.Weight.Of(weights), output.Bias.Of(weights)} {
			for j := range tensor {
				tensor[j] *= float32(best.Sharpness)
			}
		}
		if err := r.engine.SetWeights(weights, values.Buffers); err != nil {
			return nil, err
		}
		if err := tallySamples(t, r.engine, net, 0, r.data.Train.Labels, fold.held); err != nil {
			return nil, err
		}
		before := right
		right = math.Round(t.Accuracy() * float64(t.Len()))
		accuracies = append(accuracies, run.Number((right-before)/float64(len(fold.held))))
	}
	r.outcome.crossValidation = heldOutScore(t)
	r.outcome.crossValidation.FoldAccuracies = accuracies
	return t, nil
}

func heldOutScore(t *metrics.Tally) *run.HeldOut {
	return &run.HeldOut{Loss: run.Number(t.Loss()), Accuracy: run.Number(t.Accuracy()), Evaluated: t.Len(), Scores: t.Scores()}
}
