package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/task"
)

const (
	// maxTabled is the most classes in the table.
	maxTabled = 30
	// The ROC plot names the namedCurves classes of lowest AUC, and draws maxCurves in all.
	namedCurves, maxCurves = 6, 30
	// Above crowdedAUC, the curves would crowd into the corner of a linear plot.
	crowdedAUC      = 0.97
	calibrationBins = 10
)

// scoreSections show what a finished run's model makes of its test data.
func (r loggedRun) scoreSections() []Section {
	if r.Results.Task == task.Regression {
		return r.errorSections()
	}
	s, on := r.scores()
	scores := Section{Heading: "Scores " + on}
	switch {
	case r.unscored != nil && s == nil:
		scores.Text = []string{fmt.Sprintf("The scores of each class, the confusion matrix, the ROC and calibration curves and any pictures are left out, since %v.", r.unscored)}
		return []Section{scores}
	case r.unscored != nil:
		scores.Text = []string{fmt.Sprintf("These scores are from run.json. The ROC and calibration curves and any pictures are left out, since %v.", r.unscored)}
	case s == nil:
		return nil
	case r.scored != nil && r.scored.Samples < r.Results.TestEvaluated:
		what := "The curves and any pictures"
		if s == r.scored.Scores {
			what = "These scores"
		}
		scores.Text = []string{fmt.Sprintf("%s come from %s of the %s test samples, to save time. report --eval-samples N reads more.",
			what, grouped(r.scored.Samples), grouped(r.Results.TestEvaluated))}
	}
	var curves []Figure
	var pictures []Section
	if r.scored != nil {
		t := r.scored.Tally.(*task.ClassTally).Tally
		curves = append(rocFigures(t, r.scored.Scores), calibrationFigure(t, r.scored.file.Classes))
		pictures = r.scored.pictureSections(t)
	}
	if s.HasMatrix() {
		scores.Figures = []Figure{confusionFigure(s)}
	} else {
		scores.Text = append(scores.Text, "The classes are too many for a confusion matrix.")
	}
	// A short table stands beside the matrix, and a long one beside the curves.
	second := Section{Figures: curves}
	if tables := []Table{classTable(s)}; len(s.PerClass) > narrowMatrixClasses {
		second.Tables, second.stacked = tables, true
	} else {
		scores.Tables = tables
	}
	return append([]Section{scores, second}, pictures...)
}

// scores returns those of the test data, or in a run with none those of its validation, or nil.
// It prefers those in run.json, which the first release did not write.
func (r loggedRun) scores() (s *metrics.Scores, on string) {
	switch results := r.Results; {
	case r.scored != nil && (results.Scores == nil || results.Confusion == nil && r.scored.Confusion != nil):
		return r.scored.Scores, "on the test data"
	case r.Data.TestRows == 0 && results.CrossValidation != nil:
		return results.CrossValidation.Scores, "by cross-validation"
	case r.Data.TestRows == 0 && results.Validation != nil:
		return results.Validation.Scores, "on the validation data"
	default:
		return results.Scores, "on the test data"
	}
}

func classTable(s *metrics.Scores) Table {
	table, classes := Table{Header: []string{"class", "samples", "precision", "recall", "F1", "AUC"}}, s.PerClass
	if len(classes) > maxTabled {
		classes = s.LowestRecalls(maxTabled)
		table.Caption = fmt.Sprintf("The %d of lowest recall among %s classes", len(classes), grouped(len(s.PerClass)))
	}
	for _, c := range classes {
		table.Rows = append(table.Rows, []string{
			c.Class, grouped(c.Support), percent(float64(c.Precision)), percent(float64(c.Recall)), decimal(float64(c.F1)), decimal(float64(c.AUC)),
		})
	}
	return table
}

