package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/report"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

const (
	blank          = "-"
	winnersHeading = "The winners, as the commands that repeat their first runs:"
)

// String returns the outcome as text. It is the same however the trials were spread.
func (o *Outcome) String() string {
	if !o.Complete {
		return fmt.Sprintf("%s: %d of %d trials are done.\n", o.title(), o.Done, o.Total)
	}
	blocks := []string{strings.Join(append([]string{o.title()}, o.method()...), "\n")}
	for _, table := range o.tables() {
		blocks = append(blocks, table.Caption+":\n"+strings.TrimSuffix(table.String(), "\n"))
	}
	if o.Kind == Tune {
		blocks = append(blocks, winnersHeading+"\n"+o.winners())
	}
	if remarks := slices.Concat(o.remarks(), o.Warnings); len(remarks) > 0 {
		blocks = append(blocks, strings.Join(remarks, "\n"))
	}
	return strings.Join(blocks, "\n\n") + "\n"
}

func (o *Outcome) title() string {
	return map[Kind]string{Tune: "Tuning on ", Compare: "Optimizers compared on ", Reproduce: "The paper's experiment on "}[o.Kind] + o.Name
}

// method says in a few sentences what was run.
func (o *Outcome) method() []string {
	p := o.state.design
	start := "each seed with its own start"
	if p.Settings.InitSeed != nil || p.Settings.Init != "" || p.linear() {
		start = "all from one start"
	}
	lines := []string{fmt.Sprintf("Model %s, batch %d. %s of %s for each optimizer, %s.",
		p.Settings.Model, p.Settings.BatchSize, input.Count(p.Runs, "run"), input.Count(p.Steps, "step"), start)}
	if flags := p.Settings.TrainingFlags(); flags != "" {
		if kind := p.Settings.Schedule.Kind; kind != "" {
			flags = "--schedule " + kind + " " + flags
		}
		lines = append(lines, "Every run has "+flags+".")
	}
	if slices.ContainsFunc(p.Optimizers, func(o Optimizer) bool { return o.Auto }) && p.Settings.Schedule.Kind == "" {
		lines = append(lines, "With auto, a run chooses its own parameters and schedule. The others have a constant α.")
	}
	if p.searches() {
		split, length := "the test set", ""
		if p.validates() {
			split = fmt.Sprintf("a validation split (%.3g%% of the training data)", 100*p.Search.Validation)
		}
		if p.Search.Steps > 0 && p.Search.Steps < p.Steps {
			length = " of " + input.Count(p.Search.Steps, "step")
		}
		by := p.Search.By
		if p.Settings.ClassWeights != "" {
			by = "balanced " + by
		}
		lines = append(lines, fmt.Sprintf("Each search had %s%s, selected by %s on %s. G = %.4g.",
			input.Count(p.Search.Budget, "trial"), length, by, split, o.MeanNorm))
	}
	if p.Search.Scored > 0 {
		lines = append(lines, "Of the trials within a standard error of the best accuracy, the one with the least loss wins.")
	}
	if p.Command != "" {
		lines = append(lines, "Made by: "+p.Command)
	}
	return lines
}

func (o *Outcome) remarks() []string {
	var remarks []string
	p := o.state.design
	if last := p.lastBatch(); 2*last < p.Settings.BatchSize && p.Steps > 1 && p.scoredSteps() > 1 {
		remarks = append(remarks, fmt.Sprintf("The last batch of a run has only %s, and its step adds noise to these figures.", input.Count(last, "sample")))
	}
	if o.Kind == Reproduce && findExperiment(o.Name).remark != "" {
		remarks = append(remarks, findExperiment(o.Name).remark)
	}
	return remarks
}

// lastBatch returns the size of a run's last batch. It takes batches that grow as full.
func (p *Design) lastBatch() int {
	s, rows := p.Settings, p.Data.Train.Rows
	if !s.CutsAtEpochs() || s.Growth.Kind != recipe.NoGrowth || s.BatchSize < 1 || rows <= s.BatchSize {
		return s.BatchSize
	}
	if rest := rows % s.BatchSize; rest > 0 && p.Steps%(rows/s.BatchSize+1) == 0 {
		return rest
	}
	return s.BatchSize
}

func (o *Outcome) winners() string {
	return strings.Join(collect(o.Optimizers, func(s Standing) string { return "  " + s.Command }), "\n")
}

