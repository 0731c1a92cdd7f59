package train

import (
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// Observer is told what happens. Any of its functions may be nil.
type Observer struct {
	rundata.Listener
	// Start comes before the first step, once every choice is made.
	Start func(Start)
	// Progress comes at each logging point, which is several times a second.
	Progress  func(Progress)
	Evaluated func(run.Metric)
}

// Start describes a run that is about to take its steps.
type Start struct {
	recipe.Plan
	Data   *rundata.Data
	Device string
	// Precision is what the engine took.
	Precision engine.Precision
	// Dir is the run directory, if there is one.
	Dir string
	// Step is the number of steps taken before, which is 0 unless the run is resumed.
	Step int
	// CurveSamples is the number of test samples that evaluations read on the way.
	CurveSamples int
}

// Progress describes the steps since the last logging point.
type Progress struct {
	// Step of Steps are done.
	Step, Steps int
	// Loss is the mean of the batches' losses.
	Loss float64
	// SamplesPerSecond covers the whole run so far.
	SamplesPerSecond float64
	// SecondsLeft leaves out evaluations.
	SecondsLeft float64
}
