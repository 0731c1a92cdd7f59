package explain

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/model"
)

// Reason is how far one column has moved an answer: the probability of its class, or the quantity.
type Reason struct {
	Column string
	Moved  float64
}

// Why finds the reasons for a model's answers.
type Why struct {
	scorer  score.Scorer
	columns []feature.Inputs
}

// NewWhy refuses a model that has no columns to choose among.
func NewWhy(scorer score.Scorer) (*Why, error) {
	e := scorer.File.Encoding
	w := &Why{scorer, feature.InputsOf(e, scorer.File.Net.Spec.Input)}
	if len(w.columns) < 2 && e.Kind != model.SparseInput {
		return nil, errors.New("the model does not take several columns; for text, explain lists each class's telling words")
	}
	return w, nil
}

// Reasons returns the few columns without which a sample's answer would differ most. A column is
// left out by giving it inputs of 0, which stand for a typical number, and for no category or word.
func (w *Why) Reasons(samples *sample.Samples, row int, answer task.Answer) (reasons []Reason, err error) {
	const shown = 3
	columns := w.columns
	if e := w.scorer.File.Encoding; e.Kind == model.SparseInput && samples.Sparse != nil {
		inputs, _ := samples.Sparse.Row(row)
		for _, input := range inputs {
			columns = append(columns, feature.SparseInput(e, int(input)))
		}
	}
	n := len(columns)
	without := mixedEach(samples, slices.Repeat([]int{row}, n), slices.Repeat([]int{-1}, n), func(i int) model.Span { return columns[i].Span })
	clear(without.Labels)
	var other task.Answer
	answers, sizes := task.Of(w.scorer.File), map[string]float64{}
	err = w.scorer.Each(without, engine.First(n), func(i int, outputs []float32) error {
		answers.Answer(outputs, &other)
		moved := answer.Value - other.Value
		if sizes[columns[i].Name] = math.Abs(moved); len(other.Probabilities) > 0 {
			// A sure answer's probability hardly moves, so the odds give the order.
			p, q := answer.Probabilities[answer.Class], other.Probabilities[answer.Class]
			moved, sizes[columns[i].Name] = p-q, math.Abs(logOdds(p)-logOdds(q))
		}
		if sizes[columns[i].Name] > 0 {
			reasons = append(reasons, Reason{columns[i].Name, moved})
		}
		return nil
	})
	slices.SortStableFunc(reasons, func(a, b Reason) int { return cmp.Compare(sizes[b.Column], sizes[a.Column]) })
	return reasons[:min(len(reasons), shown)], err
}

func logOdds(p float64) float64 {
	const least = 1e-15
	return math.Log(max(p, least) / max(1-p, least))
}
