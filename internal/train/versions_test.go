package train

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/model"
)

var keptRuns = filepath.Join("..", "run", "testdata")

func TestARunOfEachVersionStillResumes(t *testing.T) {
	for _, version := range []string{"v1", "v2", "v3"} {
		t.Run(version, func(t *testing.T) { resumeKeptRun(t, filepath.Join(keptRuns, version)) })
	}
}

func resumeKeptRun(t *testing.T, kept string) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join(kept, "run"))); err != nil {
		t.Fatal(err)
	}
	record, err := run.ReadRun(dir)
	if err != nil || record.Results.Steps != 6 || record.Settings.Optimizer.Momentum != 0.5 {
		t.Fatalf("the record is %+v, error %v", record, err)
	}
	s := record.Settings
	s.Data.Train = filepath.Join(keptRuns, "v1", "blobs.svm")
	file, test, err := LoadForTest(t.Context(), dir, recipe.Request{Settings: s}, rundata.Listener{})
	if err != nil {
		t.Fatal(err)
	}
	scored, err := Evaluate(t.Context(), file, test.Split, s, false, rundata.Listener{})
	if err != nil {
		t.Fatal(err)
	}
	wantNear(t, "the kept model's test loss", float64(scored.TestLoss), float64(record.Results.TestLoss), 1e-5)

	mustResume(t, dir, nil, func(stored *recipe.Settings) { stored.Data, stored.Steps = s.Data, new(12) })
	if steps, _, err := run.SampleSteps(dir, math.MaxInt32); err != nil || len(steps) != 12 {
		t.Fatalf("the log has %d steps, error %v", len(steps), err)
	}
	got, gotErr := run.LoadModel(dir)
	want, wantErr := run.LoadModel(filepath.Join(kept, "longer.safetensors"))
	if gotErr != nil || wantErr != nil {
		t.Fatal(gotErr, wantErr)
	}
	// An ensemble of that release was one wide network, so the two are compared by their answers.
	answers := func(file *model.File) (all []float32) {
		err := score.OnCPU(file).Each(test.Split, engine.First(test.Len()), func(_ int, logits []float32) error {
			all = append(all, logits...)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		return all
	}
	logits := answers(got)
	for i, logit := range answers(want) {
		wantNear(t, "a logit", float64(logits[i]), float64(logit), 1e-4)
	}
}
