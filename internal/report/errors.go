package report

import (
	"fmt"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/task"
)

// mostDots keeps a scatter plot small.
const mostDots = 2000

func errorFacts(e *metrics.Errors) []Fact {
	if e == nil {
		return nil
	}
	return []Fact{
		{"RMSE", number(float64(e.RMSE), 4)}, {"RMSE of always answering the mean", number(float64(e.BaselineRMSE), 4)},
		{"MAE", number(float64(e.MAE), 4)}, {"MAE of the mean", number(float64(e.BaselineMAE), 4)},
		{"R²", fmt.Sprintf("%.4f", e.R2)}, {"labels within their 90% intervals", percent(float64(e.Coverage))},
	}
}

// errorSections show what a model of a quantity makes of its test data.
func (r loggedRun) errorSections() []Section {
	if r.unscored != nil {
		return []Section{{Text: []string{fmt.Sprintf("The plots of the errors are left out, since %v.", r.unscored)}}}
	}
	if r.scored == nil {
		return nil
	}
	t := r.scored.Tally.(*task.QuantityTally)
	var shown []metrics.Estimate
	for i := 0; i < t.Len(); i += (t.Len() + mostDots - 1) / mostDots {
		shown = append(shown, t.Estimates[i])
	}
	truth, value := column(shown, func(e metrics.Estimate) float64 { return e.True }), column(shown, func(e metrics.Estimate) float64 { return e.Value })
	both, predicted := emptySpan(), emptySpan()
	both.include(Axis{}, append(truth[:len(truth):len(truth)], value...))
	predicted.include(Axis{}, value)
	reference := func(name string, x, y []float64) Series {
		return Series{Name: name, X: x, Y: y, Style: Dashed, color: referenceInk, behind: true}
	}
	dots := func(x, y []float64) Series {
		return Series{Name: "test rows", X: x, Y: y, Style: Dots, color: faded(palette[0], math.Max(0.3, math.Min(1, 150/float64(len(x)))))}
	}
	ends := []float64{both.low, both.high}
	worst := Table{Caption: "The largest errors. eval --mistakes FILE lists them all", Header: []string{"input", "true", "predicted", "low", "high"}}
	for _, i := range t.Worst()[:min(t.Len(), 10)] {
		e := t.Estimates[i]
		worst.Rows = append(worst.Rows, []string{pictureName(r.scored.data.Name(i)), number(e.True, 6), number(e.Value, 6), number(e.Low, 6), number(e.High, 6)})
	}
	return []Section{{Heading: "Errors on the test data", Figures: []Figure{{
		Name: "predicted", Title: "Predicted against true", square: true, X: Axis{Label: "true value"}, Y: Axis{Label: "predicted value"},
		Series: []Series{dots(truth, value), reference("perfect", ends, ends)},
	}, {
		Name: "residuals", Title: "Residuals", square: true, X: Axis{Label: "predicted value"}, Y: Axis{Label: "true less predicted"},
		Caption: "A bend or a slope would be something that the model has missed.",
		Series: []Series{
			dots(value, column(shown, func(e metrics.Estimate) float64 { return e.True - e.Value })),
			reference("no error", []float64{predicted.low, predicted.high}, []float64{0, 0}),
		},
	}}}, {Tables: []Table{worst}}}
}
