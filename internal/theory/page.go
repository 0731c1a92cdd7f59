package theory

import (
	"fmt"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/report"
)

// WriteReport writes the plots and the page into dir, and returns the page's path.
func (r *Result) WriteReport(dir string) (string, error) {
	summary := report.Section{
		Text: []string{
			fmt.Sprintf("Each expectation is the mean of %d runs from seed %d, taken with the program's own step rule and schedules. "+
				"A bound holds if that mean is under it at every step.", r.Runs, r.Seed),
			"gap_k is E f(x_k) − f*, and D(h) = γ1 − h(γ1 − γ2). The gradient noise is unbiased and skewed. " +
				"The bounds and conditions are the paper's, with its misprints corrected.",
		},
		Tables: []report.Table{r.TheoremTable()},
	}
	if failures := r.Failures(); len(failures) > 0 {
		summary.Warning = "These checks fail: " + strings.Join(failures, ", ") + "."
	}
	page := report.Page{Title: "TRish: the theory, measured", Sections: []report.Section{summary, r.counterExampleSection()}}
	for _, check := range r.Theorems {
		page.Sections = append(page.Sections, check.section())
	}
	return report.Write(dir, page)
}

// TheoremTable has a row for each theorem.
func (r *Result) TheoremTable() report.Table {
	table := report.Table{Header: []string{"Check", "Steps", "Last mean", "Last bound", "Mean/bound, at most", "Result"}}
	for _, c := range r.Theorems {
		result := "holds"
		if c.BrokenAt > 0 {
			result = fmt.Sprintf("BROKEN at step %d", c.BrokenAt)
		} else if !c.Holds {
			result = "CONDITION NOT MET"
		}
		table.Rows = append(table.Rows, []string{
			c.Title, fmt.Sprint(c.Steps), fmt.Sprintf("%.3g", c.Measured[c.Steps-1]), fmt.Sprintf("%.3g", c.Bound[c.Steps-1]),
			fmt.Sprintf("%.2f", c.GreatestRatio), result,
		})
	}
	return table
}

// CounterExampleTable has a row for each rule.
func (r *Result) CounterExampleTable() report.Table {
	table := report.Table{Header: []string{"Counter-example", "Expected step/α", "Should be", "Result"}}
	for _, d := range r.CounterExample {
		table.Rows = append(table.Rows, []string{
			d.Rule, fmt.Sprintf("%+.4f", d.Exact), fmt.Sprintf("%+.4f", d.Stated), holdsOrFails(d.Holds),
		})
	}
	return table
}

func holdsOrFails(holds bool) string {
	if holds {
		return "holds"
	}
	return "FAILS"
}

func (r *Result) counterExampleSection() report.Section {
	figure := report.Figure{
		Name: "counter-example", Title: "Normalising every step can climb",
		Caption: "Solid lines are the means of the runs, and dashed lines the expectations.",
		X:       report.Axis{Label: "steps"}, Y: report.Axis{Label: "f/α"},
	}
	for _, d := range r.CounterExample {
		steps, means := curve(d.Measured, 0)
		end := float64(len(steps) - 1)
		figure.Series = append(figure.Series,
			report.Series{Name: d.Rule, X: steps, Y: means},
			report.Series{Name: d.Rule, X: []float64{0, end}, Y: []float64{0, end * d.Stated}, Style: report.Dashed})
	}
	return report.Section{
		Heading: "The counter-example",
		Text: []string{"Let f(x) = x, and let g be 6 with probability 1/3 and −3/2 otherwise. Its mean is the true gradient, " +
			"but its sign is mostly wrong. The paper misprints one of TRish's two expected steps as −α/6."},
		Tables:  []report.Table{r.CounterExampleTable()},
		Figures: []report.Figure{figure},
	}
}

func (c Check) section() report.Section {
	var constants []string
	for _, constant := range c.Constants {
		constants = append(constants, fmt.Sprintf("%s\u00a0=\u00a0%.4g", constant.Name, constant.Value))
	}
	conditions := report.Table{Header: []string{"Condition", "Left", "Right", "Result"}}
	for _, condition := range c.Conditions {
		conditions.Rows = append(conditions.Rows, []string{
			condition.Text, fmt.Sprintf("%.4g", condition.Left), fmt.Sprintf("%.4g", condition.Right), holdsOrFails(condition.Holds),
		})
	}
	steps, means := curve(c.Measured, 1)
	_, bound := curve(c.Bound, 1)
	total := float64(max(c.Cases[0]+c.Cases[1]+c.Cases[2], 1)) / 100
	linearRate := c.Name == "theorem-1" || c.Name == "theorem-4"
	return report.Section{
		Heading: c.Title,
		Text:    []string{c.Claim, "Here " + c.Problem + ".", strings.Join(constants, ", ") + "."},
		Tables:  []report.Table{conditions},
		Figures: []report.Figure{{
			Name: c.Name, Title: c.Title,
			Caption: fmt.Sprintf("Steps in cases 1, 2 and 3: %.1f%%, %.1f%% and %.1f%%.",
				float64(c.Cases[0])/total, float64(c.Cases[1])/total, float64(c.Cases[2])/total),
			X: report.Axis{Label: "step k", Log: !linearRate},
			Y: report.Axis{Label: c.Quantity, Log: c.Quantity != string(weightedSum)},
			Series: []report.Series{
				{Name: "measured", X: steps, Y: means},
				{Name: "bound", X: steps, Y: bound, Style: report.Dashed},
			},
		}},
	}
}

func curve(values []metrics.Number, first int) (x, y []float64) {
	for i, v := range values {
		x, y = append(x, float64(first+i)), append(y, float64(v))
	}
	return x, y
}
