package feature

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/means"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/model"
)

// teacher has the labels of the training rows, for the steps that learn from them.
type teacher struct {
	rows []int
	// classes, targets and parts have an entry for each of rows. Targets is nil unless the label is a quantity.
	classes []int32
	targets []float32
	parts   []int32
	// partOf has the part of each of the frame's rows, or −1 for one that is not for training.
	partOf []int32
}

// newTeacher divides the rows by the rule of the run's folds, so that neither a copy nor the rest of a group gives a row's label away.
// Quantity is nil for classes. It returns nil where the rows are too few to divide.
func (t *table) newTeacher(rows []int, rule split.Splitter, quantity *model.Quantity) *teacher {
	rule = rule.Subset(rows)
	h := &teacher{rows: rows, classes: rule.Classes, parts: make([]int32, len(rows)), partOf: slices.Repeat([]int32{-1}, t.Frame.Len())}
	if rule.Times != nil {
		h.parts = split.Quantiles(rule.Times, means.Parts)
	} else {
		const seed = 0x6d65616e73
		folds, err := rule.Folds(means.Parts, seed)
		if err != nil {
			return nil
		}
		for part, fold := range folds {
			for _, n := range fold.Held {
				h.parts[n] = int32(part)
			}
		}
	}
	for n, row := range rows {
		if h.partOf[row] = max(h.parts[n], 0); quantity != nil {
			h.targets = append(h.targets, float32(quantity.Target(t.Values[row])))
		}
		h.parts[n] = h.partOf[row]
	}
	return h
}

// thinned returns at most so many of the rows, evenly spaced.
func (h *teacher) thinned(most int) *teacher {
	if len(h.rows) <= most {
		return h
	}
	picked := frame.Spread(sample.All(len(h.rows)), most)
	thin := &teacher{rows: sample.Gather(h.rows, 1, picked), classes: sample.Gather(h.classes, 1, picked), parts: sample.Gather(h.parts, 1, picked)}
	if h.targets != nil {
		thin.targets = sample.Gather(h.targets, 1, picked)
	}
	return thin
}

func (h *teacher) targetsOf(width int) means.Targets {
	return means.NewTargets(h.targets, h.classes, width)
}

// classesOfRows has a class for each of the frame's rows: its label's, or for a quantity the quarter that the label lies in.
func (t *table) classesOfRows() []int32 {
	if t.Values == nil {
		return t.Labels.IDs
	}
	values := slices.Repeat([]float64{math.NaN()}, len(t.Values))
	for i := 0; t.teacher != nil && i < len(t.teacher.rows); i++ {
		values[t.teacher.rows[i]] = t.Values[t.teacher.rows[i]]
	}
	return split.Quantiles(values, 4)
}