// rocFigures returns the plot of the tally, whose scores are s, or none if no class has a curve.
func rocFigures(t *metrics.Tally, s *metrics.Scores) []Figure {
	var classes []int
	for class, c := range s.PerClass {
		if finite(float64(c.AUC)) && (len(s.PerClass) > 2 || class == 1) {
			classes = append(classes, class)
		}
	}
	if len(classes) == 0 {
		return nil
	}
	slices.SortStableFunc(classes, func(a, b int) int { return cmp.Compare(s.PerClass[a].AUC, s.PerClass[b].AUC) })
	f := Figure{
		Name: "roc", Title: "ROC curve", square: true,
		X: Axis{Label: "false positive rate", Percent: true, Min: -0.02, Max: 1.02}, Y: Axis{Label: "recall: true positive rate", Percent: true, Min: -0.02, Max: 1.02},
		Caption: "What each threshold would find of a class, against what it would take for it wrongly. The upper left is best.",
	}
	// A rate of 0 has no place on a logarithmic axis, so it stands at the left edge, below that of one sample.
	least := 0.0
	if s.AUC > crowdedAUC && s.AUC < 1 && t.Len() >= 200 {
		least = 0.7 / float64(t.Len())
		f.X = Axis{Label: "false positive rate, on a logarithmic scale", Percent: true, Log: true, Min: least, Max: 1.1}
	}
	var named, others []Series
	for rank, class := range classes[:min(len(classes), maxCurves)] {
		x, y := t.ROC(class)
		if least > 0 {
			lastZero := slices.IndexFunc(x, func(rate float64) bool { return rate > 0 }) - 1
			x, y = x[lastZero:], y[lastZero:]
			x[0] = least
		}
		if c := s.PerClass[class]; rank < namedCurves {
			named = append(named, Series{Name: fmt.Sprintf("%s: AUC %.4f", shortened(c.Class), c.AUC), X: x, Y: y})
		} else {
			others = append(others, Series{Name: "classes of higher AUC", X: x, Y: y, Style: Thin, color: axisInk, behind: true})
		}
	}
	f.Series = slices.Concat(named, others, []Series{diagonal("chance", least)})
	if len(s.PerClass) > 2 {
		f.Title = "ROC curves, each class against the rest"
		return []Figure{f}
	}
	first, second := s.PerClass[0], s.PerClass[1]
	f.Series = append(f.Series, Series{
		Name: "the model's answers", X: []float64{max(1-float64(first.Recall), least)}, Y: []float64{float64(second.Recall)},
		Style: Marked, color: palette[1], pen: pen{rank: 1, unbroken: true},
	})
	return []Figure{f}
}

// diagonal is the line y = x, in enough points for a logarithmic axis that begins at least.
func diagonal(name string, least float64) Series {
	x := []float64{0, 1}
	if least > 0 {
		x = x[:0]
		for power := 64.0; power >= 0; power-- {
			x = append(x, math.Pow(least, power/64))
		}
	}
	return Series{Name: name, X: x, Y: x, Style: Dashed, color: referenceInk, behind: true}
}

func calibrationFigure(t *metrics.Tally, classes []string) Figure {
	f := Figure{
		Name: "calibration", Title: "Calibration", square: true,
		X: Axis{Label: "probability of the predicted class"}, Y: Axis{Label: "share that is right"},
		Caption: "The samples in ten bins of probability, with 95% intervals, which are wide where a bin holds few. Below the diagonal, the probabilities are too high.",
	}
	if len(classes) == 2 {
		f.X.Label, f.Y.Label = "probability of "+classes[1], "share that is "+classes[1]
	}
	for _, a := range []*Axis{&f.X, &f.Y} {
		a.Percent, a.Min, a.Max = true, -0.02, 1.02
	}
	s := Series{Name: "the model", Style: Marked, color: palette[0]}
	for _, bin := range t.Calibration(calibrationBins) {
		low, high := metrics.Wilson(bin.Frequency, float64(bin.Samples))
		s.X, s.Y, s.Low, s.High = append(s.X, bin.Probability), append(s.Y, bin.Frequency), append(s.Low, low), append(s.High, high)
	}
	f.Series = []Series{s, diagonal("perfect", 0)}
	return f
}

// shortened keeps both ends of a long name.
func shortened(name string) string {
	const each = 12
	if runes := []rune(name); len(runes) > 2*each+1 {
		return string(runes[:each]) + "…" + string(runes[len(runes)-each:])
	}
	return name
}
