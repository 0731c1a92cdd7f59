package train

import (
	"cmp"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// costlyTrainEvaluated is the part of the training split on which a convolutional network or an average is evaluated.
const costlyTrainEvaluated = 10_000

// A glance reads a test sample for each glanceShare training samples, and at least leastGlance.
const glanceShare, leastGlance = 20, 256

// averageGlance is what a glance at an average reads of each split. Tables often have a rare class.
const averageGlance = 512

// part is the first samples of one of the engine's splits. The zero part is left out.
type part struct{ split, samples int }

// parts are what one evaluation reads.
type parts struct{ train, test part }

// addParts gives cfg, which has the training split, the other splits that evaluations read.
func (r *runner) addParts(cfg *engine.Config) {
	var final, curve parts
	data, s := r.data, r.settings
	add := func(split *sample.Samples, limit int) part {
		n := min(split.Len(), limit)
		split = rundata.Part(s.Data, split, n)
		for i, known := range cfg.Splits {
			if known == split {
				return part{i, n}
			}
		}
		cfg.Splits = append(cfg.Splits, split)
		return part{len(cfg.Splits) - 1, n}
	}
	trainLimit := math.MaxInt
	if r.plan.Convolves() || s.Averages() {
		trainLimit = costlyTrainEvaluated
	}
	if data.HasTest() {
		final.test = add(data.Test, cmp.Or(s.EvalSamples, math.MaxInt))
	}
	if data.Valid != nil {
		r.valid = add(data.Valid, max(mostLogits/len(data.Classes), 1))
	}
	final.train = add(data.Train, cmp.Or(s.EvalSamples, trainLimit))
	curve = final
	testLimit, trainLimit := s.CurveSamples, s.CurveSamples
	if r.glances() {
		testLimit = max(data.Train.Len()/glanceShare, leastGlance)
		if trainLimit = testLimit / 4; s.Averages() {
			testLimit, trainLimit = averageGlance, averageGlance
		}
	}
	if testLimit > 0 && testLimit < final.test.samples {
		curve.test = add(data.Test, testLimit)
	}
	if s.EvalTestOnly {
		curve.train = part{}
	} else if trainLimit > 0 && trainLimit < final.train.samples {
		curve.train = add(data.Train, trainLimit)
	}
	r.final, r.curve, r.splits = final, curve, cfg.Splits
}

// glances reports whether all evaluations but the last read few samples, since the user set no number
// and the model is costly to score.
func (r *runner) glances() bool {
	s := r.settings
	return (r.plan.Net.Modern() && r.plan.Convolves() || s.Averages()) && s.EvalSamples == 0 && s.CurveSamples == 0 && !s.EvalTestOnly
}
