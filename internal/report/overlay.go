package report

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/task"
)

// Overlay returns a page that compares the runs in these directories. It needs only their records and logs.
func Overlay(dirs []string) (Page, error) {
	runs := make([]loggedRun, len(dirs))
	for i, dir := range dirs {
		var err error
		if runs[i], err = readRun(dir, mostLogBytes/int64(len(dirs))); err != nil {
			return Page{}, err
		}
	}
	names := runNames(dirs)
	results := Table{Header: []string{"run", "status", "epochs", "test accuracy", "commonest class", "balanced accuracy", "AUC", "test loss", "training loss"}}
	if !slices.ContainsFunc(runs, func(r loggedRun) bool { return r.Results.Task != task.Regression }) {
		copy(results.Header[3:], []string{"test RMSE", "RMSE of the mean", "MAE", "R²"})
	}
	settings := Table{Header: []string{"run", "data", "model", "optimizer", "batch", "seed", "steps"}}
	page := Page{Title: fmt.Sprintf("%d runs on %s", len(runs), runs[0].Data.Name)}
	// The checksums cover the values as encoded, which differ with the scaling. The labels do not.
	if slices.ContainsFunc(runs, func(r loggedRun) bool { return r.Checksum.Test.Labels != runs[0].Checksum.Test.Labels }) {
		page.Title = fmt.Sprintf("%d runs", len(runs))
		page.Sections = []Section{{Warning: "These runs were not all tested on the same samples, so their scores are not of the same task."}}
	}
	var notes []string
	for i, r := range runs {
		results.Rows = append(results.Rows, r.resultRow(names[i]))
		s := r.Settings
		settings.Rows = append(settings.Rows, []string{
			names[i], r.Data.Name, s.Model, fmt.Sprintf("%s %s", s.Optimizer.Kind, s.ParamFlags()), grouped(s.BatchSize), fmt.Sprint(s.Seed), grouped(r.taken()),
		})
		for _, warning := range r.Results.Warnings() {
			page.Sections = append(page.Sections, Section{Warning: names[i] + ": " + strings.TrimPrefix(warning, "Warning: ")})
		}
		if r.sampled {
			notes = []string{sampledNote}
		}
	}
	page.Sections = append(page.Sections,
		Section{Tables: []Table{results}},
		Section{Heading: "Loss and accuracy", Text: notes, Figures: overlaidEvaluations(runs, names)},
		Section{Heading: "Steps", Figures: overlaidSteps(runs, names)},
		Section{Heading: "Settings", Tables: []Table{settings}})
	return page, nil
}

// runNames returns the fewest last elements of the paths that tell them apart.
func runNames(dirs []string) []string {
	names := make([]string, len(dirs))
	for depth, longer := 1, true; longer; depth++ {
		longer = false
		for i, dir := range dirs {
			if absolute, err := filepath.Abs(dir); err == nil {
				dir = absolute
			}
			parts := strings.Split(filepath.ToSlash(dir), "/")
			names[i], longer = strings.Join(parts[max(len(parts)-depth, 0):], "/"), longer || len(parts) > depth
		}
		if len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names) {
			break
		}
	}
	return names
}

func (r loggedRun) resultRow(name string) []string {
	s := r.Results
	if e := s.TestErrors; e != nil {
		return []string{
			name, string(s.Status), epochs(float64(s.Epochs)), number(float64(e.RMSE), 4), number(float64(e.BaselineRMSE), 4), number(float64(e.MAE), 4),
			decimal(float64(e.R2)), decimal(float64(s.TestLoss)), decimal(float64(s.TrainLoss)),
		}
	}
	baseline, balanced, auc := math.NaN(), math.NaN(), math.NaN()
	if s.Scores != nil {
		baseline, balanced, auc = float64(s.BaselineAccuracy), float64(s.BalancedAccuracy), float64(s.AUC)
	}
	return []string{
		name, string(s.Status), epochs(float64(s.Epochs)), percent(float64(s.TestAccuracy)), percent(baseline), percent(balanced), decimal(auc),
		decimal(float64(s.TestLoss)), decimal(float64(s.TrainLoss)),
	}
}

func overlaidEvaluations(runs []loggedRun, names []string) (figures []Figure) {
	of := func(name string, value func(run.Metric) float64) Figure {
		return overlaid(name, runs, names, func(r loggedRun) (x, y []float64) {
			return column(r.metrics, func(m run.Metric) float64 { return m.Epoch }), column(r.metrics, value)
		})
	}
	for _, split := range splits {
		loss, accuracy := of(split.name+" loss", split.loss), of(split.name+" accuracy", split.accuracy)
		accuracy.Y = Axis{Label: accuracy.Y.Label, Percent: true}
		for _, f := range []Figure{loss, accuracy} {
			if slices.ContainsFunc(f.Series, func(s Series) bool { return len(s.X) > 0 }) {
				figures = append(figures, f)
			}
		}
	}
	return figures
}

func overlaidSteps(runs []loggedRun, names []string) []Figure {
	of := func(name string, value func(run.Step) float64) Figure {
		f := overlaid(name, runs, names, func(r loggedRun) (x, y []float64) { return r.stepNumbers(), column(r.steps, value) })
		f.X.Label = "step"
		return f
	}
	return []Figure{
		of("gradient norm", func(s run.Step) float64 { return s.Norm }),
		of("step length", func(s run.Step) float64 { return s.Length }),
	}
}

// overlaid gives every run a series, even an empty one, so that it keeps its pen from figure to figure.
func overlaid(name string, runs []loggedRun, names []string, curve func(loggedRun) (x, y []float64)) Figure {
	f := Figure{Name: name, Title: strings.ToUpper(name[:1]) + name[1:], X: Axis{Label: "epoch"}}
	lengths := emptySpan()
	for i, r := range runs {
		s := Series{Name: names[i]}
		if x, y := curve(r); len(y) > means {
			s = localMeans(x, y, means/2)
			s.Name, f.Caption = names[i], "A long curve is drawn as local means, in a band of one standard deviation."
		} else if slices.ContainsFunc(y, finite) {
			s.X, s.Y = x, y
		}
		f.Series = append(f.Series, s)
		lengths.include(Axis{Log: true}, s.X[max(len(s.X)-1, 0):])
	}
	// On a linear axis, a much longer run would squeeze the others against the edge.
	f.X.Log = lengths.high-lengths.low > logDecades
	f.Y = axisFor(name, f.Series)
	return f
}
