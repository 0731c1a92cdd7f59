// Package split divides rows into those that a model learns from and those that judge it.
// Hold-outs and folds follow the same rule: stratified by class, by groups, or by time.
package split

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Splitter is the rule for one list of rows.
type Splitter struct {
	// Classes has each row's class, by which the parts are stratified. A row with a negative one is in no part.
	Classes []int32
	Groups  Groups
	// Times is nil, or orders the rows. Later ones then judge what is learnt from earlier ones, and nothing is stratified.
	Times []float64
}

// Split lists the rows of two parts, in ascending order.
type Split struct{ Train, Test []int }

// Fold lists the rows that one network learns from, and those that judge it, in a random order.
type Fold struct{ Kept, Held []int32 }

// Subset returns the rule for some of the rows, which it numbers from 0.
func (s Splitter) Subset(rows []int) Splitter {
	if s.Classes = sample.Gather(s.Classes, 1, rows); s.Groups != nil {
		s.Groups = sample.Gather(s.Groups, 1, rows)
	}
	if s.Times != nil {
		s.Times = sample.Gather(s.Times, 1, rows)
	}
	return s
}

// HoldOut sets about a fraction of the rows aside. Test is empty where none can be spared: except by time, each class keeps a row.
func (s Splitter) HoldOut(fraction float64, seed uint64) Split {
	switch {
	case s.Times != nil:
		return s.holdOutLatest(fraction)
	case s.Groups != nil:
		return s.holdOutGroups(fraction, seed)
	}
	kept, held := stratify(s.Classes, fraction, seed)
	return Split{kept, held}
}

func (s Splitter) divide(isHeld func(row int) bool) (parts Split) {
	for row, class := range s.Classes {
		switch {
		case class < 0:
		case isHeld(row):
			parts.Test = append(parts.Test, row)
		default:
			parts.Train = append(parts.Train, row)
		}
	}
	return parts
}

// Folds returns n folds of rows that all have a class. Where the groups or the times allow fewer, those repeat,
// and where they allow none, the folds are only stratified.
func (s Splitter) Folds(n int, seed uint64) (folds []Fold, err error) {
	sampler, err := sample.NewSampler(sample.Shuffle, len(s.Classes), seed^0x666f6c6473)
	if err != nil {
		return nil, err
	}
	order := sampler.Next(len(s.Classes))
	if s.Times != nil {
		folds = s.forwardFolds(n, order)
	} else if s.Groups != nil {
		foldOf, used := s.foldGroups(n, seed)
		folds = gather(foldOf, used, order)
	}
	if len(folds) == 0 {
		foldOf, dealt := s.deal(n, order)
		if dealt < n {
			return nil, usage.Errorf("--folds %d needs as many training rows in classes that have two or more, and there are %d", n, dealt)
		}
		folds = gather(foldOf, n, order)
	}
	return slices.Repeat(folds, (n+len(folds)-1)/len(folds))[:n], nil
}

// deal gives each class's rows to the folds in turn. A class's only row is held by none, since no network could be right about it.
func (s Splitter) deal(n int, order []int32) (foldOf []int, dealt int) {
	counts := sample.ClassCounts(s.Classes)
	next := make([]int, len(counts))
	for class, count := range counts {
		if next[class] = dealt; count > 1 {
			dealt += count
		}
	}
	foldOf = slices.Repeat([]int{-1}, len(order))
	for _, row := range order {
		if class := s.Classes[row]; counts[class] > 1 {
			foldOf[row] = next[class] % n
			next[class]++
		}
	}
	return foldOf, dealt
}

func gather(foldOf []int, n int, order []int32) []Fold {
	folds := make([]Fold, n)
	for _, row := range order {
		for i := range folds {
			if foldOf[row] == i {
				folds[i].Held = append(folds[i].Held, row)
			} else {
				folds[i].Kept = append(folds[i].Kept, row)
			}
		}
	}
	return folds
}
