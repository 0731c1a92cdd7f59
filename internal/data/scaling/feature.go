package scaling

import (
	"math"
	"slices"
)

// feature is what a sample of sparse rows shows of one feature's non-zero values.
type feature struct {
	index int32
	count int
	// share is that of the rows which have the feature.
	share float64
	// typical is a magnitude that nine tenths of the values keep within.
	typical float64
	// knee is set where the tail is heavy, and the centre and the spread are then those of asinh(v / knee).
	knee           float32
	centre, spread float64
}

// describe may change values.
func describe(index int32, values []float64, rows int) feature {
	const heavyTail, fewestForTail = 6, 20
	f := feature{index: index, count: len(values), share: float64(len(values)) / float64(rows)}
	magnitudes := make([]float64, len(values))
	for i, v := range values {
		magnitudes[i] = math.Abs(v)
	}
	slices.Sort(magnitudes)
	at := func(share float64) float64 { return magnitudes[int(share*float64(len(values)-1))] }
	if f.typical = at(0.9); f.count >= fewestForTail && f.typical > heavyTail*at(0.5) {
		f.knee = float32(at(0.1))
		for i, v := range values {
			values[i] = math.Asinh(v / float64(f.knee))
		}
	}
	slices.Sort(values)
	f.centre = quantile(values, 0.5)
	// These quantiles of a normal distribution lie so many deviations apart.
	for _, tail := range []struct{ share, deviations float64 }{{0.1, 2.56}, {0.01, 4.65}} {
		const rounding = 0x1p-21 // of float32
		cut := min(int(tail.share*float64(len(values)))+1, len(values)/4)
		spread := (values[len(values)-1-cut] - values[cut]) / tail.deviations
		if f.spread == 0 && spread > max(rounding*math.Abs(f.centre), 0x1p-126) {
			f.spread = spread
		}
	}
	return f
}

// isOffset says that the values lie close together and far from 0, as years and time stamps do.
func (f feature) isOffset() bool {
	const deviations, fewestForOffset = 20, 10
	return f.count >= fewestForOffset && f.share >= 0.5 && f.spread > 0 && math.Abs(f.centre) > deviations*f.spread
}

func (f feature) isCentred() bool { return f.share >= 0.8 && f.spread > 0 || f.isOffset() }

// isOff says that the feature alone makes the data badly scaled.
func (f feature) isOff() bool {
	return f.count >= fewestValues && (f.typical > large || f.typical < tiny && f.share >= 0.1) || f.isOffset()
}
