// Package theory checks the paper's counter-example and its six theorems by experiment.
//
// Each theorem gets a problem with known constants and parameters that meet its conditions.
// Package trish takes the steps, and the mean of many runs must stay under the bound.
package theory

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/trish"
)

const (
	resultFile    = "theory.json"
	formatVersion = 1
	// defaultRuns keeps the error of each mean far below the room under its bound.
	defaultRuns = 500
)

// Result is the outcome of every check.
type Result struct {
	Version        int     `json:"version"`
	Seed           uint64  `json:"seed"`
	Runs           int     `json:"runs"`
	Holds          bool    `json:"holds"`
	CounterExample []Drift `json:"counter_example"`
	Theorems       []Check `json:"theorems"`
}

// Drift is one rule's expected step in the counter-example, in units of α.
type Drift struct {
	Rule   string  `json:"rule"`
	Stated float64 `json:"stated"`
	// Exact weighs the rule's two possible steps by their probabilities.
	Exact metrics.Number `json:"exact"`
	Holds bool           `json:"holds"`
	// Measured is the mean of f/α after 0, 1, 2, … steps.
	Measured []metrics.Number `json:"measured,omitempty"`
}

// Check is the outcome for one theorem.
type Check struct {
	Name     string `json:"name"`
	Title    string `json:"title"`
	Claim    string `json:"claim"`
	Problem  string `json:"problem"`
	Quantity string `json:"quantity"`
	// Holds says that every condition is met and that the bound holds at every step.
	Holds bool `json:"holds"`
	// BrokenAt is the first step at which the mean is above the bound, or 0.
	BrokenAt int `json:"broken_at"`
	// GreatestRatio is the greatest mean over its bound, from step 2 on.
	GreatestRatio metrics.Number `json:"greatest_ratio"`
	Steps         int            `json:"steps"`
	// Cases counts the steps of all runs in each case.
	Cases      [3]int      `json:"cases"`
	Constants  []Constant  `json:"constants"`
	Conditions []Condition `json:"conditions"`
	// Measured and Bound have a value for each step.
	Measured []metrics.Number `json:"measured,omitempty"`
	Bound    []metrics.Number `json:"bound,omitempty"`
}

// Constant is a named value in a theorem.
type Constant struct {
	Name  string         `json:"name"`
	Value metrics.Number `json:"value"`
}

// Condition is an inequality that a theorem needs, with the values of its sides.
type Condition struct {
	Text  string         `json:"text"`
	Left  metrics.Number `json:"left"`
	Right metrics.Number `json:"right"`
	Holds bool           `json:"holds"`
}

// Run makes every check. A broken bound is a result and not an error.
func Run(ctx context.Context, seed uint64) (*Result, error) {
	return run(ctx, trish.Step[float64], defaultRuns, seed)
}

func run(ctx context.Context, step rule, runs int, seed uint64) (*Result, error) {
	stream := func(i int) *rand.Rand { return rand.New(rand.NewPCG(seed, uint64(i))) }
	list := experiments()
	r := &Result{
		Version: formatVersion, Seed: seed, Runs: runs,
		CounterExample: counterExample(step, runs, stream(0)),
		Theorems:       make([]Check, len(list)),
	}
	var group errgroup.Group
	for i, e := range list {
		group.Go(func() (err error) {
			r.Theorems[i], err = e.check(ctx, step, runs, stream(i+1))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	r.Holds = len(r.Failures()) == 0
	return r, nil
}

// Failures names the checks that do not hold.
func (r *Result) Failures() []string {
	var names []string
	if slices.ContainsFunc(r.CounterExample, func(d Drift) bool { return !d.Holds }) {
		names = append(names, "counter-example")
	}
	for _, check := range r.Theorems {
		if !check.Holds {
			names = append(names, check.Name)
		}
	}
	return names
}

// WithoutCurves returns a copy that leaves out the values of each step.
func (r *Result) WithoutCurves() *Result {
	brief := *r
	brief.CounterExample, brief.Theorems = slices.Clone(r.CounterExample), slices.Clone(r.Theorems)
	for i := range brief.CounterExample {
		brief.CounterExample[i].Measured = nil
	}
	for i := range brief.Theorems {
		brief.Theorems[i].Measured, brief.Theorems[i].Bound = nil, nil
	}
	return &brief
}

// Save writes the result to dir/theory.json.
func (r *Result) Save(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	return atomicfile.Write(filepath.Join(dir, resultFile), func(w io.Writer) error { return json.NewEncoder(w).Encode(r) })
}

// IsResult says whether dir holds a saved result.
func IsResult(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, resultFile))
	return err == nil
}

// Load reads the result that Save wrote to dir.
func Load(dir string) (*Result, error) {
	path := filepath.Join(dir, resultFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	// A newer file may fail to parse in part, and its version is then the better message.
	var r Result
	switch err := json.Unmarshal(text, &r); {
	case r.Version > formatVersion:
		return nil, fmt.Errorf("%s has format version %d, and this program reads up to %d; use a newer trish-gpu", path, r.Version, formatVersion)
	case err != nil:
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	case r.Version < 1 || len(r.Theorems) == 0:
		return nil, fmt.Errorf("%s is not a result of trish-gpu theory", path)
	}
	for _, check := range r.Theorems {
		if check.Steps < 1 || len(check.Measured) != check.Steps || len(check.Bound) != check.Steps {
			return nil, fmt.Errorf("%s is damaged: %q does not have a mean and a bound for each step", path, check.Name)
		}
	}
	return &r, nil
}
