// Package split divides rows into those that a model learns from and those that judge it.
// Hold-outs and folds follow the same rule.
package split

import (
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Splitter is the rule for one list of rows.
type Splitter struct {
	// Classes has each row's class, by which the parts are stratified. A row with a negative one is in no part.
	Classes []int32
}

// Split lists the rows of two parts, in ascending order.
type Split struct{ Train, Test []int }

// Fold lists the rows that one network learns from, and those that judge it, in a random order.
type Fold struct{ Kept, Held []int32 }

// Subset returns the rule for some of the rows, which it numbers from 0.
func (s Splitter) Subset(rows []int) Splitter {
	return Splitter{Classes: sample.Gather(s.Classes, 1, rows)}
}

// HoldOut sets a fraction of the rows aside, the same fraction of each class as nearly as can be.
// Each class keeps a row, so Test is empty where no class has two.
func (s Splitter) HoldOut(fraction float64, seed uint64) Split {
	kept, held := stratify(s.Classes, fraction, seed)
	return Split{kept, held}
}

// Folds deals each class's rows out in turn, in a seeded order. A class's only row is
// held by no fold, since no network could be right about it. Every row must have a class.
func (s Splitter) Folds(n int, seed uint64) ([]Fold, error) {
	sampler, err := sample.NewSampler(sample.Shuffle, len(s.Classes), seed^0x666f6c6473)
	if err != nil {
		return nil, err
	}
	counts := sample.ClassCounts(s.Classes)
	next, dealt := make([]int, len(counts)), 0
	for class, count := range counts {
		if next[class] = dealt; count > 1 {
			dealt += count
		}
	}
	if dealt < n {
		return nil, usage.Errorf("--folds %d needs as many training rows in classes that have two or more, and there are %d", n, dealt)
	}
	folds := make([]Fold, n)
	for _, row := range sampler.Next(len(s.Classes)) {
		class := s.Classes[row]
		for i := range folds {
			if counts[class] > 1 && next[class]%n == i {
				folds[i].Held = append(folds[i].Held, row)
			} else {
				folds[i].Kept = append(folds[i].Kept, row)
			}
		}
		next[class]++
	}
	return folds, nil
}
