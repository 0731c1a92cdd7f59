package report

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/feature"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/model"
)

// mostLogBytes is what a report reads of steps.csv: some 500,000 rows. It reads a third as much of metrics.csv.
const mostLogBytes = 48 << 20

const sampledNote = "A log is too long to read whole, so its plots come from evenly spaced parts of it, and may miss a peak."

// loggedRun is what a run directory holds.
type loggedRun struct {
	*run.Record
	dir     string
	steps   []run.Step
	metrics []run.Metric
	// sampled says that a log was not read whole.
	sampled bool
	// scored is nil where the model was not applied again. unscored says why, if it should have been.
	scored   *scoring
	unscored error
}

func readRun(dir string, mostBytes int64) (r loggedRun, err error) {
	if r.Record, err = run.ReadRun(dir); err != nil {
		return r, err
	}
	// A run that was killed as it began may have no logs.
	needed := func(err error) bool {
		return err != nil && (r.Results.Status != run.Running || !errors.Is(err, fs.ErrNotExist))
	}
	var sampledSteps, sampledMetrics bool
	if r.steps, sampledSteps, err = run.SampleSteps(dir, mostBytes); needed(err) {
		return r, err
	}
	if r.metrics, sampledMetrics, err = run.SampleMetrics(dir, mostBytes/3); needed(err) {
		return r, err
	}
	r.dir, r.sampled = dir, sampledSteps || sampledMetrics
	return r, nil
}

// WriteRun writes into out the report of the run in dir, however far it has come, and returns the page's path.
// It scores so many test samples, or for 0 those that take about a second. note is told what is left out.
func WriteRun(ctx context.Context, dir, out string, samples int, note func(string)) (string, error) {
	r, err := readRun(dir, mostLogBytes)
	if err != nil {
		return "", err
	}
	if r.Results.Status == run.Done && r.Data.TestRows > 0 {
		if r.scored, r.unscored = r.score(ctx, samples); ctx.Err() != nil {
			return "", ctx.Err()
		} else if r.unscored != nil {
			note(fmt.Sprintf("The report leaves out what needs the model and its test data, since %v.", r.unscored))
		}
	}
	page := r.page()
	if r.Settings.Data.Dataset == "" && slices.ContainsFunc(page.Sections, func(s Section) bool { return len(s.Pictures) > 0 }) {
		note("The report holds some of your pictures, so mind whom you send it to.")
	}
	path, err := Write(out, page)
	if err == nil {
		removeOtherPlots(out, page, "confusion", "roc", "calibration", "predicted", "residuals", "accuracy", "importance")
	}
	return path, err
}

func (r loggedRun) page() Page {
	page := Page{Title: r.Data.Name, Sections: []Section{{Text: []string{r.purpose()}}, {Facts: r.facts()}}}
	for _, warning := range append([]string{r.warning()}, r.warnings()...) {
		page.Sections = append(page.Sections, Section{Warning: warning})
	}
	if page.Sections = append(page.Sections, r.scoreSections()...); r.scored != nil {
		page.Sections = append(page.Sections, r.scored.columns...)
	}
	page.Sections = append(page.Sections, Section{Heading: "Training by " + r.optimizer(), Facts: r.trainingFacts()})
	if len(r.steps) > 0 {
		learning := Section{Heading: "Loss and accuracy", Figures: r.learningFigures()}
		if r.sampled {
			learning.Text = []string{sampledNote}
		}
		page.Sections = append(page.Sections, learning, Section{Heading: "Steps", Figures: r.stepFigures()})
	}
	page.Sections = append(page.Sections, Section{Heading: "Settings", Tables: []Table{r.settingsTable()}})
	if len(r.metrics) > 0 {
		page.Sections = append(page.Sections, Section{Heading: "Evaluations", Tables: []Table{r.metricsTable()}})
	}
	return page
}

// purpose says what is predicted from what.
func (r loggedRun) purpose() string {
	const mostNamed = 8
	label, inputs := "the label", grouped(r.Data.Features)+" features"
	if r.scored != nil {
		var names []string
		e := r.scored.file.Encoding
		for _, run := range feature.InputsOf(e, r.scored.file.Net.Spec.Input) {
			names = append(names, run.Name)
		}
		if at := slices.IndexFunc(e.Columns, func(c model.Column) bool { return c.Role == model.LabelColumn && c.Name != "" }); at >= 0 {
			label = strconv.Quote(e.Columns[at].Name)
		}
		switch {
		case e.Kind == model.ImageInput && len(names) <= 1:
			inputs = "a picture"
		case len(names) > mostNamed:
			inputs = fmt.Sprintf("%s and %d more columns", strings.Join(names[:mostNamed], ", "), len(names)-mostNamed)
		case len(names) > 0:
			inputs = strings.Join(names, ", ")
		}
	}
	kind := fmt.Sprintf("one of %s classes", grouped(len(r.Data.Classes)))
	if r.Results.Task == task.Regression {
		kind = "a quantity"
	}
	text := fmt.Sprintf("The model predicts %s, %s, from %s.", label, kind, inputs)
	if r.Data.TestRows > 0 {
		text += fmt.Sprintf(" It is scored on %s samples, after learning from %s.", grouped(r.Data.TestRows), grouped(r.Data.TrainRows))
	}
	return text
}

// warnings are the record's. One of the first release has no scores, so its come from scoring it again.
func (r loggedRun) warnings() []string {
	summary := r.Results
	if r.scored != nil && summary.Scores == nil {
		summary.Scores = r.scored.Scores
	}
	return summary.Warnings()
}

// taken is the number of steps that are logged.
func (r loggedRun) taken() int {
	if len(r.steps) == 0 {
		return 0
	}
	return r.steps[len(r.steps)-1].Step
}

func (r loggedRun) optimizer() string {
	return strings.Replace(string(r.Settings.Optimizer.Kind), "trish", "TRish", 1)
}

func (r loggedRun) warning() string {
	taken := fmt.Sprintf("%s of %s steps", grouped(r.taken()), grouped(r.PlannedSteps))
	switch r.Results.Status {
	case run.Diverged:
		return fmt.Sprintf("The run diverged at step %s, where the gradient, the loss or a weight was NaN or infinite. Try a smaller --alpha.",
			grouped(r.Results.DivergedAt))
	case run.Interrupted:
		return "The run was interrupted after " + taken + ". train --resume continues it."
	case run.Running:
		return "The run has not ended: it has logged " + taken + ". If it is no longer running, train --resume continues it."
	case run.Done:
	}
	if r.Data.TestRows == 0 {
		return "The run has no test data, since it trained on every row."
	}
	if len(r.steps) == 0 {
		return "The run took no steps. These figures are those of the initial weights."
	}
	return ""
}
