package report

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/explain"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/score"
)

const (
	rankedColumns, leadingColumns = 12, 4
	// mostEffectCurves is how many classes a column's figure follows: those that it moves most.
	mostEffectCurves = 4
)

// columnSections show which columns a model goes by, and how. A model of pictures has none.
func (s *scoring) columnSections(data *rundata.TestData) ([]Section, error) {
	scorer := score.OnCPU(s.file)
	ranking, err := explain.Rank(scorer, data.Split)
	if errors.Is(err, explain.ErrNoColumns) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	section := Section{Heading: "What the model goes by"}
	if len(ranking.Columns) > 1 {
		section.Figures = []Figure{importanceFigure(ranking)}
	}
	for _, c := range ranking.Columns[:min(len(ranking.Columns), leadingColumns)] {
		effect, err := explain.EffectOf(scorer, data.Split, c, data.Cells)
		if err != nil {
			return nil, err
		} else if effect != nil && c.Importance > 2*c.Spread {
			section.Figures = append(section.Figures, effectFigure(effect, s.file.Classes))
		}
	}
	words, err := explain.TellingWords(scorer, ranking, data.Cells)
	telling := Table{Caption: "The words that most speak for each answer", Header: []string{"column", "for", "words"}}
	for _, t := range words[:min(len(words), maxTabled)] {
		telling.Rows = append(telling.Rows, []string{t.Column, t.For, strings.Join(t.Words, ", ")})
	}
	if len(words) == 0 {
		return []Section{section}, err
	}
	return []Section{section, {Tables: []Table{telling}}}, err
}

func importanceFigure(r explain.Ranking) Figure {
	f := Figure{
		Name: "importance", Title: "How much each column matters", X: Axis{Label: "rise of the " + r.Measure + " when it is shuffled"},
		Caption: fmt.Sprintf("On %s test rows, with the deviation over five shuffles. Columns that repeat each other share their importance.", grouped(r.Rows)),
	}
	for _, c := range r.Columns[:min(len(r.Columns), rankedColumns)] {
		f.ranked = append(f.ranked, rankedBar{c.Name, c.Importance, c.Spread})
	}
	return f
}

func effectFigure(e *explain.Effect, classes []string) Figure {
	f := Figure{
		Name: "effect-" + e.Column, Title: "The answer by " + e.Column,
		Caption: "The mean answer if every test row had this value. It shows the model, and no cause.",
	}
	of := func(class int) []float64 {
		return column(e.Means, func(means []float64) float64 { return means[class] })
	}
	shown := []int{max(len(classes)-1, 0)}
	if len(classes) > 2 {
		reach := func(class int) float64 { return slices.Max(of(class)) - slices.Min(of(class)) }
		shown = slices.SortedStableFunc(slices.Values(sample.All(len(classes))), func(a, b int) int { return cmp.Compare(reach(b), reach(a)) })
		shown = shown[:min(len(shown), mostEffectCurves)]
	}
	answer := Axis{Label: "predicted value"}
	if len(classes) > 0 {
		answer = Axis{Label: "probability of " + shortened(classes[shown[0]]), Percent: true}
	}
	if e.Numbers == nil {
		for i, name := range e.Names {
			f.ranked = append(f.ranked, rankedBar{name: name, value: e.Means[i][shown[0]]})
		}
		f.X = answer
		return f
	}
	f.X, f.Y = Axis{Label: e.Column}, answer
	for _, class := range shown {
		s := Series{X: e.Numbers, Y: of(class), Style: Marked}
		if len(shown) > 1 {
			s.Name, f.Y.Label = shortened(classes[class]), "probability"
		}
		f.Series = append(f.Series, s)
	}
	return f
}
