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
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/filelock"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/report"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// The files of a study directory.
const (
	planFile    = "study.json"
	lockFile    = "study.lock"
	outcomeFile = "results.json"
	trialsDir   = "trials"
	resultFile  = "result.json"
)

// manifest is study.json. It has a design, or else the parts of a collection.
type manifest struct {
	Version int      `json:"version"`
	Design  *Design  `json:"plan,omitempty"`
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
		case head.Version > run.Version:
			return fmt.Errorf("%s has format version %d, and this program reads up to %d; use a newer trish-gpu", path, head.Version, run.Version)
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
	if m.Design != nil {
		run.Migrate(&m.Design.Settings, m.Version)
		err = m.Design.validateStored()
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
func (p *Design) validateStored() error {
	switch {
	case p.Size != nil && (p.Size.Parameters < 1 || !positive(p.Size.Norm)):
		return errors.New("its network has no size")
	case min(p.Probes, p.Search.Scored) < 0 || p.Probes > maxTrials || p.OutlierRatio < 0:
		return errors.New("its probes, its scored samples or its outliers' ratio are out of range")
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
		if want.Design != nil && have.Design != nil {
			want.Design.inherit(have.Design)
		}
		if changes := want.changes(have); len(changes) > 0 {
			return fmt.Errorf("%s holds a different study: %s; repeat its command to continue it, or give another --out", dir, strings.Join(changes, "; "))
		}
		if want.Design == nil {
			return nil
		}
		return have.extend(dir, want.Design)
	})
}

// extend stores what a later command may add to the study in dir: more runs, and the command where it had none.
func (m manifest) extend(dir string, now *Design) error {
	p := m.Design
	switch {
	case now.Runs < p.Runs:
		return fmt.Errorf("%s has %s of each optimizer, and a study can only grow; leave --runs out, or give another --out", dir, input.Count(p.Runs, "run"))
	case now.Runs == p.Runs && now.Command == p.Command:
		return nil
	}
	m.Version, p.Runs, p.Probes, p.Command = run.Version, now.Runs, now.Probes, now.Command
	return writeJSON(filepath.Join(dir, planFile), m)
}

// changes says how m differs from an earlier manifest. The data may have moved.
func (m manifest) changes(before manifest) []string {
	if m.Design == nil || before.Design == nil {
		if slices.Equal(m.Parts, before.Parts) {
			return nil
		}
		return []string{"it has other experiments"}
	}
	if m.Design.Kind != before.Design.Kind {
		return []string{fmt.Sprintf("it was made by %s", before.Design.Kind)}
	}
	changes := m.Design.Data.Changes(before.Design.Data)
	show := func(value string) string { return cmp.Or(strings.Trim(value, `"`), "unset") }
	for _, c := range recipe.Changes(before.Design.fixed(), m.Design.fixed()) {
		changes = append(changes, fmt.Sprintf("%s was %s and is now %s", c.Key, show(c.Was), show(c.Is)))
	}
	return changes
}

// fixed returns what must not change, but for the data, with the optimizers by their names.
func (p *Design) fixed() any {
	design := *p
	design.Settings.Data, design.Settings.Init, design.Name, design.Data = recipe.Source{}, "", "", dataset.Checksum{}
	design.Runs, design.Probes, design.Command = 0, 0, ""
	return struct {
		Design
		Optimizers string `json:"optimizers"`
	}{design, strings.Join(collect(p.Optimizers, func(o Optimizer) string { return o.Name }), ",")}
}
