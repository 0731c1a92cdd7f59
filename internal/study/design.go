// Package study makes many runs: tuning grids, comparisons and the paper's experiments.
//
// A study is a Design and the results of its trials, in one directory. The trials that can run
// next are a pure function of those two, so any number of processes, on any number of machines,
// can share a study with no other agreement than a lock for each trial.
package study

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/trish-gpu/trish-gpu/dataset"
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
	// With batch norm, G comes from at most shortProbe steps, and tune takes shortBudget trials.
	shortProbe, shortBudget = 50, 9
)

// Design is all that decides a study's results. It leaves out the devices and the threads.
type Design struct {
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
	// CurvePoints is about how often a run is evaluated, and CurveSamples caps what each of those
	// evaluations reads. With 0 they read everything, or a fixed part for a convolutional network.
	CurvePoints  int `json:"curve_points"`
	CurveSamples int `json:"curve_samples"`

	// Request is what New makes Settings from. Its Given also has the study's own flags. A stored design has none.
	Request *recipe.Request `json:"-"`

	// New fills in the rest.
	Name     string           `json:"name"`
	Steps    int              `json:"steps"`
	Data     dataset.Checksum `json:"data"`
	InitHash string           `json:"init_sha256,omitempty"`
	Size     *Size            `json:"modern_network,omitempty"`
	// SpectralStart says that spectral steps take their own start, in place of a preset's deviation.
	SpectralStart bool `json:"spectral_start,omitempty"`
	// OutlierRatio is the ratio of pilot.Outliers, where the training rows have any.
	OutlierRatio float64 `json:"wildness,omitempty"`

	autoPrecision bool
}

// Search says how parameters that the user left out are chosen.
type Search struct {
	// Grid is the paper's grid, or a user's. A comparison has none, nor has a network with batch norm by default.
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

func (p *Design) linear() bool { return p.Settings.Model == "logistic" }

// searches reports whether any optimizer has its step size searched.
func (p *Design) searches() bool { return slices.ContainsFunc(p.Optimizers, Optimizer.searched) }

// climbs reports whether a search is a ladder of step sizes, and not a grid.
func (p *Design) climbs() bool { return p.Kind == Compare || p.Size != nil && p.Search.Grid.empty() }

func (p *Design) validates() bool { return p.searches() && p.Search.On == OnValidation }

// Validate checks all that can be checked without the data.
func (p *Design) Validate() error {
	s := p.Search
	switch {
	case !slices.Contains([]Kind{Tune, Compare, Reproduce}, p.Kind):
		return usage.Errorf("unknown kind of study %q", p.Kind)
	case len(p.Optimizers) == 0:
		return usage.Errorf("--optimizers names no optimizer")
	case p.Runs < 1 || p.Runs > maxTrials:
		return usage.Errorf("--runs must be from 1 to %d, not %d", maxTrials, p.Runs)
	case p.Request != nil && p.Request.Data.Read.NoHoldOut:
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
		case p.Request != nil && p.Request.Schedule.Eta > 0 && o.Kind.UsesGamma2() && o.searched():
			return usage.Errorf("--eta limits alpha, so alpha cannot be searched; give it, as in trish:alpha=0.1")
		}
	}
	return s.Grid.validate()
}

// check plans a run of each optimizer, and writes in what follows from the settings and the data.
func (p *Design) check(data *rundata.Data) (plan recipe.Plan, err error) {
	for _, o := range p.Optimizers {
		if plan, err = recipe.NewPlan(p.settings(Trial{Optimizer: o.withStandIns()}), data.Summary()); err != nil {
			return plan, fmt.Errorf("%s: %w", o.Name, err)
		}
	}
	if plan.TotalSteps == 0 {
		return plan, usage.Errorf("a study needs runs of at least one step")
	}
	s := &p.Settings
	s.Data, s.Model, s.Augment, s.Device, s.Threads = data.Source, plan.Model, plan.Augment, "", 0
	if p.Kind != Compare {
		s.InitSeed, p.Search.Budget = new(s.Seed), shortBudget
	}
	if !p.climbs() {
		p.Search.Grid = p.Search.Grid.orPaper(p.linear())
		p.Search.Budget = p.Search.Grid.size()
	}
	p.Name, p.Steps, p.Data = data.Name, plan.TotalSteps, data.Checksum()
	if p.searches() {
		// A warm-up may fit the runs and not the shorter trials of the search.
		if _, err := recipe.NewPlan(p.settings(Trial{Stage: Searching, Optimizer: p.Optimizers[0].withStandIns()}), data.Summary()); err != nil {
			return plan, fmt.Errorf("the search: %w", err)
		}
	}
	if s.Init != "" {
		p.InitHash, err = hashFile(run.ModelPath(s.Init))
	}
	return plan, errors.Join(err, p.Search.Grid.validate())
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
