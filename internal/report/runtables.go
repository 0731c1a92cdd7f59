package report

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
)

// addFact leaves out a value that is not known.
func addFact(facts []Fact, name string, value float64, format func(float64) string) []Fact {
	if math.IsNaN(value) {
		return facts
	}
	return append(facts, Fact{name, format(value)})
}

// final returns the run's last figures, and what to say of them if it has not ended.
func (r loggedRun) final() (m run.Metric, when string) {
	s := r.Results
	if s.Status != run.Done && len(r.metrics) > 0 {
		m = r.metrics[len(r.metrics)-1]
		return m, " at step " + grouped(m.Step)
	}
	return run.Metric{Train: engine.Score{Loss: float64(s.TrainLoss)}, Test: engine.Score{Loss: float64(s.TestLoss), Accuracy: float64(s.TestAccuracy)}}, ""
}

// facts say how well the model does.
func (r loggedRun) facts() []Fact {
	s := r.Results
	final, when := r.final()
	_, errors := s.Shown()
	facts := addFact(errorFacts(errors), "test accuracy"+when, final.Test.Accuracy, percent)
	scores, _ := r.scores()
	if scores != nil && scores.AccuracyInterval != nil {
		facts = append(facts, Fact{"95% interval", fmt.Sprintf("%.1f–%.1f%%", 100*scores.AccuracyInterval[0], 100*scores.AccuracyInterval[1])})
	}
	if s.Validation != nil {
		facts = addFact(facts, "validation accuracy", float64(s.Validation.Accuracy), percent)
	}
	if s.CrossValidation != nil {
		facts = addFact(facts, "cross-validated accuracy", float64(s.CrossValidation.Accuracy), percent)
	}
	if scores == nil {
		return facts
	}
	facts = addFact(facts, "commonest class", float64(scores.BaselineAccuracy), percent)
	facts = addFact(facts, "balanced accuracy", float64(scores.BalancedAccuracy), percent)
	if facts = addFact(facts, "AUC", float64(scores.AUC), decimal); scores.Threshold != 0 {
		facts = append(facts, Fact{"threshold", number(scores.Threshold, 4)})
	}
	return facts
}

func (r loggedRun) trainingFacts() []Fact {
	s := r.Results
	final, when := r.final()
	facts := addFact(addFact(nil, "test loss"+when, final.Test.Loss, decimal), "training loss"+when, final.Train.Loss, decimal)
	if facts = append(facts, Fact{"steps", grouped(r.taken())}); s.BestStep != nil {
		facts = append(facts, Fact{"weights kept from step", grouped(*s.BestStep)})
	}
	// run.json is behind the log while a run goes on.
	norm := float64(s.MeanGradNorm)
	if s.Status == run.Running {
		norm = stat.Mean(column(r.steps, func(s run.Step) float64 { return s.Norm }), nil)
	}
	if len(r.steps) > 0 {
		facts = addFact(facts, "mean gradient norm", norm, decimal)
	}
	if rate := float64(r.Results.SamplesPerSecond); rate > 0 {
		facts = append(facts, Fact{"samples a second", number(rate, 3)})
	}
	return facts
}

func (r loggedRun) settingsTable() Table {
	s, data := r.Settings, r.Data
	var table Table
	row := func(name, format string, args ...any) {
		table.Rows = append(table.Rows, []string{name, fmt.Sprintf(format, args...)})
	}
	row("Data", "%s: %s training and %s test samples, %s features",
		data.Name, grouped(data.TrainRows), grouped(data.TestRows), grouped(data.Features))
	const mostClasses = 30
	if len(data.Classes) > 0 {
		row("Classes", "%s", termtext.List(data.Classes, mostClasses, func(name string) string { return name }))
	}
	row("Model", "%s: %s parameters", s.Model, grouped(r.Parameters))
	if s.IsEnsemble() {
		row("Made of", "the mean of %d networks %s", 1+s.Folds, s.Average)
	}
	if s.Init != "" {
		row("Initial weights", "%s", filepath.Base(s.Init))
	}
	row("Optimizer", "--optimizer %s %s", s.Optimizer.Kind, s.ParamFlags())
	if flags := s.TrainingFlags(); flags != "" {
		row("Training", "%s", flags)
	}
	batches := grouped(s.BatchSize) + " samples"
	if s.Growth.Kind != recipe.NoGrowth {
		batches += fmt.Sprintf(", with %s growth up to %s", s.Growth.Kind, grouped(s.Growth.Max))
	}
	row("Batches", "%s; sampling %s, seed %d", batches, s.Sampling, s.Seed)
	row("Evaluated on", "%s training and %s test samples", grouped(r.Results.TrainEvaluated), grouped(r.Results.TestEvaluated))
	row("Device", "%s, in %s", r.Device, r.Settings.Precision)
	row("Program", "trish-gpu %s", r.Program)
	return table
}

func (r loggedRun) metricsTable() Table {
	const mostRows = 20
	stride := (len(r.metrics) + mostRows - 1) / mostRows
	var shown []run.Metric
	table := Table{Header: []string{"step", "epoch"}}
	for i := (len(r.metrics) - 1) % stride; i < len(r.metrics); i += stride {
		m := r.metrics[i]
		shown, table.Rows = append(shown, m), append(table.Rows, []string{grouped(m.Step), epochs(m.Epoch)})
	}
	for _, split := range splits {
		if !slices.ContainsFunc(shown, func(m run.Metric) bool { return !math.IsNaN(split.score(m).Loss) }) {
			continue
		}
		table.Header = append(table.Header, split.name+" loss", split.name+" accuracy")
		for i, m := range shown {
			table.Rows[i] = append(table.Rows[i], decimal(split.score(m).Loss), percent(split.score(m).Accuracy))
		}
	}
	if stride > 1 {
		table.Caption = fmt.Sprintf("%d of the rows of metrics.csv", len(table.Rows))
	}
	return table
}

func epochs(v float64) string { return number(math.Round(100*v)/100, 12) }

func decimal(v float64) string {
	switch {
	case math.IsNaN(v):
		return "–"
	case v >= 1e-3 && v < 100:
		return strconv.FormatFloat(v, 'f', 4, 64)
	default:
		return number(v, 4)
	}
}

func percent(share float64) string {
	if math.IsNaN(share) {
		return "–"
	}
	return fmt.Sprintf("%.2f%%", 100*share)
}
