package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// part is the first samples of one of the engine's splits. The zero part is left out.
type part struct{ split, samples int }

// evaluation is what one row of metrics reads.
type evaluation struct{ train, test part }

// parts are the samples that a run is scored on.
type parts struct {
	// splits are the engine's. The first is the training split.
	splits []*sample.Samples
	// final is what the summary's figures read, and curve what the other evaluations read.
	final, curve evaluation
	valid        part
	// brief says that curve is smaller than final only to save time, since the user set no number.
	brief bool
}

func partsOf(data *rundata.Data, plan recipe.Plan) parts {
	const (
		// costlyTrain is the part of the training split on which a model that is costly to score is evaluated.
		costlyTrain = 10_000
		// A brief evaluation reads a test sample for each briefShare training samples, and at least leastBrief.
		// An ensemble's reads ensembleBrief of each split, since tables often have a rare class.
		briefShare, leastBrief, ensembleBrief = 20, 256, 512
	)
	costly := plan.Convolves() || plan.IsEnsemble()
	p := parts{splits: []*sample.Samples{data.Train}, brief: costly && plan.EvalSamples == 0 && plan.CurveSamples == 0 && !plan.EvalTestOnly}
	add := func(split *sample.Samples, limit int) part {
		n := min(split.Len(), limit)
		if split = rundata.Part(plan.Data, split, n); !slices.Contains(p.splits, split) {
			p.splits = append(p.splits, split)
		}
		return part{slices.Index(p.splits, split), n}
	}
	trainLimit := math.MaxInt
	if costly {
		trainLimit = costlyTrain
	}
	if data.HasTest() {
		p.final.test = add(data.Test, cmp.Or(plan.EvalSamples, math.MaxInt))
	}
	if data.Valid != nil {
		p.valid = add(data.Valid, max(mostLogits/plan.Net.Outputs(), 1))
	}
	p.final.train = add(data.Train, cmp.Or(plan.EvalSamples, trainLimit))
	p.curve = p.final
	testLimit, trainLimit := plan.CurveSamples, plan.CurveSamples
	if p.brief && plan.IsEnsemble() {
		testLimit, trainLimit = ensembleBrief, ensembleBrief
	} else if p.brief {
		testLimit = max(data.Train.Len()/briefShare, leastBrief)
		trainLimit = testLimit / 4
	}
	if testLimit > 0 && testLimit < p.final.test.samples {
		p.curve.test = add(data.Test, testLimit)
	}
	if plan.EvalTestOnly {
		p.curve.train = part{}
	} else if trainLimit > 0 && trainLimit < p.final.train.samples {
		p.curve.train = add(data.Train, trainLimit)
	}
	return p
}