func (o *Outcome) tables() []report.Table {
	h := o.headline()
	results := report.Table{
		Caption: "After the last step: mean ± half the 95% confidence interval",
		Header:  []string{"optimizer", "α", "γ1", "γ2", "training loss", "test loss", h.title, "cases, %", "diverged"},
	}
	for _, s := range o.Optimizers {
		alpha := parameter(s.Alpha)
		if s.Auto {
			alpha = "auto"
		}
		results.Rows = append(results.Rows, []string{
			s.Name, alpha, parameter(s.Gamma1), parameter(s.Gamma2), s.TrainLoss.format("%.4f", 1),
			s.TestLoss.format("%.4f", 1), h.of(s.TestAccuracy, s.TestRMSE).format("%"+h.format, h.scale), caseShares(s.Cases), fmt.Sprint(s.Diverged),
		})
	}
	tables := []report.Table{results}
	if len(o.Differences) > 0 {
		paired := report.Table{
			Caption: "Paired by seed; * marks an interval that leaves out 0",
			Header:  []string{"difference", "training loss", "test loss", h.difference},
		}
		for _, d := range o.Differences {
			paired.Rows = append(paired.Rows, []string{
				d.First + " − " + d.Second,
				d.TrainLoss.starred("%+.4f", 1), d.TestLoss.starred("%+.4f", 1), h.of(d.TestAccuracy, d.TestRMSE).starred("%+"+h.format, h.scale),
			})
		}
		tables = append(tables, paired)
	}
	if o.Paper != nil {
		tables = append(tables, o.paperTable())
	}
	return tables
}

func (o *Outcome) paperTable() report.Table {
	printed, ours, sg, d := o.Paper, o.Optimizers[0], o.Optimizers[1], o.Differences[0]
	triple := func(values ...float64) string { return strings.Join(collect(values, parameter), ", ") }
	return report.Table{
		Caption: "Beside the paper",
		Header:  []string{"", "ours", "printed"},
		Rows: [][]string{
			{"G", fmt.Sprintf("%.4g", o.MeanNorm), parameter(printed.MeanNorm)},
			{"TRish α, γ1, γ2", triple(ours.Alpha, ours.Gamma1, ours.Gamma2), triple(printed.Alpha, printed.Gamma1, printed.Gamma2)},
			{"SG α", parameter(sg.Alpha), parameter(printed.SGAlpha)},
			{"cases 1/2/3, %", caseShares(ours.Cases), printed.Cases},
			{"TRish's test accuracy", number("%.2f%%", 100*ours.TestAccuracy.Mean), cmp.Or(printed.Level, blank)},
			{"its training loss against SG's", d.TrainLoss.inWords(), printed.Loss},
			{"its test accuracy against SG's", d.TestAccuracy.inWords(), printed.Accuracy},
		},
	}
}

// searchTable lists every trial of a search.
func (o *Outcome) searchTable(s Standing) report.Table {
	table := report.Table{
		Caption: fmt.Sprintf("%s: %s means over the last %s", s.Name, o.SelectedOn, input.Count(o.state.design.scoredSteps(), "step")),
		Header:  []string{"α", "γ1", "γ2", "accuracy, %", "loss", ""},
	}
	byAlpha := func(a, b Candidate) int { return cmp.Compare(a.Alpha, b.Alpha) }
	for _, c := range slices.SortedStableFunc(slices.Values(s.Search), byAlpha) {
		var mark string
		if c.Diverged {
			mark = "diverged"
		} else if c.Winner {
			mark = "winner"
		}
		table.Rows = append(table.Rows, []string{
			parameter(c.Alpha), parameter(c.Gamma1), parameter(c.Gamma2), number("%.2f", 100*c.Accuracy), number("%.4f", c.Loss), mark,
		})
	}
	return table
}

func parameter(x float64) string {
	if x == 0 {
		return blank
	}
	return fmt.Sprintf("%g", x)
}

func number(format string, x run.Number) string {
	switch {
	case math.IsNaN(float64(x)):
		return blank
	case math.Abs(float64(x)) >= 1e6:
		return fmt.Sprintf("%.3g", x)
	default:
		return fmt.Sprintf(format, x)
	}
}

func caseShares(counts [3]int) string {
	total := float64(counts[0] + counts[1] + counts[2])
	if total == 0 {
		return blank
	}
	return strings.Join(collect(counts[:], func(n int) string { return fmt.Sprintf("%.1f", 100*float64(n)/total) }), "/")
}

func (s Sample) format(format string, scale run.Number) string {
	text := number(format, scale*s.Mean)
	if !math.IsNaN(float64(s.High)) {
		text += " ± " + number(strings.ReplaceAll(format, "+", ""), scale*(s.High-s.Mean))
	}
	return text
}

func (s Sample) starred(format string, scale run.Number) string {
	if s.sign() != 0 {
		return s.format(format, scale) + " *"
	}
	return s.format(format, scale)
}

// inWords puts a difference into words.
func (s Sample) inWords() string {
	word := "higher"
	if s.Mean < 0 {
		word = "lower"
	}
	switch {
	case math.IsNaN(float64(s.Mean)):
		return blank
	case s.Mean == 0:
		return "equal"
	case math.IsNaN(float64(s.High)):
		return word + ", in one run"
	case s.sign() == 0:
		return word + ", within the noise"
	default:
		return word
	}
}
