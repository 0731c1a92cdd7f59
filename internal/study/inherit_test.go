package study

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/recipe"
)

// settled is the plan as a command with only these flags makes it.
func settled(plan Plan, dir string, given ...string) Plan {
	plan.Given = func(flag string) bool { return strings.Contains(strings.Join(given, " "), flag) }
	plan.Settle(dir)
	return plan
}

func TestOnlyANewStudyRunsOnPastAnEpoch(t *testing.T) {
	old := t.TempDir()
	opened(t, testPlan(t, Compare, "sgd"), blobs(1), old)
	for name, c := range map[string]struct {
		dir, given string
		change     func(*recipe.Settings)
		want       string
		version    int
	}{
		"new":             {t.TempDir(), "", func(*recipe.Settings) {}, "continuous", 3},
		"begun before":    {old, "", func(*recipe.Settings) {}, "shuffle", 1},
		"given":           {t.TempDir(), "sampling", func(*recipe.Settings) {}, "shuffle", 1},
		"all in one step": {t.TempDir(), "", func(s *recipe.Settings) { s.BatchSize = 1000 }, "shuffle", 1},
	} {
		plan := testPlan(t, Compare, "sgd")
		c.change(&plan.Settings)
		opened(t, settled(plan, c.dir, c.given, "select-by"), blobs(1), c.dir)
		if m := must(readManifest(c.dir))(t); m.Plan.Settings.Sampling != c.want || m.Version != c.version || m.Plan.RobustG != (c.dir != old) {
			t.Errorf("%s: version %d with %+v", name, m.Version, m.Plan)
		}
	}
}

func TestMoreRunsKeepTheTrialsAndGiveTheLongerStudy(t *testing.T) {
	withRuns := func(runs int, dir string, given ...string) *Study {
		plan := testPlan(t, Compare, "sgd", "adam:alpha=0.1")
		plan.Runs, plan.Search.Budget, plan.Command = runs, 2, "trish-gpu compare"
		if runs == 4 {
			plan.Command += " --runs 4"
		}
		return opened(t, settled(plan, dir, given...), blobs(1), dir)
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
		plan := began
		plan.Runs, plan.Probes = runs, 0
		if plan.inherit(&began); plan.probes() != 3 {
			t.Errorf("with %d runs, G comes from %d", runs, plan.probes())
		}
		began = plan
	}
}

func TestAWildRowSpoilsNeitherGNorTheSearch(t *testing.T) {
	outcome := func(wildRow int) *Outcome {
		plan, data := testPlan(t, Compare, "trish"), blobs(1)
		if plan.Settings.Model, plan.Search.By = "logistic", ByLoss; wildRow >= 0 {
			data.Train.Dense[4*wildRow] = 999999
		}
		return trials(t, opened(t, settled(plan, ""), data, t.TempDir()), quietly(1, Shard{}))
	}
	want := outcome(-1)
	for row := range 6 {
		got := outcome(row)
		if !(math.Abs(float64(got.MeanNorm/want.MeanNorm)-1) < 0.2 && got.Optimizers[0].TestAccuracy.Mean > want.Optimizers[0].TestAccuracy.Mean-0.05) {
			t.Errorf("with row %d wild:\n%s\nand without:\n%s", row, got, want)
		}
	}
}

func TestAStudyLeavesItsDirectoryToTheOneThatTookIt(t *testing.T) {
	plan, dir := testPlan(t, Compare, "sgd"), filepath.Join(t.TempDir(), "study")
	plan.Search.Budget = 2
	want := trials(t, opened(t, plan, blobs(1), t.TempDir()), quietly(1, Shard{}))
	s, o, made := opened(t, plan, blobs(1), dir), quietly(1, Shard{}), 0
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
			other = asJSON(t, trials(t, opened(t, plan, blobs(2), dir), quietly(1, Shard{})))
		}
	}
	got := must(s.Run(t.Context(), o))(t)
	if got.Dir != dir+"-rescued-1" || got.String() != want.String() {
		t.Errorf("%s has\n%s\nwant\n%s", got.Dir, got, want)
	}
	if _, err := os.Stat(filepath.Join(dir, outcomeFile)); err == nil || asJSON(t, must(opened(t, plan, blobs(2), dir).advance())(t).outcome("")) != other {
		t.Error("the other study has changed")
	}
}
