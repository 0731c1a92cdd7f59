// Package study makes many runs: tuning grids, comparisons and the paper's experiments.
//
// A study is a Plan and the results of its trials, in one directory. The trials that can run
// next are a pure function of those two, so any number of processes, on any number of machines,
// can share a study with no other agreement than a lock for each trial.
package study

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/autotune"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Kind names the command that a study serves.
type Kind string

// The kinds of study.
const (
	Tune      Kind = "tune"
	Compare   Kind = "compare"
	Reproduce Kind = "reproduce"
)

// The splits on which a search can select, and the measures by which it can.
const (
	OnValidation = "validation"
	OnTest       = "test"
	ByAccuracy   = "accuracy"
	ByLoss       = "loss"
)

const (
	// maxTrials bounds the runs and the search of one optimizer.
	maxTrials = 10_000
	// convCurveSamples keeps a convolutional network's curves cheaper than its training.
	convCurveSamples = 2000
	// A modern network's G comes from at most modernProbe steps, and tune gives it modernBudget trials.
	modernProbe, modernBudget = 50, 9
)

// Plan is all that decides a study's results. It leaves out the devices and the threads.
type Plan struct {
	Kind Kind `json:"kind"`
	// Command is the one that made the study, without the flags that say where it runs.
	Command string `json:"command,omitempty"`
	// Experiment names the row of the paper that a reproduction follows.
	Experiment string `json:"experiment,omitempty"`
	// Settings are what all trials share. Of their optimizer, only the weight decay counts.
	Settings   recipe.Settings `json:"settings"`
	Optimizers []Optimizer     `json:"optimizers"`
	Search     Search          `json:"search"`
	// Runs is the number of seeds for each optimizer. They count up from Settings.Seed.
	Runs int `json:"runs"`
	// Probes, if positive, is the number of runs behind G, where that no longer follows from Runs.
	Probes int `json:"probes,omitempty"`
	// RobustG keeps wild rows and batches out of G and of the search's scores.
	RobustG bool `json:"robust_g,omitempty"`
	// CurvePoints is about how often a run is evaluated, and CurveSamples caps what each of those
	// evaluations reads. With 0 they read everything, or a fixed part for a convolutional network.
	CurvePoints  int `json:"curve_points"`
	CurveSamples int `json:"curve_samples"`

	// Given reports whether the user gave a flag. It is nil where nothing is left open, as in a stored plan.
	Given func(flag string) bool `json:"-"`

	// New fills in the rest.
	Name     string           `json:"name"`
	Steps    int              `json:"steps"`
	Data     dataset.Checksum `json:"data"`
	InitHash string           `json:"init_sha256,omitempty"`
	Size     *Size            `json:"modern_network,omitempty"`
	// SpectralStart says that spectral steps take their own start, in place of a preset's deviation.
	SpectralStart bool `json:"spectral_start,omitempty"`
	// Wildness is the ratio of autotune.Wild, where RobustG has found such rows.
	Wildness float64 `json:"wildness,omitempty"`
	// BadlyScaled says that the values of a user's sparse file need a scaling that they did not get.
	BadlyScaled bool `json:"badly_scaled,omitempty"`

	autoPrecision, defaultCurveSamples, defaultSampling, tiesInNoise bool
}

// Search says how parameters that the user left out are chosen.
type Search struct {
	// Grid is the paper's grid, or a user's. A comparison has none, nor has a modern network by default.
	Grid Grid `json:"grid"`
	// Budget is the number of trials for each optimizer. New sets it to the size of a grid.
	Budget int `json:"budget"`
	// On is OnValidation or OnTest, and By is ByAccuracy or ByLoss.
	On string `json:"select_on"`
	By string `json:"select_by"`
	// Validation is the part of the training split that OnValidation holds out.
	Validation float64 `json:"validation"`
	// Steps shortens a trial, and Samples caps what scoring it reads. 0 means no limit.
	Steps   int `json:"steps"`
	Samples int `json:"samples"`
	// Scored, if positive, is the number of samples behind a trial's accuracy. Accuracies within a standard error of the best then tie.
	Scored int `json:"scored_samples,omitempty"`
}

func (p *Plan) linear() bool { return p.Settings.Model == "logistic" }

// searches reports whether any optimizer has its step size searched.
func (p *Plan) searches() bool { return slices.ContainsFunc(p.Optimizers, Optimizer.searched) }

// climbs reports whether a search is a ladder of step sizes, and not a grid.
func (p *Plan) climbs() bool { return p.Kind == Compare || p.modern() && p.Search.Grid.empty() }

// version returns the oldest format that holds the plan, so that an earlier release refuses just what it would misread.
func (p *Plan) version() int {
	switch {
	case p.Wildness > 0 || p.Probes > 0 || p.Search.Scored > 0:
		return newestVersion
	case slices.ContainsFunc(p.Optimizers, func(o Optimizer) bool { return o.Kind.Modern() }):
		return max(modernVersion, p.Settings.Format())
	default:
		return p.Settings.Format()
	}
}

func (p *Plan) validates() bool { return p.searches() && p.Search.On == OnValidation }

