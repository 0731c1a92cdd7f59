package study

import (
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/report"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// curves returns the paper's two figures: training loss and test accuracy against the epoch.
func (o *Outcome) curves() []report.Figure {
	loss := o.curve("loss", report.Axis{Label: "training loss", Log: !o.state.design.linear()}, func(p point) run.Number { return p.TrainLoss })
	if o.state.design.predictsQuantity() {
		return []report.Figure{loss, o.curve("test-loss", report.Axis{Label: "test loss", Log: true}, func(p point) run.Number { return p.TestLoss })}
	}
	return []report.Figure{loss, o.curve("accuracy", report.Axis{Label: "test accuracy", Percent: true}, func(p point) run.Number { return p.TestAccuracy })}
}

func (o *Outcome) curve(name string, y report.Axis, value func(point) run.Number) report.Figure {
	p := o.state.design
	// The paper averages the runs of logistic regression, and draws those of a network one by one.
	oneByOne := p.Kind == Reproduce && !p.linear()
	f := report.Figure{Name: name, Title: fmt.Sprintf("%s: %s", o.Name, y.Label), X: report.Axis{Label: "epoch"}, Y: y}
	if f.Caption = "Each line is one run."; !oneByOne && p.Runs > 1 {
		f.Caption = fmt.Sprintf("The mean of %d runs, in a band of one standard deviation.", p.Runs)
	}
	f.Caption += " As in the paper, the start is left out."
	if p.CurveSamples > 0 {
		f.Caption += fmt.Sprintf(" Each point reads at most %d samples.", p.CurveSamples)
	}
	for _, c := range o.state.contenders {
		var longest []float64
		var runs [][]float64
		for _, r := range c.runs {
			shown := slices.DeleteFunc(slices.Clone(r.Curve), p.hides)
			epochs := collect(shown, func(p point) float64 { return p.Epoch })
			values := collect(shown, func(p point) float64 { return float64(value(p)) })
			switch {
			case oneByOne:
				f.Series = append(f.Series, report.Series{Name: c.chosen.Name, X: epochs, Y: values, Style: report.Thin})
			case !r.diverged():
				longest, runs = epochs, append(runs, values)
			}
		}
		if !oneByOne {
			f.Series = append(f.Series, report.Spread(c.chosen.Name, longest, runs))
		}
	}
	return f
}

// hides is true in the first tenth of a run, or of the first epoch for logistic regression.
func (p *Design) hides(at point) bool {
	return at.Step*10 < p.Steps && (!p.linear() || at.Epoch < 0.1)
}

// caseFigures shows which case the steps fell in, for the optimizers that have cases.
func (o *Outcome) caseFigures() []report.Figure {
	var figures []report.Figure
	var shares []report.Cases
	for i, c := range o.state.contenders {
		if t := c.runs[0].Trace; t != nil && t.fits() {
			f := report.GradientNorm("norm-"+c.chosen.Name, t.Norms, t.Low, t.High)
			f.Title = fmt.Sprintf("%s: gradient norm in the first run of %s", o.Name, c.chosen.Name)
			figures = append(figures, f)
			shares = append(shares, report.Cases{Label: c.chosen.Name, Counts: o.Optimizers[i].Cases})
		}
	}
	if len(shares) > 0 {
		figures = append(figures, report.CaseShares("cases", shares))
	}
	return figures
}

// fits is false for a trace from a damaged file, whose edges do not match its norms.
func (t *trace) fits() bool {
	fits := func(edge []float64) bool { return len(edge) <= 1 || len(edge) == len(t.Norms) }
	return fits(t.Low) && fits(t.High)
}

// sensitivity plots the measure that selects against α.
func (o *Outcome) sensitivity() report.Figure {
	var trials []report.Trial
	for _, s := range o.Optimizers {
		for _, c := range s.Search {
			value := c.Accuracy
			if o.SelectedBy == ByLoss {
				value = c.Loss
			}
			trials = append(trials, report.Trial{Method: s.Name, Alpha: c.Alpha, Value: float64(value), Diverged: math.IsNaN(float64(value))})
		}
	}
	y := report.Axis{Label: o.SelectedOn + " " + o.SelectedBy, Percent: o.SelectedBy == ByAccuracy, Log: o.SelectedBy == ByLoss}
	f := report.Sensitivity("sensitivity", y, trials)
	f.Title = o.Name + ": sensitivity to α"
	return f
}
