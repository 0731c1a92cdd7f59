// Package engine is the interface between the training loop and a device.
package engine

import (
	"cmp"
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// MaxPending is the most steps that a caller may take between two calls of Drain.
const MaxPending = 1024

// Config is what an engine is opened with. The engine keeps the splits and never writes to them.
type Config struct {
	Net *model.Network
	// Method is zero for an engine that only scores. That one holds no gradients, and refuses steps.
	Method optim.Method
	// Splits are addressed by their index. Steps draw from the first.
	Splits []*sample.Samples
	// BatchSize is the usual number of samples in a step, and sizes the buffers. A step may
	// have more: the engine then accumulates the gradient in parts, in bounded memory.
	BatchSize int
	// NormGroup is the most samples that batch norm takes together in a step, or 0 for BatchSize.
	NormGroup int
	// Freeze trains the output layer alone.
	Freeze bool
	// LabelSmoothing and Augment apply in Step and Gradient, as dropout does, and not where samples are only scored.
	LabelSmoothing float64
	Augment        program.Augment
	// ClassWeights is nil, or has a weight for each class. In Step and Gradient a sample's loss, with its
	// smoothing, is multiplied by its label's weight, and the batch's loss is the plain mean of those.
	ClassWeights []float32
	// Seed is that of the noise.
	Seed      uint64
	Precision Precision
	// NoRoomForState is for a caller that takes no State, or that holds one already. Otherwise a trainer
	// opens only where there is memory for one, so that a run does not fail at its first checkpoint.
	NoRoomForState bool
	// Note, which may be nil, is told why AutoPrecision passed over bf16 on a device that has it.
	Note func(string)
}

// Mode says whether the engine will train.
func (c Config) Mode() program.Mode {
	if c.Method == (optim.Method{}) {
		return program.Inference
	}
	if c.Freeze {
		return program.TrainingOutput
	}
	return program.Training
}

// GroupSize returns the size of the parts that a program which normalises batches must take a batch in.
// Each part is a group of its own to batch norm, and moves the running statistics in its turn.
func (c Config) GroupSize(batch int) int {
	return program.PartSize(batch, cmp.Or(c.NormGroup, c.BatchSize))
}

// Noise returns that of the step after so many steps and samples.
func (c Config) Noise(steps int, samples int64) program.StepNoise {
	return program.NewStepNoise(c.Seed, steps, int(samples/int64(c.Splits[0].Len())))
}

// Scorer runs one network forward on one device. It is for one goroutine at a time.
// Vectors cross it in the network's flat layout, whatever the engine uses inside.
// It opens with zero weights and buffers.
type Scorer interface {
	// Device describes the device. It begins with "cpu" or "cuda".
	Device() string
	// Precision is Float32 or BF16.
	Precision() Precision
	// SetWeights replaces the weights and the buffers. On a Trainer it is SetState with nothing but them.
	SetWeights(weights, buffers []float32) error
	// Evaluate scores these samples of a split.
	Evaluate(split int, samples []int32) (Score, error)
	// Scores returns Net.Outputs() scores for each of these samples of a split. It reads no labels.
	Scores(split int, samples []int32) ([]float32, error)
	// Close frees the device.
	Close() error
}

// Trainer is a Scorer that takes steps.
type Trainer interface {
	Scorer
	// SetState replaces the weights and the optimizer's state. It clears a failed step, and drops
	// the statistics that were not drained. Nil Slots stand for zeros.
	SetState(State) error
	// State returns a copy of the state after all steps so far.
	State() (State, error)
	// Step takes a step on these samples of the first split. It may return before the
	// step is done, and does not keep the slice. Drain reports a failure.
	Step(samples []int32, params trish.Params)
	// Drain waits for the steps so far and returns their statistics, valid until the next Step.
	// A step fails if its batch is refused, if it is one more than MaxPending, or, with a
	// *DivergedError, if its gradient or loss is not finite. Drain then returns the steps before it
	// and the error. Until SetState, that step and all later ones change nothing, and the error stays.
	Drain() ([]StepStats, error)
	// Gradient returns the mean loss and its gradient on these samples of the first split,
	// as the next step would find them but without weight decay. It changes no state.
	Gradient(samples []int32) (loss float64, gradient []float32, err error)
}

// First returns the indices of the first n samples.
func First(n int) []int32 { return sample.Range[int32](n) }

// Profiler is an engine that can time the parts of a step.
type Profiler interface {
	// Profile takes a step as Step does, and returns the time of each part, in order.
	Profile(samples []int32, params trish.Params) ([]Timing, error)
}

// Timing is the time that one layer, a fused group of layers or the update took in a step.
type Timing struct {
	Name    string
	Seconds float64
}

// State is all that an engine needs to continue bit for bit.
type State struct {
	// Buffers has Net.Buffers values. The running statistics among them change only in a step that is finite.
	Weights, Buffers []float32
	// Slots has Method.Slots() vectors.
	Slots [][]float32
	// Steps counts the steps taken, and Samples the samples in them.
	Steps   int
	Samples int64
	// SquaredNorms is the sum of the steps' squared gradient norms.
	SquaredNorms float64
}

// StepStats describes one step.
type StepStats struct {
	// Loss is the batch's mean loss before the step, with label smoothing and class weights, and without weight decay.
	Loss float64
	// Norm is the norm that picked the case.
	Norm float64
	// Length is the distance that the weights moved.
	Length float64
	Case   trish.Case
}

// Score is a mean loss and an accuracy from 0 to 1. A tie goes to the first class.
type Score struct {
	Loss, Accuracy float64
}

// DivergedError names the step, from 1, whose gradient or loss was not finite.
type DivergedError struct{ Step int }

func (e *DivergedError) Error() string {
	return fmt.Sprintf("step %d: %v", e.Step, trish.ErrNotFinite)
}

func (e *DivergedError) Unwrap() error { return trish.ErrNotFinite }
