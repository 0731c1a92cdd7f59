package train

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

func TestFilesHoldWhatTheRunReturned(t *testing.T) {
	dir := t.TempDir()
	result := mustRun(t, blobs(50), quickSettings(), Options{Dir: dir, KeepHistory: true})
	record, recordErr := run.ReadRun(dir)
	steps, _, stepsErr := run.SampleSteps(dir, math.MaxInt32)
	metrics, metricsErr := run.ReadMetrics(dir)
	if err := errors.Join(recordErr, stepsErr, metricsErr); err != nil {
		t.Fatal(err)
	}
	if !sameJSON(t, record.Results, result.Summary) || !reflect.DeepEqual(record.Settings, result.Settings) {
		t.Errorf("run.json holds %+v, and the run returned %+v", record, result)
	}
	if len(steps) != 12 || !slices.Equal(steps, result.History) || !slices.Equal(metrics, result.Metrics) {
		t.Errorf("the logs hold %v and %v, and the run returned %v and %v", steps, metrics, result.History, result.Metrics)
	}
	if steps[3].Samples != 2 || result.Cases[0]+result.Cases[1]+result.Cases[2] != 12 || !(result.TestAccuracy > 0.5) {
		t.Errorf("the fourth step is %+v, and the summary %+v", steps[3], result.Summary)
	}
}

func TestWhenEvaluationsCome(t *testing.T) {
	for _, c := range []struct {
		change func(*recipe.Settings)
		want   []int
	}{
		{func(*recipe.Settings) {}, []int{4, 8, 12}},
		{func(s *recipe.Settings) { s.Steps = new(0) }, []int{0}},
		{func(s *recipe.Settings) { s.Steps = new(6) }, []int{4, 6}},
		{func(s *recipe.Settings) { s.Sampling = "replace" }, []int{4, 7, 10}},
		{func(s *recipe.Settings) { s.EvalEvery = 5 }, []int{0, 5, 10, 12}},
		{func(s *recipe.Settings) { s.EvalEvery, s.EvalLast = recipe.EvalOnlyAtEnd, 3 }, []int{10, 11, 12}},
		{func(s *recipe.Settings) { s.Steps, s.EvalLast = new(2), 10 }, []int{1, 2}},
	} {
		s := quickSettings()
		c.change(&s)
		var got []int
		for _, m := range mustRun(t, blobs(50), s, Options{}).Metrics {
			got = append(got, m.Step)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("evaluated after steps %v, want %v", got, c.want)
		}
	}
}

func TestCheapCurvesLeaveTheSummaryWhole(t *testing.T) {
	s := quickSettings()
	whole := mustRun(t, blobs(50), s, Options{})
	s.CurveSamples, s.EvalTestOnly = 7, true
	cheap := mustRun(t, blobs(50), s, Options{})
	if cheap.TestLoss != whole.TestLoss || cheap.TrainLoss != whole.TrainLoss {
		t.Errorf("the summary is %+v, want %+v", cheap.Summary, whole.Summary)
	}
	if last := cheap.Metrics[2]; !math.IsNaN(last.Train.Loss) || last.Test.Loss == float64(whole.TestLoss) {
		t.Errorf("the last evaluation read everything: %+v", last)
	}
}

func TestSchedulesReachTheEngine(t *testing.T) {
	for name, c := range map[string]struct {
		schedule recipe.Schedule
		growth   recipe.Growth
		// The values of step 5, of 8.
		alpha, gamma2 float64
		samples       int
	}{
		"warm-up":     {recipe.Schedule{Warmup: 10}, recipe.Growth{Kind: recipe.NoGrowth}, 0.1, 1, 16},
		"step":        {recipe.Schedule{Kind: recipe.StepDecay, Every: 2, Factor: 0.5}, recipe.Growth{Kind: recipe.NoGrowth}, 0.05, 1, 16},
		"linear":      {recipe.Schedule{Kind: recipe.Linear}, recipe.Growth{Kind: recipe.NoGrowth}, 0.1, 1, 16},
		"cosine":      {recipe.Schedule{Kind: recipe.Cosine}, recipe.Growth{Kind: recipe.NoGrowth}, 0.1, 1, 16},
		"theorem 2":   {recipe.Schedule{Kind: recipe.Diminishing, Offset: 3, Eta: 0.5}, recipe.Growth{Kind: recipe.NoGrowth}, 0.1, 3.9, 16},
		"theorem 3":   {recipe.Schedule{Kind: recipe.Diminishing, Offset: 3}, recipe.Growth{Kind: recipe.InverseSquare, Max: 1000}, 0.1, 1, 64},
		"theorem 4":   {recipe.Schedule{}, recipe.Growth{Kind: recipe.Geometric, Ratio: 1.5, Max: 1000}, 0.2, 1, 81},
		"default cap": {recipe.Schedule{}, recipe.Growth{Kind: recipe.Geometric, Ratio: 1.5}, 0.2, 1, 50},
	} {
		s := quickSettings()
		s.Steps, s.Sampling, s.Schedule, s.Growth = new(8), "replace", c.schedule, c.growth
		if c.schedule.Eta != 0 {
			s.Gamma2 = 0
		}
		step := mustRun(t, blobs(50), s, Options{KeepHistory: true}).History[4]
		wantNear(t, name+": alpha", step.Alpha, c.alpha, 1e-12)
		wantNear(t, name+": gamma2", step.Gamma2, c.gamma2, 1e-12)
		wantNear(t, name+": batch", float64(step.Samples), float64(c.samples), 0)
		scale, _ := step.Scale(step.Norm)
		wantNear(t, name+": step length", step.Length, c.alpha*scale*step.Norm, 1e-6)
	}
}

