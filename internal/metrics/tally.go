package metrics

import (
	"cmp"
	"math"
	"slices"
)

// maxRanked is the most probabilities, samples times classes, that a tally keeps for the AUC of more than two classes.
const maxRanked = 1 << 24

const lossBlock = 128

// Outcome is what a model made of one sample.
type Outcome struct {
	// Sample is its place in the tally, from 0.
	Sample          int
	True, Predicted int32
	// PTrue and PPredicted are the probabilities of those two classes.
	PTrue, PPredicted float64
}

// Tally takes a model's logits one sample at a time, and scores them.
type Tally struct {
	// classes has the model's, which are so many, and then any that only the samples have.
	classes []string
	known   int
	// foreign counts the samples of the latter. They are mistakes, and have no loss.
	foreign   int
	threshold float64
	outcomes  []Outcome
	correct   int
	// groups is nil, or has each sample's.
	groups []int32
	// The losses are summed in blocks, as an engine sums them. block is the sum of the unfinished one.
	loss, block float64
	// columns has each class's probability in each sample. It is nil past maxRanked, and after a NaN.
	columns       [][]float64
	probabilities []float64
}

// NewTally returns an empty tally. The threshold is that of [Decide].
func NewTally(classes []string, threshold float64) *Tally {
	return &Tally{classes: slices.Clip(classes), known: len(classes), threshold: threshold, columns: make([][]float64, len(classes))}
}

// Grow makes room for n more samples, which saves memory where their number is known.
func (t *Tally) Grow(n int) {
	t.outcomes = slices.Grow(t.outcomes, n)
	if len(t.classes) > 2 && t.Len()+n > maxRanked/len(t.classes) {
		t.columns = nil
	}
	for class, column := range t.columns {
		t.columns[class] = slices.Grow(column, n)
	}
}

// Add takes a sample's logit for each class, and its true class. It does not keep the slice.
func (t *Tally) Add(logits []float32, label int) {
	t.Grow(1)
	p, others := softmax(t.probabilities, logits)
	t.probabilities = p
	predicted := Decide(logits, t.threshold)
	outcome := Outcome{t.Len(), int32(label), int32(predicted), 0, p[predicted]}
	if label < t.known {
		outcome.PTrue = p[label]
		t.block += float64(logits[largest(logits)]) - float64(logits[label]) + math.Log1p(others)
	}
	if t.outcomes = append(t.outcomes, outcome); predicted == label {
		t.correct++
	}
	if t.Len()%lossBlock == 0 {
		t.loss, t.block = t.loss+t.block, 0
	}
	if math.IsNaN(p[0]) {
		t.columns = nil
	}
	for class, column := range t.columns {
		t.columns[class] = append(column, p[class])
	}
}

// AddForeign takes a sample of a class that the model lacks.
func (t *Tally) AddForeign(logits []float32, class string) {
	if !slices.Contains(t.classes[t.known:], class) {
		t.classes = append(t.classes, class)
	}
	t.foreign++
	t.Add(logits, t.known+slices.Index(t.classes[t.known:], class))
}

// Classes names the classes of the outcomes.
func (t *Tally) Classes() []string { return t.classes }

// Len returns the number of samples.
func (t *Tally) Len() int { return len(t.outcomes) }

// Loss returns the mean log loss, or NaN for no samples.
func (t *Tally) Loss() float64 { return (t.loss + t.block) / float64(t.Len()-t.foreign) }

// Accuracy returns the share of right decisions, or NaN for no samples.
func (t *Tally) Accuracy() float64 { return float64(t.correct) / float64(t.Len()) }

// Mistakes returns the wrong decisions, the most confident first. Among those equally sure,
// which rounding makes of all that are very sure, the least likely truth comes first.
func (t *Tally) Mistakes() []Outcome {
	mistakes := make([]Outcome, 0, t.Len()-t.correct)
	for _, o := range t.outcomes {
		if o.Predicted != o.True {
			mistakes = append(mistakes, o)
		}
	}
	slices.SortFunc(mistakes, func(a, b Outcome) int {
		return cmp.Or(cmp.Compare(b.PPredicted, a.PPredicted), cmp.Compare(a.PTrue, b.PTrue), cmp.Compare(a.Sample, b.Sample))
	})
	return mistakes
}
