package recipe

import (
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
)

// Settings are the values that a Request may give, and that a Plan has and a run stores. A field has its row in Table.
// In a Request, a zero leaves the choice to the recipe.
type Settings struct {
	Data Source `json:"data"`

	// Model is one of Models or a layer list.
	Model string `json:"model"`
	Bias  bool   `json:"bias"`
	// Init is a model file to start from.
	Init string `json:"init,omitempty"`
	// InitStd is the deviation of the initial weights. 0 scales each layer by its inputs.
	InitStd float64 `json:"init_std"`
	// Freeze trains the output layer alone.
	Freeze bool `json:"freeze,omitempty"`
	// NormGroup is the most samples that batch norm takes together. It is written in just where a run normalises batches.
	NormGroup int `json:"bn_group,omitempty"`

	// Augment is a list for ParseAugment. Where a plan lacks it or LabelSmoothing, there is none.
	LabelSmoothing *float64 `json:"label_smoothing,omitempty"`
	Augment        string   `json:"augment,omitempty"`

	// ClassWeights is empty or Balanced.
	ClassWeights string `json:"class_weights,omitempty"`

	// Folds is the number of further networks, each of which leaves a part of the training rows out and is scored on it.
	Folds int `json:"folds,omitempty"`
	// Average repeats Model in an ensemble, whose model is the mean of the run's own network and the folds'.
	Average string `json:"average,omitempty"`
	// Beside has the layers of a network on pixels that was trained before the run, and is a part of its model.
	Beside string `json:"beside,omitempty"`
	// BesideFactor multiplies the outputs of the run's own network in that model.
	BesideFactor float64 `json:"beside_factor,omitempty"`
	// Patience, if positive, ends the run after so many evaluations with no better validation loss.
	Patience int `json:"patience,omitempty"`
	// Calibrate scales a single network's outputs to suit rows that it has not learnt from. An ensemble always is.
	Calibrate bool `json:"calibrate,omitempty"`
	// SetAside counts the training rows that are kept for that, where the network is too costly to train again on folds.
	SetAside int `json:"set_aside,omitempty"`
	// Refit runs the plan again on every row, where the test rows were held out of the training data.
	Refit bool `json:"refit,omitempty"`
	// Threshold is empty, AutoThreshold, or the probability above which the second of two classes is predicted.
	Threshold string `json:"threshold,omitempty"`

	Optimizer optim.Method `json:"optimizer"`
	// Alpha, Gamma1 and Gamma2 are the first step's parameters, before warm-up.
	// One that is 0 in a plan is measured on the training data.
	Alpha  float64 `json:"alpha"`
	Gamma1 float64 `json:"gamma1"`
	Gamma2 float64 `json:"gamma2"`
	// Auto sets the preset's parameters aside.
	Auto     bool     `json:"auto"`
	Schedule Schedule `json:"schedule"`

	// Steps, if not nil, is the run's length. Otherwise Epochs is.
	Steps  *int `json:"steps"`
	Epochs int  `json:"epochs"`
	// BatchSize is the size of the first batch.
	BatchSize int    `json:"batch_size"`
	Growth    Growth `json:"batch_growth"`
	// Sampling is a sample.Sampling.
	Sampling string `json:"sampling"`
	// EvenEnd lets an epoch's last two batches share their samples, where the last would be under half full.
	EvenEnd bool `json:"even_end,omitempty"`
	// Seed orders the samples. It also draws the initial weights, unless InitSeed is set.
	Seed     uint64  `json:"seed"`
	InitSeed *uint64 `json:"init_seed"`

	// Device is "auto", "cpu", "cuda" or "cuda:N".
	Device string `json:"device"`
	// Threads limits the CPU engine. 0 means every core.
	Threads int `json:"threads"`
	// Precision is what was asked for, and in a stored run what its engine took.
	Precision engine.Precision `json:"precision"`

	// EvalEvery is the number of steps between evaluations. With 0 they come at the end of
	// each epoch. The last step is always evaluated, and so is step 0 if EvalEvery is positive.
	EvalEvery int `json:"eval_every"`
	// EvalLast also evaluates after each of the last so many steps.
	EvalLast int `json:"eval_last"`
	// EvalSamples caps the samples that an evaluation reads from each split. With 0 it reads
	// them all, except that a convolutional network reads a fixed part of the training split.
	EvalSamples int `json:"eval_samples"`
	// CurveSamples, if positive, is a lower cap for the evaluations in Metrics, and EvalTestOnly
	// leaves the training split out of them. Neither touches the final figures in Summary.
	CurveSamples int  `json:"curve_samples,omitempty"`
	EvalTestOnly bool `json:"eval_test_only,omitempty"`
	// EvalBalanced makes the test figures means over the classes, for a search among runs with class weights.
	EvalBalanced bool `json:"eval_balanced,omitempty"`
	// CheckpointEvery is the number of steps between checkpoints. With 0 they come by the clock.
	CheckpointEvery int `json:"checkpoint_every"`
}

// Smoothing returns the label smoothing, which is 0 where there is none.
func (s Settings) Smoothing() float64 {
	if s.LabelSmoothing == nil {
		return 0
	}
	return *s.LabelSmoothing
}

// EvalOnlyAtEnd as Settings.EvalEvery leaves out every evaluation but those of the last steps.
const EvalOnlyAtEnd = -1

// Schedule says how α and γ2 change from step to step.
type Schedule struct {
	// Kind is one of the schedules below.
	Kind string `json:"kind"`
	// Offset is b in the diminishing schedule α_k = a/(b+k), where a = α·(b+1). 0 means a tenth of the run.
	Offset float64 `json:"offset,omitempty"`
	// Every and Factor define step decay: α is multiplied by Factor after each Every steps.
	// 0 means a third of the run, and a factor of 0.1.
	Every  int     `json:"every,omitempty"`
	Factor float64 `json:"factor,omitempty"`
	// Warmup is the number of steps over which α rises to its value.
	Warmup int `json:"warmup,omitempty"`
	// Eta, if positive, ties γ2 to the step size: γ2,k = γ1·(1 − ½·η·α_k).
	Eta float64 `json:"eta,omitempty"`
}

// The schedules of α.
const (
	Constant    = "constant"
	Diminishing = "diminishing"
	StepDecay   = "step"
	Linear      = "linear"
	Cosine      = "cosine"
)

// Growth says how batches grow.
type Growth struct {
	// Kind is one of the ways below.
	Kind string `json:"kind"`
	// Ratio is τ in geometric growth: batch k has ⌈BatchSize·τ^(k−1)⌉ samples.
	Ratio float64 `json:"ratio,omitempty"`
	// Max caps a batch. 0 means the size of the training split.
	Max int `json:"max,omitempty"`
}

// The ways for batches to grow.
const (
	NoGrowth      = "none"
	InverseSquare = "inverse-square" // as 1/α_k²
	Geometric     = "geometric"
)

// Defaults returns the settings of a request that gives nothing.
func Defaults() Settings {
	return Settings{
		Bias:      true,
		Growth:    Growth{Kind: NoGrowth},
		Seed:      1,
		Device:    "auto",
		Precision: engine.AutoPrecision,
	}
}