// Validate checks all that can be checked without the data.
func (p *Plan) Validate() error {
	s := p.Search
	switch {
	case !slices.Contains([]Kind{Tune, Compare, Reproduce}, p.Kind):
		return usage.Errorf("unknown kind of study %q", p.Kind)
	case len(p.Optimizers) == 0:
		return usage.Errorf("--optimizers names no optimizer")
	case p.Runs < 1 || p.Runs > maxTrials:
		return usage.Errorf("--runs must be from 1 to %d, not %d", maxTrials, p.Runs)
	case p.Settings.Data.Read.NoHoldOut:
		return usage.Errorf("a study scores its runs on test data, so it cannot take --holdout 0")
	case p.CurvePoints < 1:
		return usage.Errorf("--curve-points must be at least 1, not %d", p.CurvePoints)
	case min(p.CurveSamples, s.Steps, s.Samples) < 0:
		return usage.Errorf("--curve-samples, --search-steps and --search-samples cannot be negative")
	case s.On != OnValidation && s.On != OnTest:
		return usage.Errorf("--select must be %s or %s, not %q", OnValidation, OnTest, s.On)
	case s.By != ByAccuracy && s.By != ByLoss:
		return usage.Errorf("--select-by must be %s or %s, not %q", ByAccuracy, ByLoss, s.By)
	case !(s.Validation > 0 && s.Validation < 1):
		return usage.Errorf("--validation must lie between 0 and 1, not %g", s.Validation)
	case p.climbs() && (s.Budget < 2 || s.Budget > maxTrials):
		return usage.Errorf("--budget must be from 2 to %d, not %d", maxTrials, s.Budget)
	}
	for i, o := range p.Optimizers {
		switch {
		case slices.ContainsFunc(p.Optimizers[:i], o.sameAs):
			return usage.Errorf("--optimizers lists %s twice", o.Name)
		case p.Kind == Tune && (!o.searched() || o.Gamma1 > 0):
			return usage.Errorf("%s: tune searches alpha and the gammas; set its grid with --alphas, or use compare", o.Name)
		case p.Settings.Schedule.Eta > 0 && o.Kind.UsesGamma2() && o.searched():
			return usage.Errorf("--eta limits alpha, so alpha cannot be searched; give it, as in trish:alpha=0.1")
		}
	}
	return s.Grid.validate()
}

// resolve writes in every choice that depends on the data, and checks each optimizer's settings.
func (p *Plan) resolve(data *rundata.Data) (autotune.Plan, error) {
	if err := p.Validate(); err != nil {
		return autotune.Plan{}, err
	}
	var planned autotune.Plan
	var resolved recipe.Settings
	// A scaling that was asked for stays in the study's commands, even where it changed nothing.
	scaling := cmp.Or(p.Settings.Data.Read.Scaling, data.Source.Read.Scaling)
	p.Settings.Data = data.Source
	p.Settings.Data.Read.Scaling = scaling
	p.chooseSampling(data)
	p.inspectScale(data)
	for _, o := range p.Optimizers {
		var err error
		if resolved, planned, err = autotune.Resolve(data, p.settings(Trial{Optimizer: o.withStandIns()})); err != nil {
			return planned, fmt.Errorf("%s: %w", o.Name, err)
		}
	}
	if planned.Steps == 0 {
		return planned, usage.Errorf("a study needs runs of at least one step")
	}
	s := &p.Settings
	s.Model, s.Bias, s.BatchSize, s.Epochs = resolved.Model, resolved.Bias, resolved.BatchSize, resolved.Epochs
	s.Device, s.Threads, s.Precision = "", 0, cmp.Or(s.Precision, engine.Float32)
	s.LabelSmoothing, s.Augment, s.NormGroup = resolved.LabelSmoothing, resolved.Augment, resolved.NormGroup
	if p.Size = sizeOf(planned.Net); p.modern() {
		s.Schedule.Kind = resolved.Schedule.Kind
	}
	if p.leftOpen("init-std") && s.InitStd > 0 {
		p.SpectralStart = slices.ContainsFunc(p.Optimizers, func(o Optimizer) bool { return o.Kind == optim.Spectral })
	}
	if p.Kind != Compare {
		s.InitSeed, p.Search.Budget = new(s.Seed), modernBudget
	}
	if !p.climbs() {
		p.Search.Grid = p.Search.Grid.orPaper(p.linear())
		p.Search.Budget = p.Search.Grid.size()
	}
	if p.defaultCurveSamples = p.CurveSamples == 0; p.defaultCurveSamples && planned.Convolves() {
		p.CurveSamples = convCurveSamples
	}
	p.Name, p.Steps, p.Data = data.Name, planned.Steps, data.Checksum()
	if p.searches() {
		// A warm-up may fit the runs and not the shorter trials of the search.
		trial := Trial{Stage: Searching, Optimizer: p.Optimizers[0].withStandIns()}
		if _, _, err := autotune.Resolve(data, p.settings(trial)); err != nil {
			return planned, fmt.Errorf("the search: %w", err)
		}
	}
	var err error
	if s.Init = resolved.Init; s.Init != "" {
		p.InitHash, err = hashFile(run.ModelPath(s.Init))
	}
	return planned, errors.Join(err, p.Search.Grid.validate())
}

func hashFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return fmt.Sprintf("%x", hash.Sum(nil)), errors.Join(err, file.Close())
}
