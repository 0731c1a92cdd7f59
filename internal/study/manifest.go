package study

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/filelock"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/report"
)

// formatVersion is that of every JSON file in a study directory, but for a plan that needs a later one.
const formatVersion, modernVersion, newestVersion = 1, 2, 3

// The files of a study directory.
const (
	planFile    = "study.json"
	lockFile    = "study.lock"
	outcomeFile = "results.json"
	trialsDir   = "trials"
	resultFile  = "result.json"
)

// manifest is study.json. It has a plan, or else the parts of a collection.
type manifest struct {
	Version int      `json:"version"`
	Plan    *Plan    `json:"plan,omitempty"`
	Parts   []string `json:"parts,omitempty"`
}

// IsStudy reports whether dir holds a study or a collection of them.
func IsStudy(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, planFile))
	return err == nil
}

func readJSON(path string, value any) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var head struct{ Version int }
	if err = json.Unmarshal(text, &head); err == nil {
		switch {
		case head.Version > newestVersion:
			return fmt.Errorf("%s has format version %d, and this program reads up to %d; use a newer trish-gpu", path, head.Version, newestVersion)
		case head.Version < 1:
			err = errors.New("it has no format version")
		default:
			err = json.Unmarshal(text, value)
		}
	}
	if err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	return nil
}

func writeJSON(path string, value any) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", " ")
		return encoder.Encode(value)
	})
}

func readManifest(dir string) (manifest, error) {
	var m manifest
	path := filepath.Join(dir, planFile)
	if err := readJSON(path, &m); err != nil {
		return m, err
	}
	var err error
	if m.Plan != nil {
		m.Plan.Settings.Precision = cmp.Or(m.Plan.Settings.Precision, engine.Float32)
		err = m.Plan.validateStored()
	} else if len(m.Parts) == 0 || slices.ContainsFunc(m.Parts, func(name string) bool { return findExperiment(name) == nil }) {
		err = errors.New("it has neither a plan nor a list of experiments")
	}
	if err != nil {
		// Not wrapped, or a damaged file would count as wrong usage.
		return m, fmt.Errorf("%s is damaged: %s", path, err.Error())
	}
	return m, nil
}

// validateStored also checks what New fills in, so that a damaged file cannot cause a panic.
func (p *Plan) validateStored() error {
	switch {
	case p.modern() && (p.Size.Parameters < 1 || !positive(p.Size.Norm)):
		return errors.New("its network has no size")
	case min(p.Probes, p.Search.Scored) < 0 || p.Probes > maxTrials || p.Wildness < 0:
		return errors.New("its probes, its scored samples or its wildness are out of range")
	case !p.climbs() && (p.Search.Budget < 1 || p.Search.Budget != p.Search.Grid.size()):
		return errors.New("its budget is not the size of its grid")
	case p.Settings.Precision != engine.Float32 && p.Settings.Precision != engine.BF16:
		return fmt.Errorf("its precision is %q", p.Settings.Precision)
	case p.Kind == Reproduce && (findExperiment(p.Experiment) == nil || len(p.Optimizers) != 2):
		return fmt.Errorf("it is not the paper's experiment %q", p.Experiment)
	}
	for _, o := range p.Optimizers {
		if err := o.method(0).Validate(); err != nil {
			return err
		}
	}
	return p.Validate()
}

// withLock runs f while no other process changes the files at the top of dir, or its plots.
func withLock(ctx context.Context, dir string, f func() error) error {
	lock, err := filelock.Wait(ctx, filepath.Join(dir, lockFile))
	if err != nil {
		return err
	}
	removeLeftovers(dir)
	removeLeftovers(filepath.Join(dir, report.PlotDir))
	return errors.Join(f(), lock.Release())
}

// removeLeftovers deletes what a killed process had half written. The caller holds the lock that guards dir.
func removeLeftovers(dir string) {
	for _, path := range atomicfile.Leftovers(dir) {
		_ = os.Remove(path)
	}
}

// claim makes dir the directory of this study, or checks that it already is.
func claim(ctx context.Context, dir string, want manifest) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	ours := func(e fs.DirEntry) bool { return e.Name() == planFile || e.Name() == lockFile }
	if len(entries) > 0 && !slices.ContainsFunc(entries, ours) {
		return fmt.Errorf("%s holds files that are not a study; give --out a new or empty directory", dir)
	}
	return withLock(ctx, dir, func() error {
		if !IsStudy(dir) {
			return writeJSON(filepath.Join(dir, planFile), want)
		}
		have, err := readManifest(dir)
		if err != nil {
			return err
		}
		if want.Plan != nil && have.Plan != nil {
			want.Plan.inherit(have.Plan)
		}
		if changes := want.changes(have); len(changes) > 0 {
			return fmt.Errorf("%s holds a different study: %s; repeat its command to continue it, or give another --out", dir, strings.Join(changes, "; "))
		}
		if want.Plan == nil {
			return nil
		}
		return have.extend(dir, want.Plan)
	})
}

// extend stores what a later command may add to the study in dir: more runs, and what an earlier release did not record.
func (m manifest) extend(dir string, now *Plan) error {
	p := m.Plan
	switch {
	case now.Runs < p.Runs:
		return fmt.Errorf("%s has %s of each optimizer, and a study can only grow; leave --runs out, or give another --out", dir, plural(p.Runs, "run"))
	case now.Runs > p.Runs:
		// An earlier release would find the runs under other numbers than it expects.
		m.Version = newestVersion
	case now.Command == p.Command && now.BadlyScaled == p.BadlyScaled:
		return nil
	}
	p.Runs, p.Probes, p.Command, p.BadlyScaled = now.Runs, now.Probes, now.Command, now.BadlyScaled
	return writeJSON(filepath.Join(dir, planFile), m)
}

// changes says how m differs from an earlier manifest. The data may have moved.
func (m manifest) changes(before manifest) []string {
	if m.Plan == nil || before.Plan == nil {
		if slices.Equal(m.Parts, before.Parts) {
			return nil
		}
		return []string{"it has other experiments"}
	}
	if m.Plan.Kind != before.Plan.Kind {
		return []string{fmt.Sprintf("it was made by %s", before.Plan.Kind)}
	}
	changes := m.Plan.Data.Changes(before.Plan.Data)
	show := func(value string) string { return cmp.Or(strings.Trim(value, `"`), "unset") }
	for _, c := range recipe.Changes(before.Plan.fixed(), m.Plan.fixed()) {
		changes = append(changes, fmt.Sprintf("%s was %s and is now %s", c.Key, show(c.Was), show(c.Is)))
	}
	return changes
}

// fixed returns what must not change, but for the data, with the optimizers by their names.
func (p *Plan) fixed() any {
	plan := *p
	plan.Settings.Data, plan.Settings.Init, plan.Name, plan.Data = recipe.Source{}, "", "", dataset.Checksum{}
	plan.Runs, plan.Probes, plan.Command, plan.BadlyScaled = 0, 0, "", false
	return struct {
		Plan
		Optimizers string `json:"optimizers"`
	}{plan, strings.Join(collect(p.Optimizers, func(o Optimizer) string { return o.Name }), ",")}
}
