package recipe

import (
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/trish"
)

// StepParams returns the parameters of each step in a run of so many steps.
func (s Settings) StepParams(steps int) trish.Schedule {
	c := s.Schedule
	schedule := trish.Schedule{
		Params: trish.Params{Alpha: s.Alpha, Gamma1: s.Gamma1, Gamma2: s.Gamma2},
		Decay:  trish.Decay(c.Kind), Offset: c.Offset, Factor: c.Factor, Every: c.Every,
		Steps: steps, Warmup: c.Warmup, Eta: c.Eta,
	}
	if c.Kind == Diminishing {
		schedule.Decay = trish.Harmonic
		schedule.Alpha *= c.Offset + 1
	}
	return schedule
}

// Batches returns how the batches grow.
func (s Settings) Batches() trish.BatchSchedule {
	batches := trish.BatchSchedule{Size: s.BatchSize, Ratio: s.Growth.Ratio, Max: s.Growth.Max}
	if s.Growth.Kind != NoGrowth {
		batches.Growth = trish.Growth(s.Growth.Kind)
	}
	return batches
}

// BatchSizes returns the size of each step's batch, before an epoch's end cuts it short.
// It does not depend on α, so the run's length is known before α is chosen.
func (s Settings) BatchSizes() func(step int) int {
	s.Alpha = 1
	steps := 0
	if s.Steps != nil {
		steps = *s.Steps
	}
	batches, schedule := s.Batches(), s.StepParams(steps)
	return func(step int) int { return batches.At(step, schedule) }
}

// CutsAtEpochs reports whether a batch ends where its epoch does.
func (s Settings) CutsAtEpochs() bool {
	return s.Sampling != string(sample.Replace) && s.Sampling != string(sample.Continuous)
}

// FitBatch returns the size that a batch takes where its epoch has so many samples left.
// Batch norm cannot normalise a lone last sample, so that one joins the batch before it.
func (s Settings) FitBatch(size, left int) int {
	if s.CutsAtEpochs() && (left <= size || left == size+1 && size > 1 && s.NormGroup > 0) {
		return left
	}
	if s.CutsAtEpochs() && s.EvenEnd && IsShort(left-size, size) {
		return (left + 1) / 2
	}
	return size
}

// IsShort reports whether a last batch of so many samples is under half full.
func IsShort(samples, size int) bool { return samples > 0 && 2*samples < size }

// StepsPerEpoch returns the batches of this size that n samples make.
func (s Settings) StepsPerEpoch(size, n int) int {
	if n > size && n%size == 1 && s.FitBatch(size, size+1) > size {
		return n / size
	}
	return (n + size - 1) / size
}

// Length returns the steps of a run on n training samples, and the samples that they draw.
func (s Settings) Length(n int) (steps int, samples int64) {
	lastStep, lastSample := MaxSteps+1, int64(s.Epochs)*int64(n)
	if s.Steps != nil {
		lastStep, lastSample = *s.Steps, MaxSteps*MaxBatchSize
	}
	cut := s.CutsAtEpochs()
	sizeAt := s.BatchSizes()
	for steps < lastStep && samples < lastSample {
		size := sizeAt(steps + 1)
		// Once the size is steady, take many steps at a time: whole epochs, or whole batches.
		if steady := s.Growth.Kind == NoGrowth || size == s.Growth.Max; steady && (!cut || samples%int64(n) == 0) {
			blockSteps, blockSamples := 1, int64(size)
			if cut {
				blockSteps, blockSamples = s.StepsPerEpoch(size, n), int64(n)
			}
			if blocks := min(int64((lastStep-steps)/blockSteps), (lastSample-samples)/blockSamples); blocks > 0 {
				steps, samples = steps+int(blocks)*blockSteps, samples+blocks*blockSamples
				continue
			}
		}
		steps, samples = steps+1, samples+int64(s.FitBatch(size, n-int(samples%int64(n))))
	}
	return steps, samples
}

// UsesGamma2 reports whether the run reads Gamma2.
func (s Settings) UsesGamma2() bool {
	return s.Optimizer.Kind.UsesGamma2() && s.Schedule.Eta == 0
}

// HasParams reports whether α and the gammas that the optimizer reads are all set.
func (s Settings) HasParams() bool {
	return s.Alpha != 0 && (s.Gamma1 != 0 || !s.Optimizer.Kind.UsesGamma1()) && (s.Gamma2 != 0 || !s.UsesGamma2())
}