func TestRunsShareAStartAndTheirData(t *testing.T) {
	data := blobs(50)
	results := make([]*Result, 3)
	var group sync.WaitGroup
	for i, seed := range []uint64{1, 1, 2} {
		s := quickSettings()
		s.Seed, s.InitSeed, s.EvalEvery = seed, new(uint64(9)), 100
		group.Go(func() { results[i], _ = Run(t.Context(), data, planOf(t, data, s), Options{}) })
	}
	group.Wait()
	if results[0].Metrics[0] != results[2].Metrics[0] {
		t.Error("one InitSeed gave two starting points")
	}
	if results[0].TrainLoss != results[1].TrainLoss || results[0].TrainLoss == results[2].TrainLoss {
		t.Errorf("seeds 1, 1 and 2 gave the losses %v, %v and %v", results[0].TrainLoss, results[1].TrainLoss, results[2].TrainLoss)
	}
}

func TestDivergenceIsAResultAndKeepsTheLastGoodCheckpoint(t *testing.T) {
	dir := t.TempDir()
	s := quickSettings()
	s.Optimizer = optim.Method{Kind: optim.SGD, WeightDecay: 1}
	s.Alpha, s.Gamma1, s.Gamma2, s.CheckpointEvery = 1e5, 0, 0, 1
	result := mustRun(t, blobs(50), s, Options{Dir: dir})
	if result.Status != run.Diverged || result.DivergedAt < 2 || !math.IsNaN(float64(result.TestLoss)) {
		t.Fatalf("the summary is %+v", result.Summary)
	}
	if _, err := json.Marshal(result.Summary); err != nil {
		t.Error(err)
	}
	if saved := savedState(t, dir); saved.Weights == nil || saved.Steps >= result.DivergedAt || !allFinite(saved.Weights) {
		t.Errorf("the checkpoint is %+v", saved)
	}
	if _, err := os.Stat(filepath.Join(dir, modelFile)); err == nil {
		t.Error("a diverged run wrote a model")
	}
}

func TestOverflowInTheLastStepIsNotSaved(t *testing.T) {
	dir := t.TempDir()
	s := quickSettings()
	s.Steps, s.Alpha = new(1), 1e45
	result := mustRun(t, blobs(50), s, Options{Dir: dir})
	if saved := savedState(t, dir); result.Status != run.Diverged || result.DivergedAt != 1 || saved.Weights != nil {
		t.Errorf("the summary is %+v, and the checkpoint %+v", result.Summary, saved)
	}
}

func TestAGPUIsSynchronisedOnlyAtLoggingPoints(t *testing.T) {
	e := &spy{device: "cuda posing as "}
	s := quickSettings()
	s.Steps, s.EvalEvery = new(5000), recipe.EvalOnlyAtEnd
	mustRun(t, blobs(50), s, e.options(""))
	if e.drains > 5000/minGPUInterval || e.drains < 5000/engine.MaxPending || e.states != 0 {
		t.Errorf("%d steps took %d drains and %d copies of the weights", e.steps, e.drains, e.states)
	}
}

func TestTheLoopAllocatesNothingForAStep(t *testing.T) {
	data := blobs(50)
	allocations := func(steps int) float64 {
		s := quickSettings()
		s.Steps, s.EvalEvery = new(steps), recipe.EvalOnlyAtEnd
		return testing.AllocsPerRun(1, func() { mustRun(t, data, s, Options{Dir: t.TempDir()}) })
	}
	if extra := allocations(12000) - allocations(2000); extra > 1000 {
		t.Errorf("10,000 more steps took %v more allocations", extra)
	}
}

func TestNothingIsOverwrittenUnasked(t *testing.T) {
	data, dir := blobs(50), t.TempDir()
	writeFile(t, []byte("mine"), dir, "notes.txt")
	writeFile(t, []byte("mine"), dir, modelFile)
	_, err := Run(t.Context(), data, planOf(t, data, quickSettings()), Options{Dir: dir})
	wantError(t, err, "already holds a file model.safetensors")
	mustRun(t, data, quickSettings(), Options{Dir: dir, Overwrite: true})
	_, err = Run(t.Context(), data, planOf(t, data, quickSettings()), Options{Dir: dir})
	wantError(t, err, "already holds a run")
	s := quickSettings()
	s.Init = dir
	_, err = Run(t.Context(), data, planOf(t, data, s), Options{Dir: dir, Overwrite: true})
	wantError(t, err, "which it starts from")
	if string(readFile(t, dir, "notes.txt")) != "mine" {
		t.Error("a file of the user's changed")
	}
}

func TestVarianceFallsWithTheBatchSize(t *testing.T) {
	estimate := func(batchSize int) Estimates {
		s := quickSettings()
		s.Alpha, s.BatchSize, s.Sampling = 0, batchSize, ""
		e, err := Estimate(t.Context(), blobs(500), recipe.Request{Settings: s}, 400, Observer{})
		if err != nil {
			t.Fatal(err)
		}
		return e
	}
	small, large := estimate(8), estimate(32)
	wantNear(t, "the ratio of the variances", small.M1Start/large.M1Start, 4, 0.6)
	wantNear(t, "the advice", float64(large.MaxGammaRatio), 1+2/math.Sqrt(large.M1), 1e-12)
	wantNear(t, "gamma1·G", float64(large.Gamma1)*large.G, 8, 1e-12)
}

func BenchmarkLinearStep(b *testing.B) {
	s := quickSettings()
	s.Model, s.BatchSize, s.Steps, s.EvalEvery = "logistic", 1, new(b.N), recipe.EvalOnlyAtEnd
	mustRun(b, blobs(1000), s, Options{Dir: b.TempDir()})
}
