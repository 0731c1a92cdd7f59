package metrics

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
)

// maxConfused is the most classes that get a confusion matrix.
const maxConfused = 1000

// Number is a float64 that JSON holds as null when it is not finite, and reads back as NaN.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}

// Scores is what loss and accuracy do not tell. A value that is not defined is NaN.
type Scores struct {
	// AccuracyInterval is the 95% interval of the accuracy. It is nil in the records of earlier versions.
	AccuracyInterval *[2]Number `json:"accuracy_interval,omitempty"`
	// BaselineAccuracy is the share of the commonest class.
	BaselineAccuracy Number `json:"baseline_accuracy"`
	// BalancedAccuracy is the mean recall of the classes that occur.
	BalancedAccuracy Number `json:"balanced_accuracy"`
	// AUC is the second class's where there are two, and else the mean over those that occur.
	AUC Number `json:"auc"`
	// Threshold is the one that the decisions were made with, or 0.
	Threshold float64       `json:"threshold,omitempty"`
	PerClass  []ClassScores `json:"per_class"`
	// Confusion has a row for each true class and a column for each predicted one. It is nil past maxConfused classes.
	Confusion [][]int `json:"confusion"`
}

// ClassScores are those of one class against the rest.
type ClassScores struct {
	Class string `json:"class"`
	// Support counts the samples of the class, Predicted those given it, and Correct those that are both.
	Support   int    `json:"support"`
	Predicted int    `json:"predicted"`
	Correct   int    `json:"correct"`
	Precision Number `json:"precision"`
	Recall    Number `json:"recall"`
	F1        Number `json:"f1"`
	AUC       Number `json:"auc"`
}

// Scores returns the scores of the samples so far, or nil if there are none.
func (t *Tally) Scores() *Scores {
	if t.Len() == 0 {
		return nil
	}
	s := &Scores{Threshold: t.threshold, PerClass: t.perClass(), Confusion: t.confusion()}
	low, high := Wilson(t.Accuracy(), t.effectiveSamples())
	s.AccuracyInterval = &[2]Number{Number(low), Number(high)}
	s.BaselineAccuracy = share(s.Commonest().Support, t.Len())
	s.BalancedAccuracy = s.mean(func(c ClassScores) Number { return c.Recall })
	if s.AUC = (&Scores{PerClass: s.PerClass[:t.known]}).mean(func(c ClassScores) Number { return c.AUC }); t.known == 2 {
		s.AUC = s.PerClass[1].AUC
	}
	return s
}

func (t *Tally) perClass() []ClassScores {
	classes := make([]ClassScores, len(t.classes))
	for _, o := range t.outcomes {
		classes[o.True].Support++
		if classes[o.Predicted].Predicted++; o.Predicted == o.True {
			classes[o.True].Correct++
		}
	}
	for class := range classes {
		c := &classes[class]
		c.Class, c.AUC = t.classes[class], Number(math.NaN())
		c.Precision, c.Recall, c.F1 = share(c.Correct, c.Predicted), share(c.Correct, c.Support), share(2*c.Correct, c.Predicted+c.Support)
		if r, ok := t.rank(class); ok {
			c.AUC = Number(r.auc())
		}
	}
	return classes
}

func (t *Tally) confusion() [][]int {
	if len(t.classes) > maxConfused {
		return nil
	}
	matrix := make([][]int, len(t.classes))
	for class := range matrix {
		matrix[class] = make([]int, len(t.classes))
	}
	for _, o := range t.outcomes {
		matrix[o.True][o.Predicted]++
	}
	return matrix
}

func share(part, whole int) Number { return Number(part) / Number(whole) }

// mean is over the classes that occur.
func (s *Scores) mean(of func(ClassScores) Number) Number {
	var sum, count Number
	for _, c := range s.PerClass {
		if c.Support > 0 {
			sum, count = sum+of(c), count+1
		}
	}
	return sum / count
}

// Commonest returns the class with the most samples, and the first in a tie.
func (s *Scores) Commonest() (commonest ClassScores) {
	for _, c := range s.PerClass {
		if c.Support > commonest.Support {
			commonest = c
		}
	}
	return commonest
}

// LowestRecalls returns at most n of the classes that occur, from the lowest recall up.
func (s *Scores) LowestRecalls(n int) []ClassScores {
	classes := slices.DeleteFunc(slices.Clone(s.PerClass), func(c ClassScores) bool { return c.Support == 0 })
	slices.SortStableFunc(classes, func(a, b ClassScores) int { return cmp.Compare(a.Recall, b.Recall) })
	return classes[:min(n, len(classes))]
}

// HasMatrix reports whether Confusion has a cell for each pair of classes. That of a damaged file may not.
func (s *Scores) HasMatrix() bool {
	n := len(s.PerClass)
	return n > 0 && len(s.Confusion) == n && !slices.ContainsFunc(s.Confusion, func(row []int) bool { return len(row) != n })
}

// Confusion is a cell of the matrix that is off its diagonal.
type Confusion struct{ True, Predicted, Count int }

// Confusions returns the n commonest kinds of mistake, or fewer.
func (s *Scores) Confusions(n int) (cells []Confusion) {
	if !s.HasMatrix() {
		return nil
	}
	for truth, row := range s.Confusion {
		for predicted, count := range row {
			if count > 0 && predicted != truth {
				cells = append(cells, Confusion{truth, predicted, count})
			}
		}
	}
	slices.SortStableFunc(cells, func(a, b Confusion) int { return b.Count - a.Count })
	return cells[:min(n, len(cells))]
}
