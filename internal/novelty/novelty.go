// Package novelty tells inputs that lie far from a model's training data, where its answers are guesses.
//
// Numbers, and a few measures of an image's pixels, are held to their training range.
// An encoder's vector is held to its nearest neighbours among the training samples.
package novelty

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	// A profile reads at most mostValues of the training data, in at least fewestRows if it has them.
	mostValues, fewestRows, mostRows = 1 << 24, 1000, 20_000
	// Under leastRows, a range would say little.
	leastRows = 20
	// mostSparse is the most features of a sparse file that get ranges.
	mostSparse = 1 << 10
)

// gauge reads one number off a sample's inputs, or off its image's measures.
type gauge struct {
	name string
	// clip is the bound that the input approaches, or 0.
	clip float64
}

// gaugesOf returns a model's gauges by their index, and whether they read an image's measures.
func gaugesOf(e model.Encoding, shape model.Shape) (gauges map[int]gauge, ofImage bool) {
	gauges = map[int]gauge{}
	switch {
	case e.Kind == model.ImageInput && e.Pictures == nil:
		for i, name := range measureNames {
			gauges[i] = gauge{name: name}
		}
		return gauges, true
	case e.Kind == model.SparseInput && shape.Size() <= mostSparse:
		for i := range shape.Size() {
			gauges[i] = gauge{name: feature.SparseInput(e, i).Name}
		}
	}
	for _, run := range feature.InputsOf(e, shape) {
		if run.Column != nil && run.Column.Role == model.NumberColumn {
			gauges[run.Offset] = gauge{run.Name, run.Column.Clip}
		}
	}
	return gauges, false
}

// read undoes the soft clip, which would hide how far out a value lies.
func (g gauge) read(input float32) float32 {
	if g.clip == 0 {
		return input
	}
	const nearest = 1e-12
	x := float64(input)
	return float32(x / math.Sqrt(max(1-x*x/(g.clip*g.clip), nearest)))
}

// Fit returns the profile of training samples, or nil if there is nothing to keep.
func Fit(train *sample.Samples, e model.Encoding) *model.Profile {
	if train.Len() < leastRows {
		return nil
	}
	n := min(train.Len(), mostRows, max(mostValues/train.Shape.Size(), fewestRows))
	rows := rand.New(rand.NewPCG(0, 0)).Perm(train.Len())[:n]
	profile := &model.Profile{Ranges: fitRanges(train, e, rows)}
	for _, run := range feature.InputsOf(e, train.Shape) {
		if run.Embedding != nil {
			profile.Neighbours = append(profile.Neighbours, fitNeighbours(train, run, rows)...)
		}
	}
	if len(profile.Ranges)+len(profile.Neighbours) == 0 {
		return nil
	}
	return profile
}

func fitRanges(train *sample.Samples, e model.Encoding, rows []int) (ranges []model.Range) {
	gauges, ofImage := gaugesOf(e, train.Shape)
	if len(gauges) == 0 {
		return nil
	}
	if ofImage {
		rows = rows[:min(len(rows), fewestRows)]
	}
	inputs, values := make([]float32, train.Shape.Size()), map[int][]float32{}
	for _, row := range rows {
		read := inputs
		if train.Sample(row, inputs); ofImage {
			read = measure(inputs, train.Shape)
		}
		for index, g := range gauges {
			values[index] = append(values[index], g.read(read[index]))
		}
	}
	for index, v := range values {
		// A feature that is always the same, as a rare one of a sparse file may be here, gives no scale.
		if slices.Sort(v); v[0] < v[len(v)-1] {
			ranges = append(ranges, model.Range{Index: index, Least: v[0], Low: v[len(v)/100], High: v[len(v)-1-len(v)/100], Most: v[len(v)-1]})
		}
	}
	slices.SortFunc(ranges, func(a, b model.Range) int { return a.Index - b.Index })
	return ranges
}

// Checker holds samples to a profile. It is safe for concurrent use.
type Checker struct {
	ranges     []namedRange
	ofImage    bool
	neighbours []neighbours
}

type namedRange struct {
	model.Range
	gauge
}

// NewChecker returns nil for a model that has no profile.
func NewChecker(file *model.File) *Checker {
	if file.Profile == nil {
		return nil
	}
	shape := file.Net.Spec.Input
	gauges, ofImage := gaugesOf(file.Encoding, shape)
	c := &Checker{ofImage: ofImage}
	for _, r := range file.Profile.Ranges {
		if g, ok := gauges[r.Index]; ok {
			c.ranges = append(c.ranges, namedRange{r, g})
		}
	}
	for _, run := range feature.InputsOf(file.Encoding, shape) {
		for _, n := range file.Profile.Neighbours {
			if run.Embedding != nil && n.Offset == run.VectorOffset && n.Size <= run.Embedding.Inputs() {
				c.neighbours = append(c.neighbours, newNeighbours(run, n))
			}
		}
	}
	return c
}

// Watch checks samples one after another, and keeps count of what has moved.
type Watch struct {
	*Checker
	inputs []float32
	// rows counts the samples, and unusual those outside the middle of each range.
	rows    int
	unusual []int
}

// Watch returns a new one, which is for one goroutine. That of a nil Checker finds nothing.
func (c *Checker) Watch() *Watch {
	c = cmp.Or(c, &Checker{})
	return &Watch{Checker: c, unusual: make([]int, len(c.ranges))}
}

// Unfamiliar names what lies far from the training data in a sample.
func (w *Watch) Unfamiliar(samples *sample.Samples, row int) (names []string) {
	if len(w.ranges) > 0 {
		names = w.outOfRange(samples, row)
	}
	for i := range w.neighbours {
		if n := &w.neighbours[i]; n.isFar(samples, row) {
			names = append(names, n.run.Name)
		}
	}
	return names
}

func (w *Watch) outOfRange(samples *sample.Samples, row int) (names []string) {
	read := inputsAt(samples, row, model.Span{Len: samples.Shape.Size()}, &w.inputs)
	if w.rows++; w.ofImage {
		read = measure(read, samples.Shape)
	}
	for i, r := range w.ranges {
		// A missing number has the input 0, which lies within any range but a sparse file's.
		value, margin := r.read(read[r.Index]), (r.Most-r.Least)/2
		if value < r.Least-margin || value > r.Most+margin {
			names = append(names, r.name)
		}
		if value < r.Low || value > r.High {
			w.unusual[i]++
		}
	}
	return names
}

// Moved names the columns in which far more of the samples so far are unusual than chance would have it.
func (w *Watch) Moved() (names []string) {
	for i, count := range w.unusual {
		if count >= leastRows/2 && 3*count >= w.rows {
			names = append(names, w.ranges[i].name)
		}
	}
	return names
}

// inputsAt returns a run of a sample's inputs, in scratch unless they lie in the samples as they are.
func inputsAt(samples *sample.Samples, row int, span model.Span, scratch *[]float32) []float32 {
	size := samples.Shape.Size()
	if samples.Dense != nil && samples.ChannelMean == nil {
		return span.Of(samples.Dense[row*size:])
	}
	if samples.Sparse == nil {
		*scratch = slices.Grow((*scratch)[:0], size)[:size]
		samples.Sample(row, *scratch)
		return span.Of(*scratch)
	}
	*scratch = append((*scratch)[:0], make([]float32, span.Len)...)
	columns, values := samples.Sparse.Row(row)
	for i, column := range columns {
		if at := int(column) - span.Offset; at >= 0 && at < span.Len {
			(*scratch)[at] = values[i]
		}
	}
	return *scratch
}
