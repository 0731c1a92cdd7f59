package study

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/report"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// Collection is a directory with one study for each of several experiments.
type Collection struct {
	dir   string
	parts []string
}

// OpenCollection starts a collection in dir, or continues it there.
func OpenCollection(ctx context.Context, dir string, experiments []Experiment) (Collection, error) {
	c := Collection{dir, collect(experiments, func(e Experiment) string { return e.Name })}
	return c, claim(ctx, dir, manifest{Version: run.Version, Parts: c.parts})
}

// Dir returns the directory of one experiment.
func (c Collection) Dir(experiment string) string { return filepath.Join(c.dir, experiment) }

// WriteReport writes one page for all the experiments, and returns its path.
func (c Collection) WriteReport(ctx context.Context) (path string, err error) {
	err = withLock(ctx, c.dir, func() error {
		if m, err := readManifest(c.dir); err != nil || !slices.Equal(m.Parts, c.parts) {
			return cmp.Or(err, fmt.Errorf("%s: %w", c.dir, errLost))
		}
		page := report.Page{Title: "The paper's experiments"}
		for _, name := range c.parts {
			section, err := c.section(name)
			if err != nil {
				return err
			}
			page.Sections = append(page.Sections, section)
		}
		path, err = report.Write(c.dir, page)
		return err
	})
	return path, err
}

func (c Collection) section(name string) (report.Section, error) {
	section, dir := report.Section{Heading: name}, c.Dir(name)
	if !IsStudy(dir) {
		section.Warning = fmt.Sprintf("Not run. 'trish-gpu data %s' gets its data, or says which files to put where.", findExperiment(name).Dataset)
		return section, nil
	}
	m, err := readManifest(dir)
	if err != nil {
		return section, err
	}
	if m.Design == nil {
		return section, fmt.Errorf("%s is not one experiment", dir)
	}
	now, err := advance(m.Design, (&store{dir: dir}).load)
	if err != nil {
		return section, err
	}
	outcome := now.outcome(dir)
	if !outcome.Complete {
		section.Warning = outcome.String()
		return section, nil
	}
	section = outcome.overview(name)
	for i, figure := range section.Figures {
		section.Figures[i].Name = name + "-" + figure.Name
	}
	return section, nil
}
