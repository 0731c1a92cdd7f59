package scaling

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/model"
)

const (
	// Features are well scaled while their typical magnitudes lie from tiny to large.
	tiny, large = 0.002, 4
	// An outlier is so many times the typical magnitude of any feature.
	outlierRatio = 20
	// sparseClip bounds scaled values, whose typical magnitude is 1.
	sparseClip = 6
	// fewestValues are needed to tell a feature's own scale from an outlier.
	fewestValues = 3
	// The samples, in values, that clear ordinary data and that a scaling is learnt from.
	smallSample, largeSample = 1 << 16, 1 << 22
)

// SparseRows gives the indices and the values of n rows. A NaN is missing.
type SparseRows struct {
	N   int
	Row func(i int) ([]int32, []float32)
}

// Learn returns nil for rows that are well scaled. Where only a few outliers spoil them, it clips those.
// Otherwise it brings each feature near 1, and centres those that nearly every row has, which keeps the rows sparse.
func (r SparseRows) Learn() *model.SparseScaling {
	total, largest := 0, float32(0)
	r.each(func(magnitude float32) { total, largest = total+1, max(largest, magnitude) })
	if total == 0 {
		return nil
	}
	features, unitRows := r.sample(smallSample / float64(total))
	if largest <= large && (unitRows || areWellScaled(features) && largest <= bound(features)) {
		return nil
	}
	if total > smallSample {
		features, _ = r.sample(largeSample / float64(total))
	}
	if !unitRows && !areWellScaled(features) {
		return rescale(features)
	}
	limit, outliers, clip := bound(features), 0, float32(0)
	r.each(func(magnitude float32) {
		if magnitude > limit {
			outliers++
		} else {
			clip = max(clip, magnitude)
		}
	})
	switch {
	case outliers == 0:
		return nil
	case outliers > 1+total/100:
		return rescale(features)
	}
	return &model.SparseScaling{Scale: 1, Clip: clip}
}

func (r SparseRows) each(use func(magnitude float32)) {
	for i := range r.N {
		_, values := r.Row(i)
		for _, v := range values {
			if magnitude := max(v, -v); magnitude > 0 {
				use(magnitude)
			}
		}
	}
}

// sample describes the features in about a share of the rows, and says whether nearly all of those have length 1.
func (r SparseRows) sample(share float64) (features []feature, unitRows bool) {
	const fewestRows = 100
	share = max(share, fewestRows/float64(r.N))
	var (
		random      = rand.NewPCG(0, 0)
		entries     []uint64
		rows, units int
	)
	for i := range r.N {
		indices, values := r.Row(i)
		// The first row with a value is always taken, so that the sample is not empty.
		if float64(random.Uint64()>>11)/(1<<53) >= share && len(entries) > 0 {
			continue
		}
		squares := 0.0
		for j, v := range values {
			if !math.IsNaN(float64(v)) {
				entries, squares = append(entries, uint64(indices[j])<<32|uint64(math.Float32bits(v))), squares+float64(v)*float64(v)
			}
		}
		if rows++; math.Abs(squares-1) < 0.02 {
			units++
		}
	}
	slices.Sort(entries)
	var values []float64
	for i, entry := range entries {
		values = append(values, float64(math.Float32frombits(uint32(entry))))
		if i+1 == len(entries) || entries[i+1]>>32 != entry>>32 {
			features, values = append(features, describe(int32(entry>>32), values, rows)), values[:0]
		}
	}
	return features, 10*units >= 9*rows
}

// areWellScaled says that no feature is far from 1, and no common one far from the others.
func areWellScaled(features []feature) bool {
	const widestRatio, commonShare, commonCount = 32, 0.05, 20
	lowest, highest := math.Inf(1), 0.0
	for _, f := range features {
		if f.share >= commonShare && f.count >= commonCount {
			lowest, highest = min(lowest, f.typical), max(highest, f.typical)
		}
	}
	usual := usualMagnitude(features)
	return usual >= tiny && usual <= large && highest <= widestRatio*lowest && !slices.ContainsFunc(features, feature.isOff)
}

// usualMagnitude returns the median of the features' typical magnitudes.
func usualMagnitude(features []feature) float64 {
	var typical []float64
	for _, f := range features {
		typical = append(typical, f.typical)
	}
	slices.Sort(typical)
	return typical[(len(typical)-1)/2]
}

// bound returns the magnitude past which a value is an outlier.
func bound(features []feature) float32 {
	highest := usualMagnitude(features)
	for _, f := range features {
		if f.count >= fewestValues {
			highest = max(highest, f.typical)
		}
	}
	return float32(min(outlierRatio*highest, math.MaxFloat32))
}

// rescale lists only the features that the usual scale doesn't suit, since there may be millions.
func rescale(features []feature) *model.SparseScaling {
	s := &model.SparseScaling{Scale: powerOfTwo(usualMagnitude(features)), Clip: sparseClip}
	for _, f := range features {
		scale, centre := powerOfTwo(f.typical), float32(0)
		switch ratio := scale / s.Scale; {
		case f.isCentred():
			scale, centre = float32(f.spread), float32(f.centre)
		case f.knee != 0:
			scale = powerOfTwo(math.Asinh(f.typical / float64(f.knee)))
		case ratio <= 2 && (ratio >= 0.25 || f.count < fewestValues):
			continue
		}
		s.Indices, s.Scales = append(s.Indices, f.index), append(s.Scales, scale)
		s.Centres, s.Knees = append(s.Centres, centre), append(s.Knees, f.knee)
	}
	for _, list := range []*[]float32{&s.Centres, &s.Knees} {
		if !slices.ContainsFunc(*list, func(v float32) bool { return v != 0 }) {
			*list = nil
		}
	}
	return s
}

// powerOfTwo returns the nearest one, which is short to store and exact to divide by.
func powerOfTwo(x float64) float32 {
	_, exponent := math.Frexp(x / math.Sqrt2)
	return float32(math.Ldexp(1, max(-126, min(exponent, 127))))
}
