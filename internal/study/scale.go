package study

import (
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/pilot"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// divide returns the data of each stage. The search trains on outliers, as the runs will, but is not scored on them.
func (p *Design) divide(data *rundata.Data) (dataOf map[Stage]*rundata.Data, err error) {
	search := data
	if p.validates() {
		if search, err = data.Validation(p.Search.Validation); err != nil {
			return nil, err
		}
	}
	probe := search
	if p.OutlierRatio > 0 {
		probe = withSplits(search, withoutOutliers(search.Train), search.Test)
		search = withSplits(search, search.Train, withoutOutliers(search.Test))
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

func withoutOutliers(split *sample.Samples) *sample.Samples {
	outliers := pilot.FindOutliers(split).Rows
	if len(outliers) == 0 {
		return split
	}
	return split.Subset(slices.DeleteFunc(sample.All(split.Len()), func(row int) bool { return outliers[row] }))
}
