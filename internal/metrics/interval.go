package metrics

import "math"

// Wilson returns Wilson's 95% interval of a share of n.
func Wilson(share, n float64) (low, high float64) {
	const z = 1.96
	centre, half := share+z*z/(2*n), z*math.Sqrt(share*(1-share)/n+z*z/(4*n*n))
	return max((centre-half)/(1+z*z/n), 0), min((centre+half)/(1+z*z/n), 1)
}

// SetGroup puts the last sample in a group, such as a patient's, whose samples tend to be right or wrong together.
func (t *Tally) SetGroup(group int32) { t.groups = append(t.groups, group) }

// effectiveSamples returns how many independent samples would tell the accuracy as closely, by Kish's design effect.
func (t *Tally) effectiveSamples() float64 {
	n, accuracy := float64(t.Len()), t.Accuracy()
	if len(t.groups) != t.Len() {
		return n
	}
	place, excess := map[int32]int{}, []float64(nil)
	for i, o := range t.outcomes {
		at, ok := place[t.groups[i]]
		if !ok {
			at, place[t.groups[i]], excess = len(excess), len(excess), append(excess, 0)
		}
		if excess[at] -= accuracy; o.Predicted == o.True {
			excess[at]++
		}
	}
	groups, squares := float64(len(excess)), 0.0
	for _, x := range excess {
		squares += x * x
	}
	if t.correct == 0 || t.correct == t.Len() || groups == 1 {
		return groups
	}
	return min(max(accuracy*(1-accuracy)*n*n/squares*(groups-1)/groups, groups), n)
}
