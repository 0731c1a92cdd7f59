package study

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func TestOpenRefusesAnotherPlan(t *testing.T) {
	dir := t.TempDir()
	opened(t, testPlan(t, Compare, "trish", "sgd"), blobs(1), dir)
	for want, change := range map[string]func(*Design){
		"has 3 runs of each optimizer":                  func(p *Design) { p.Runs-- },
		"settings.seed was 1 and is now 2":              func(p *Design) { p.Settings.Seed++ },
		"settings.steps was unset and is now 5":         func(p *Design) { p.Settings.Steps = new(5) },
		"search.select_on was validation and is now te": func(p *Design) { p.Search.On = OnTest },
		"optimizers was trish,sgd and is now trish;":    func(p *Design) { p.Optimizers = p.Optimizers[:1] },
		"it was made by compare":                        func(p *Design) { p.Kind = Tune },
	} {
		design := testPlan(t, Compare, "trish", "sgd")
		change(&design)
		wantError(t, must(New(design, blobs(1), ""))(t).Open(t.Context(), dir, quietly(1, Shard{})), want)
	}

	design := testPlan(t, Compare, "trish", "sgd")
	wantError(t, must(New(design, blobs(2), ""))(t).Open(t.Context(), dir, quietly(1, Shard{})), "the values of the test data changed")
	wantError(t, must(New(design, blobs(1), ""))(t).Open(t.Context(), filepath.Dir(dir), quietly(1, Shard{})), "not a study")

	moved := blobs(1)
	moved.Source.Dir, design.Settings.Threads = "elsewhere", 7
	opened(t, design, moved, dir)
}

func TestATrialRunsOnce(t *testing.T) {
	dir, trial, runs := t.TempDir(), Trial{Name: "g-1"}, 0
	var run func() (*result, error)
	run = func() (*result, error) {
		if runs++; runs == 1 {
			must((&store{dir: dir}).produce(trial, run))(t)
		}
		r := invented(trial, 1)
		r.Version = 1
		return r, nil
	}
	for range 2 {
		must((&store{dir: dir}).produce(trial, run))(t)
	}
	if runs != 1 {
		t.Errorf("it ran %d times", runs)
	}
}

func copyOf(t *testing.T, kept string) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(kept)); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestEachVersionIsStillRead(t *testing.T) {
	reportKeptStudy(t, "testdata/version1", "norm-trish")
	reportKeptStudy(t, "testdata/version2", "norm-spectral")
	reportKeptStudy(t, "testdata/version3", "norm-trish")
}

func reportKeptStudy(t *testing.T, kept, normPlot string) {
	dir := copyOf(t, kept)
	if err := os.Remove(filepath.Join(dir, outcomeFile)); err != nil {
		t.Fatal(err)
	}
	must(WriteReport(dir))(t)
	var got, want Outcome
	for path, outcome := range map[string]*Outcome{dir: &got, kept: &want} {
		if err := readJSON(filepath.Join(path, outcomeFile), outcome); err != nil {
			t.Fatal(err)
		}
	}
	if g, w := got.Optimizers[0], want.Optimizers[0]; g.Optimizer != w.Optimizer || g.TrainLoss.Mean != w.TrainLoss.Mean || got.MeanNorm != want.MeanNorm {
		t.Errorf("got %+v, want %+v", g, w)
	}
	for _, plot := range []string{"loss", "accuracy", normPlot, "cases", "sensitivity"} {
		must(os.Stat(filepath.Join(dir, "plots", plot+".svg")))(t)
	}
}

func TestDamagedFilesAreNamed(t *testing.T) {
	result := filepath.Join(trialsDir, "1-trish-search-01", resultFile)
	for _, c := range []struct{ file, old, new, want string }{
		{planFile, `"version": 1`, `"version": 5`, "format version 5"},
		{planFile, `"runs": 1`, `"runs": 0`, "study.json is damaged"},
		{planFile, `"budget": 2`, `"budget": 3`, "study.json is damaged"},
		{planFile, `"kind": "tune"`, `"kind": "reproduce"`, "study.json is damaged"},
		{planFile, `"plan"`, `"nothing"`, "study.json is damaged"},
		{planFile, `"runs": 1`, `"runs": 2`, "has 4 of its 5 trials"},
		{result, `"version": 1`, `"version": 5`, "format version 5"},
		{result, `{`, ``, "result.json is damaged"},
		{result, `"done"`, `"running"`, "no finished run"},
		{result, `"seed": 0`, `"seed": 9`, "another trial"},
	} {
		dir := copyOf(t, "testdata/version1")
		path := filepath.Join(dir, c.file)
		text := strings.Replace(string(must(os.ReadFile(path))(t)), c.old, c.new, 1)
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		_, err := WriteReport(dir)
		wantError(t, err, c.want)
	}
}
