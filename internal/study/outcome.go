package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// Outcome is what a study found. Until it is complete, it has only the counts of trials.
type Outcome struct {
	Version   int              `json:"version"`
	Kind      Kind             `json:"kind"`
	Name      string           `json:"name"`
	Command   string           `json:"command,omitempty"`
	Precision engine.Precision `json:"precision"`
	Complete  bool             `json:"complete"`
	Done      int              `json:"trials_done"`
	Total     int              `json:"trials"`
	// MeanNorm is G, or NaN if the study did not need it.
	MeanNorm run.Number `json:"g"`
	// SelectedOn and SelectedBy are empty if nothing was searched.
	SelectedOn  string       `json:"selected_on,omitempty"`
	SelectedBy  string       `json:"selected_by,omitempty"`
	Optimizers  []Standing   `json:"optimizers,omitempty"`
	Differences []Difference `json:"differences,omitempty"`
	Paper       *Printed     `json:"paper,omitempty"`
	Warnings    []string     `json:"warnings,omitempty"`
	// Dir and Report are left out of results.json, which is the same wherever a study ran.
	Dir    string `json:"dir,omitempty"`
	Report string `json:"report,omitempty"`

	state *state
}

// Standing is one optimizer's final parameters and the results of its runs.
type Standing struct {
	Optimizer
	// Flags give train these parameters, and Command repeats the first run.
	Flags        string `json:"flags"`
	Command      string `json:"command"`
	Diverged     int    `json:"diverged"`
	TrainLoss    Sample `json:"train_loss"`
	TestLoss     Sample `json:"test_loss"`
	TestAccuracy Sample `json:"test_accuracy"`
	TestRMSE     Sample `json:"test_rmse,omitzero"`
	// Cases counts the steps of all runs.
	Cases  [3]int      `json:"cases"`
	Search []Candidate `json:"search,omitempty"`
}

// Candidate is one trial of a search, with its means over the last steps on the split that selects.
type Candidate struct {
	Alpha    float64    `json:"alpha"`
	Gamma1   float64    `json:"gamma1,omitempty"`
	Gamma2   float64    `json:"gamma2,omitempty"`
	Accuracy run.Number `json:"accuracy"`
	Loss     run.Number `json:"loss"`
	Diverged bool       `json:"diverged"`
	Winner   bool       `json:"winner"`
}

// Difference is the first optimizer's results minus another's, seed by seed.
type Difference struct {
	First        string `json:"first"`
	Second       string `json:"second"`
	TrainLoss    Sample `json:"train_loss"`
	TestLoss     Sample `json:"test_loss"`
	TestAccuracy Sample `json:"test_accuracy"`
	TestRMSE     Sample `json:"test_rmse,omitzero"`
}

func (s *state) outcome(dir string) *Outcome {
	p := s.design
	o := &Outcome{Version: run.Version, Kind: p.Kind, Name: p.Name, Precision: p.Settings.Precision, Dir: dir, MeanNorm: run.Number(s.meanNorm), state: s}
	o.Command = p.Command
	o.Done, o.Total = s.progress()
	if p.Kind == Reproduce {
		o.Name, o.Paper = p.Experiment, &findExperiment(p.Experiment).printed
	}
	if p.searches() {
		o.SelectedOn, o.SelectedBy = p.Search.On, p.Search.By
	}
	if o.Complete = len(s.ready) == 0; !o.Complete {
		return o
	}
	o.Optimizers = collect(s.contenders, p.standing)
	first := o.Optimizers[0]
	for _, other := range o.Optimizers[1:] {
		o.Differences = append(o.Differences, Difference{
			first.Name, other.Name,
			first.TrainLoss.minus(other.TrainLoss), first.TestLoss.minus(other.TestLoss), first.TestAccuracy.minus(other.TestAccuracy),
			Sample{},
		})
		if p.predictsQuantity() {
			o.Differences[len(o.Differences)-1].TestRMSE = first.TestRMSE.minus(other.TestRMSE)
		}
	}
	o.Warnings = s.warnings(o.Optimizers)
	return o
}

func (p *Design) standing(c contender) Standing {
	measure := func(of func(run.Summary) run.Number) Sample {
		return describe(collect(c.runs, func(r *result) run.Number {
			if r.diverged() {
				return run.Number(math.NaN())
			}
			return of(r.Summary)
		}))
	}
	s := Standing{
		Optimizer: c.chosen, Flags: p.trainFlags(c.chosen), Command: p.trainCommand(c.chosen),
		TrainLoss:    measure(func(s run.Summary) run.Number { return s.TrainLoss }),
		TestLoss:     measure(func(s run.Summary) run.Number { return s.TestLoss }),
		TestAccuracy: measure(func(s run.Summary) run.Number { return s.TestAccuracy }),
	}
	if p.predictsQuantity() {
		s.TestRMSE = measure(func(s run.Summary) run.Number {
			return cmp.Or(s.TestErrors, &metrics.TestErrors{RMSE: run.Number(math.NaN())}).RMSE
		})
	}
	for _, r := range c.runs {
		if r.diverged() {
			s.Diverged++
		}
		for i, count := range r.Summary.Cases {
			s.Cases[i] += count
		}
	}
	for _, r := range c.search {
		accuracy, loss := r.score()
		o := r.Trial.Optimizer
		s.Search = append(s.Search, Candidate{
			o.Alpha, o.Gamma1, o.Gamma2, run.Number(accuracy), run.Number(loss), math.IsNaN(loss), r == c.winner,
		})
	}
	return s
}

func (s *state) warnings(standings []Standing) []string {
	var warnings []string
	warnf := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if s.design.searches() && s.design.Search.On == OnTest {
		warnf("Parameters were selected on the test set, as in the paper, so the test figures are optimistic.")
	}
	for _, o := range standings {
		if len(o.Search) > 0 {
			alphas := collect(o.Search, func(c Candidate) float64 { return c.Alpha })
			switch least, greatest := slices.Min(alphas), slices.Max(alphas); {
			case !slices.ContainsFunc(o.Search, func(c Candidate) bool { return !c.Diverged }):
				warnf("%s: every trial of the search diverged.", o.Name)
			case least < greatest && (o.Alpha == least || o.Alpha == greatest):
				warnf("%s: the best α is at an end of the range searched, %g to %g, so a better one may lie outside.", o.Name, least, greatest)
			}
		}
		if o.Diverged > 0 {
			warnf("%s: %d of %d runs diverged, and its means leave them out.", o.Name, o.Diverged, s.design.Runs)
		}
	}
	onGPU := map[bool]bool{}
	for _, r := range s.results {
		onGPU[device.Kind(r.Summary.Device) == device.CUDA] = true
	}
	if len(onGPU) > 1 {
		warnf("Some trials ran on a GPU and some on the CPU, and the two round differently.")
	}
	return warnings
}

// headline is the measure that a study's tables give beside the losses: the accuracy, or a quantity's RMSE.
type headline struct {
	key, title, difference, format string
	scale                          run.Number
	of                             func(accuracy, rmse Sample) Sample
}

func (o *Outcome) headline() headline {
	if o.state.design.predictsQuantity() {
		return headline{"test_rmse", "test RMSE", "test RMSE", ".4g", 1, func(_, rmse Sample) Sample { return rmse }}
	}
	return headline{"test_accuracy", "test accuracy, %", "test accuracy, points", ".2f", 100, func(accuracy, _ Sample) Sample { return accuracy }}
}
