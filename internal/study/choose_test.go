package study

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/recipe"
)

// requested is the design as a command makes it that gives its model and length, and these flags.
func requested(design Design, given ...string) Design {
	design.Request = &recipe.Request{Settings: design.Settings, Given: given}
	if !design.Request.Has("sampling") {
		design.Request.Sampling = ""
	}
	return design
}

func TestAStudyKeepsWhatItBeganWith(t *testing.T) {
	old := t.TempDir()
	opened(t, testPlan(t, Compare, "trish"), blobs(1), old)
	for name, c := range map[string]struct {
		dir, given string
		batch      int
		want       string
	}{
		"new":             {t.TempDir(), "", 16, "continuous linear 2"},
		"begun before":    {old, "", 16, "shuffle  0"},
		"given":           {t.TempDir(), "sampling", 16, "shuffle linear 2"},
		"all in one step": {t.TempDir(), "", 1000, "shuffle linear 2"},
	} {
		design := testPlan(t, Compare, "trish")
		design.Settings.BatchSize = c.batch
		opened(t, requested(design, c.given), blobs(1), c.dir)
		stored := must(readManifest(c.dir))(t).Design
		if got := fmt.Sprintf("%s %s %g", stored.Settings.Sampling, stored.Settings.Schedule.Kind, stored.Optimizers[0].MaxRadius); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestMoreRunsKeepTheTrialsAndGiveTheLongerStudy(t *testing.T) {
	withRuns := func(runs int, dir string, given ...string) *Study {
		design := testPlan(t, Compare, "sgd", "adam:alpha=0.1")
		design.Runs, design.Search.Budget, design.Command = runs, 2, "trish-gpu compare"
		if runs == 4 {
			design.Command += " --runs 4"
		}
		return opened(t, requested(design, given...), blobs(1), dir)
	}
	dir := t.TempDir()
	trials(t, withRuns(2, dir), quietly(1, Shard{}))
	s := withRuns(4, dir, "runs")
	if left := must(s.advance())(t).ready; len(left) != 4 {
		t.Errorf("these are left: %v", left)
	}
	want := asJSON(t, trials(t, withRuns(4, t.TempDir(), "runs"), quietly(1, Shard{})))
	// The first command, which gave no --runs, still continues it.
	for _, s := range []*Study{s, withRuns(2, dir)} {
		if got := asJSON(t, trials(t, s, quietly(1, Shard{}))); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestMoreRunsLeaveTheGridOfAReproduction(t *testing.T) {
	began := testPlan(t, Reproduce, "trish", "sgd")
	began.Settings.Model = "logistic"
	for _, runs := range []int{3, 5, 9, 9} {
		design := began
		design.Runs, design.Probes = runs, 0
		if design.inherit(&began); design.probes() != 3 {
			t.Errorf("with %d runs, G comes from %d", runs, design.probes())
		}
		began = design
	}
}

func TestAnOutlierSpoilsNeitherGNorTheSearch(t *testing.T) {
	outcome := func(outlier int) *Outcome {
		design, data := testPlan(t, Compare, "trish"), blobs(1)
		if design.Settings.Model, design.Search.By = "logistic", ByLoss; outlier >= 0 {
			data.Train.Dense[4*outlier] = 999999
		}
		return trials(t, opened(t, requested(design), data, t.TempDir()), quietly(1, Shard{}))
	}
	want := outcome(-1)
	for row := range 6 {
		got := outcome(row)
		if !(math.Abs(float64(got.MeanNorm/want.MeanNorm)-1) < 0.2 && got.Optimizers[0].TestAccuracy.Mean > want.Optimizers[0].TestAccuracy.Mean-0.05) {
			t.Errorf("with an outlier in row %d:\n%s\nand without:\n%s", row, got, want)
		}
	}
}

func TestAStudyLeavesItsDirectoryToTheOneThatTookIt(t *testing.T) {
	design, dir := testPlan(t, Compare, "sgd"), filepath.Join(t.TempDir(), "study")
	design.Search.Budget = 2
	want := trials(t, opened(t, design, blobs(1), t.TempDir()), quietly(1, Shard{}))
	s, o, made := opened(t, design, blobs(1), dir), quietly(1, Shard{}), 0
	var other string
	o.Progress = func(done, _ int) {
		if done < made {
			t.Errorf("of %d trials, %d are left", made, done)
		}
		if made = done; done == 2 && other == "" {
			if err := os.RemoveAll(dir); err != nil {
				t.Error(err)
			}
			// Its trials have the same names and parameters.
			other = asJSON(t, trials(t, opened(t, design, blobs(2), dir), quietly(1, Shard{})))
		}
	}
	got := must(s.Run(t.Context(), o))(t)
	if got.Dir != dir+"-rescued-1" || got.String() != want.String() {
		t.Errorf("%s has\n%s\nwant\n%s", got.Dir, got, want)
	}
	if _, err := os.Stat(filepath.Join(dir, outcomeFile)); err == nil || asJSON(t, must(opened(t, design, blobs(2), dir).advance())(t).outcome("")) != other {
		t.Error("the other study has changed")
	}
}
