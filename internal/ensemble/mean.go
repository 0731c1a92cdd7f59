package ensemble

import "github.com/trish-gpu/trish-gpu/internal/run"

// NextCheck returns the first step after this one at which an ensemble is validated, whatever the log asks for.
// Those steps grow as squares, since a small table may do best after a few dozen.
func NextCheck(after, steps int) int {
	const checks = 30
	for i := int64(1); i < checks; i++ {
		if step := int(int64(steps) * i * i / (checks * checks)); step > after {
			return step
		}
	}
	return steps
}

// RunningMeans moves each network's mean towards its present weights, which takes out the noise of the last steps.
func RunningMeans(before, now []run.Values) []run.Values {
	const kept = 0.7
	if len(before) == 0 {
		return now
	}
	after := make([]run.Values, len(now))
	for i, values := range now {
		after[i] = run.Values{Weights: make([]float32, len(values.Weights)), Buffers: values.Buffers}
		for j, w := range values.Weights {
			after[i].Weights[j] = w + float32(kept*(before[i].Weights[j]-w))
		}
	}
	return after
}
