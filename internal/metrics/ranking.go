package metrics

import (
	"iter"
	"math"
	"slices"
)

// ranking has one class's probability in the samples of that class and in the others, each in rising order.
type ranking struct{ positives, negatives []float64 }

// rank is not ok where the tally kept no probabilities, or where the class is the truth of no sample or of all.
func (t *Tally) rank(class int) (r ranking, ok bool) {
	if class >= len(t.columns) {
		return r, false
	}
	// The positives fill it from the front, and the negatives from the back.
	both, front, back := make([]float64, t.Len()), 0, t.Len()
	for i, p := range t.columns[class] {
		if int(t.outcomes[i].True) == class {
			both[front] = p
			front++
		} else {
			back--
			both[back] = p
		}
	}
	if front == 0 || front == t.Len() {
		return r, false
	}
	r = ranking{both[:front], both[front:]}
	slices.Sort(r.positives)
	slices.Sort(r.negatives)
	return r, true
}

// cut is a threshold at one of the probabilities, with the samples of each kind that are not above it.
type cut struct {
	at                   float64
	positives, negatives int
}

// cuts yields one for each distinct probability, in rising order.
func (r ranking) cuts() iter.Seq[cut] {
	return func(yield func(cut) bool) {
		for c := (cut{}); c.positives < len(r.positives) || c.negatives < len(r.negatives); {
			c.at = min(head(r.positives[c.positives:]), head(r.negatives[c.negatives:]))
			for head(r.positives[c.positives:]) == c.at {
				c.positives++
			}
			for head(r.negatives[c.negatives:]) == c.at {
				c.negatives++
			}
			if !yield(c) {
				return
			}
		}
	}
}

func head(sorted []float64) float64 {
	if len(sorted) == 0 {
		return math.Inf(1)
	}
	return sorted[0]
}

// auc is the share of the pairs of a positive and a negative that are in the right order. A tie counts half.
func (r ranking) auc() float64 {
	var (
		halves int64
		last   cut
	)
	for c := range r.cuts() {
		halves += int64(c.positives-last.positives) * int64(last.negatives+c.negatives)
		last = c
	}
	return float64(halves) / (2 * float64(len(r.positives)) * float64(len(r.negatives)))
}

// BestThreshold returns the threshold with the best balanced accuracy on the samples so far. It lies midway
// between two of their probabilities, and among equals it is the nearest to 0.5. It is 0, which stands
// for no threshold, unless there are two classes, both occur, and some threshold does better than chance.
func (t *Tally) BestThreshold() float64 {
	if t.known != 2 {
		return 0
	}
	r, ok := t.rank(1)
	if !ok {
		return 0
	}
	var (
		best     float64
		bestGain int64
		last     cut
	)
	for c := range r.cuts() {
		// The sum of the two recalls less 1, times both counts: a whole number, so ties are exact.
		gain := int64(last.negatives)*int64(len(r.positives)) - int64(last.positives)*int64(len(r.negatives))
		threshold := (last.at + c.at) / 2
		if threshold == c.at {
			threshold = last.at
		}
		nearer := gain == bestGain && math.Abs(threshold-0.5) < math.Abs(best-0.5)
		if threshold > 0 && gain > 0 && (gain > bestGain || nearer) {
			best, bestGain = threshold, gain
		}
		last = c
	}
	return best
}
