package study

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/trish-gpu/trish-gpu/internal/autotune"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
)

const scalingAdvice = "Some of this file's values are far from 1 in size, and a study takes them as they are, which can hold back every optimizer. " +
	"Try --scaling robust, with another --out."

// inspectScale records what is amiss with the size of the training data's values.
func (p *Plan) inspectScale(data *rundata.Data) {
	if p.Wildness = 0; p.RobustG {
		if wild := autotune.FindWild(data.Train); len(wild.Rows) > 0 {
			p.Wildness = wild.Ratio
		}
	}
	scaling := p.Settings.Data.Read.Scaling
	unscaled := data.Source.Train != "" && data.Encoding.Kind == model.SparseInput && (scaling == "" || scaling == recipe.StandardScaling)
	p.BadlyScaled = unscaled && data.Train.Sparse != nil && (p.Wildness > 0 || farFromOne(data.Train.Sparse.Values))
}

// farFromOne reports whether the greatest value is outside the range that the searches' step sizes are made for.
func farFromOne(values []float32) bool {
	const reach = 30
	var greatest float64
	for _, value := range values {
		greatest = max(greatest, math.Abs(float64(value)))
	}
	return greatest > reach || greatest > 0 && greatest < 1.0/reach
}

// divide returns the data of each stage. The search trains on wild rows, as the runs will, but is not scored on them.
func (p *Plan) divide(data *rundata.Data) (dataOf map[Stage]*rundata.Data, err error) {
	search := data
	if p.validates() {
		if search, err = data.Validation(p.Search.Validation); err != nil {
			return nil, err
		}
	}
	probe := search
	if p.Wildness > 0 {
		probe = withSplits(search, tame(search.Train), search.Test)
		search = withSplits(search, search.Train, tame(search.Test))
	}
	if p.tiesInNoise && p.validates() && p.Search.By == ByAccuracy {
		p.Search.Scored = min(search.Test.Len(), cmp.Or(p.Search.Samples, math.MaxInt))
		if p.Settings.ClassWeights != "" {
			p.Search.Scored = max(int(float64(p.Search.Scored)*balancedShare(search.Test.Labels)), 1)
		}
	}
	return map[Stage]*rundata.Data{Probe: probe, Searching: search, Final: data}, nil
}

// balancedShare returns the share of these samples whose plain mean would be as certain as the mean of their classes' means.
func balancedShare(labels []int32) float64 {
	counts := collect(sample.ClassCounts(labels), func(count int) float64 { return float64(count) })
	counts = slices.DeleteFunc(counts, func(count float64) bool { return count == 0 })
	return stat.HarmonicMean(counts, nil) / stat.Mean(counts, nil)
}

func withSplits(data *rundata.Data, train, test *sample.Samples) *rundata.Data {
	set := *data.Set
	set.Train, set.Test = train, test
	return &rundata.Data{Set: &set, Source: data.Source}
}

func tame(split *sample.Samples) *sample.Samples {
	wild := autotune.FindWild(split).Rows
	if len(wild) == 0 {
		return split
	}
	var rows []int
	for i := range split.Len() {
		if !wild[i] {
			rows = append(rows, i)
		}
	}
	return split.Subset(rows)
}
