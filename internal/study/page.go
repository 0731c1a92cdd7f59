package study

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/report"
)

// WriteReport writes the plots and the page of a study or a collection, from the files in dir
// alone, and returns the page's path.
func WriteReport(dir string) (string, error) {
	m, err := readManifest(dir)
	if err != nil {
		return "", err
	}
	ctx := context.Background()
	if m.Design == nil {
		return Collection{dir, m.Parts}.WriteReport(ctx)
	}
	now, err := advance(m.Design, (&store{dir: dir}).load)
	if err != nil {
		return "", err
	}
	if done, total := now.progress(); len(now.ready) > 0 {
		return "", fmt.Errorf("%s has %d of its %d trials; repeat its %s command to finish it", dir, done, total, m.Design.Kind)
	}
	outcome, err := now.publish(ctx, dir)
	if err != nil {
		return "", err
	}
	return outcome.Report, nil
}

// publish writes the results and the report of a complete study.
func (s *state) publish(ctx context.Context, dir string) (*Outcome, error) {
	o := s.outcome("")
	return o, withLock(ctx, dir, func() (err error) {
		if err := (&store{dir: dir, design: s.design}).check(); err != nil {
			return err
		}
		if err := writeJSON(filepath.Join(dir, outcomeFile), o); err != nil {
			return err
		}
		if err := o.writeCSV(dir); err != nil {
			return err
		}
		o.Dir = dir
		o.Report, err = report.Write(dir, o.page())
		return err
	})
}

// overview is the tables and the paper's figures.
func (o *Outcome) overview(heading string) report.Section {
	section := report.Section{
		Heading: heading, Warning: strings.Join(o.Warnings, " "), Text: append(o.method(), o.remarks()...),
		Tables: o.tables(), Figures: o.curves(),
	}
	if o.Kind == Tune {
		section.Text, section.Code = append(section.Text, winnersHeading), o.winners()
	}
	return section
}

func (o *Outcome) page() report.Page {
	page := report.Page{Title: o.title(), Sections: []report.Section{o.overview("Results")}}
	if figures := o.caseFigures(); len(figures) > 0 {
		page.Sections = append(page.Sections, report.Section{Heading: "Gradient norms and cases", Figures: figures})
	}
	if o.SelectedOn == "" {
		return page
	}
	trials := report.Section{Heading: "Every trial of the search"}
	for _, s := range o.Optimizers {
		if len(s.Search) > 0 {
			trials.Tables = append(trials.Tables, o.searchTable(s))
		}
	}
	page.Sections = append(page.Sections, report.Section{Heading: "The search", Figures: []report.Figure{o.sensitivity()}}, trials)
	return page
}
