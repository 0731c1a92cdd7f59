package report

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/trish"
)

func column[T any](rows []T, value func(T) float64) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = value(row)
	}
	return values
}

// logDecades is a factor of 20.
const logDecades = 1.3

// axisFor takes a log scale where the values span more than logDecades.
func axisFor(label string, series []Series) Axis {
	logs := emptySpan()
	for _, s := range series {
		logs.include(Axis{Log: true}, s.Y)
	}
	return Axis{Label: label, Log: logs.high-logs.low > logDecades}
}

// split is a part of the data that evaluations read. Its score is NaN in a run that lacks it.
type split struct {
	name  string
	score func(run.Metric) engine.Score
}

var splits = []split{
	{"training", func(m run.Metric) engine.Score { return m.Train }},
	{"test", func(m run.Metric) engine.Score { return m.Test }},
	{"validation", func(m run.Metric) engine.Score {
		if m.Validation == nil {
			return engine.Score{Loss: math.NaN(), Accuracy: math.NaN()}
		}
		return *m.Validation
	}},
}

func (s split) loss(m run.Metric) float64     { return s.score(m).Loss }
func (s split) accuracy(m run.Metric) float64 { return s.score(m).Accuracy }

func (r loggedRun) stepNumbers() []float64 {
	return column(r.steps, func(s run.Step) float64 { return float64(s.Step) })
}

// evaluated returns the curve of each split that has one.
func (r loggedRun) evaluated(value func(split, run.Metric) float64) (series []Series) {
	const mostMarked = 30
	x := column(r.metrics, func(m run.Metric) float64 { return float64(m.Step) })
	for i, split := range splits {
		s := Series{X: x, Y: column(r.metrics, func(m run.Metric) float64 { return value(split, m) })}
		switch {
		case !slices.ContainsFunc(s.Y, finite):
			continue
		case len(x) <= mostMarked:
			s.Style = Marked
		case len(x) >= 3*means:
			series = append(series, faint("", x, s.Y, palette[i]))
			s = localMeans(x, s.Y, means)
			s.Low, s.High = nil, nil
		}
		s.Name, s.color, s.pen = split.name, palette[i], pen{rank: i, among: len(splits)}
		series = append(series, s)
	}
	return series
}

// withKeptStep adds an upright line at the step whose weights validation picked.
func (r loggedRun) withKeptStep(series []Series) []Series {
	values := emptySpan()
	for _, s := range series {
		values.include(Axis{}, slices.DeleteFunc(slices.Clone(s.Y), func(y float64) bool { return y <= 0 }))
	}
	if r.Results.BestStep == nil || values.empty() {
		return series
	}
	x := float64(*r.Results.BestStep)
	return append(series, Series{Name: "kept", X: []float64{x, x}, Y: []float64{values.low, values.high}, Style: Dashed, color: referenceInk, behind: true})
}

func (r loggedRun) learningFigures() []Figure {
	steps := Axis{Label: "step", Max: float64(max(r.taken(), r.Results.DivergedAt)) * 1.015}
	// The single batches have a figure of their own, since their range would flatten the evaluations.
	batches := Series{Name: "batches", X: r.stepNumbers(), Y: column(r.steps, func(s run.Step) float64 { return s.Loss })}
	if len(r.steps) > means {
		batches = localMeans(batches.X, batches.Y, means/2)
		batches.Name, batches.Low, batches.High = "batches, as local means", nil, nil
	}
	batches.color, batches.behind = axisInk, true
	losses := r.withKeptStep(append(r.evaluated(split.loss), batches))
	if r.Results.Status == run.Diverged {
		losses = append(losses, Series{X: []float64{float64(r.Results.DivergedAt)}, Style: failed, color: greyInk})
	}
	accuracy := Figure{Name: "accuracy", Title: "Accuracy", X: steps, Y: Axis{Label: "accuracy", Percent: true}, Series: r.withKeptStep(r.evaluated(split.accuracy))}
	if len(r.metrics) < 6 {
		accuracy.Caption = "For a finer curve, train with --eval-every STEPS."
	}
	figures := []Figure{{Name: "loss", Title: "Loss", X: steps, Y: axisFor("loss", losses), Series: losses}}
	if r.Results.Task != task.Regression {
		figures = append(figures, accuracy)
	}
	return figures
}

func (r loggedRun) stepFigures() []Figure {
	var low, high []float64
	if r.Settings.Gamma1 > 0 {
		low = column(r.steps, func(s run.Step) float64 { return 1 / s.Gamma1 })
	}
	if r.Settings.Gamma2 > 0 || r.Settings.Schedule.Eta > 0 {
		high = column(r.steps, func(s run.Step) float64 { return 1 / s.Gamma2 })
	}
	steps := r.stepNumbers()
	lengths := append(
		noisy("step length", steps, column(r.steps, func(s run.Step) float64 { return s.Length }), palette[0]),
		Series{Name: "α", X: steps, Y: column(r.steps, func(s run.Step) float64 { return s.Alpha }), Style: Dashed, color: palette[1]},
	)
	losses := noisy("batch loss", steps, column(r.steps, func(s run.Step) float64 { return s.Loss }), palette[0])
	figures := []Figure{
		{Name: "batch-loss", Title: "Loss of each batch", X: Axis{Label: "step"}, Y: axisFor("loss", losses), Series: losses},
		gradientNorm("gradient-norm", steps, column(r.steps, func(s run.Step) float64 { return s.Norm }), low, high),
		{Name: "step-length", Title: "Step length", X: Axis{Label: "step"}, Y: axisFor("distance moved", lengths), Series: lengths},
	}
	if cases := r.caseRows(); cases[0].Counts != [3]int{} {
		figures = append(figures, CaseShares("cases", cases))
	}
	if r.Settings.Growth.Kind != recipe.NoGrowth {
		sizes := []Series{{X: steps, Y: column(r.steps, func(s run.Step) float64 { return float64(s.Samples) })}}
		figures = append(figures, Figure{Name: "batch-size", Title: "Batch size", X: Axis{Label: "step"}, Y: axisFor("samples", sizes), Series: sizes})
	}
	return figures
}

// caseRows counts the cases of the whole run, and then of each fifth.
func (r loggedRun) caseRows() []Cases {
	const parts = 5
	count := func(label string, steps []run.Step) Cases {
		row := Cases{Label: label}
		for _, step := range steps {
			if step.Case != 0 {
				row.Counts[step.Case-trish.Small]++
			}
		}
		return row
	}
	rows := []Cases{count("all steps", r.steps)}
	for part, n := 0, len(r.steps); part < parts && n >= 2*parts; part++ {
		from, to := part*n/parts, (part+1)*n/parts
		rows = append(rows, count(grouped(r.steps[from].Step)+" to "+grouped(r.steps[to-1].Step), r.steps[from:to]))
	}
	return rows
}
