package train

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
)

// noisyTable has two classes, the second with this share of the rows, that one of twelve columns half tells apart.
func noisyTable(rows int, share float64) *rundata.Data {
	random := rand.New(rand.NewPCG(5, 6))
	split := func(rows int) *sample.Samples {
		s := &sample.Samples{Shape: model.Vector(12), Labels: make([]int32, rows)}
		for i := range rows {
			if random.Float64() < share {
				s.Labels[i] = 1
			}
			s.Dense = append(s.Dense, float32(random.NormFloat64()+1.5*float64(s.Labels[i])))
			for range 11 {
				s.Dense = append(s.Dense, float32(random.NormFloat64()))
			}
		}
		return s
	}
	return &rundata.Data{Set: &dataset.Set{
		Name: "noisy", Train: split(rows), Test: split(400), Classes: []string{"no", "yes"}, Encoding: model.Encoding{Kind: model.TableInput},
	}}
}

func withValid(data *rundata.Data) *rundata.Data {
	parts := split.Splitter{Classes: data.Train.Labels}.HoldOut(0.3, 1)
	data.Train, data.Valid = data.Train.Subset(parts.Train), data.Train.Subset(parts.Test)
	data.Source.Valid = "0.3"
	return data
}

func overfitting() recipe.Settings {
	s := quickSettings()
	s.Model, s.Epochs, s.Alpha = "dense32,relu", 30, 0.3
	return s
}

func tableSettings() recipe.Settings {
	s := recipe.Defaults()
	s.Device, s.Threads = "cpu", 1
	return s
}

func TestValidationKeepsTheBestWeights(t *testing.T) {
	data, s, dir := withValid(noisyTable(120, 0.5)), overfitting(), t.TempDir()
	whole := mustRun(t, data, s, Options{Dir: dir})
	best := slices.MinFunc(whole.Metrics, func(a, b run.Metric) int { return int(math.Copysign(1, a.Validation.Loss-b.Validation.Loss)) })
	if *whole.BestStep != best.Step || best.Step >= whole.Steps/2 || !(math.Abs(float64(whole.TestLoss)-best.Test.Loss) < 1e-12) {
		t.Fatalf("kept step %d of %d with test loss %v, and the best was %+v", *whole.BestStep, whole.Steps, whole.TestLoss, best)
	}
	wantNear(t, "the validation loss", float64(whole.Validation.Loss), best.Validation.Loss, 1e-9)

	short, shortDir := s, t.TempDir()
	short.Steps = &best.Step
	mustRun(t, &rundata.Data{Set: data.Set}, short, Options{Dir: shortDir})
	if !slices.Equal(readFile(t, dir, modelFile), readFile(t, shortDir, modelFile)) {
		t.Error("the model is not that of a run which ends at the best step")
	}

	s.Patience, dir = 3, t.TempDir()
	early := mustRun(t, data, s, Options{Dir: dir})
	if last := len(early.Metrics) - 1; early.Status != run.Done || early.Metrics[last-3].Step != *early.BestStep {
		t.Errorf("a patience of 3 ended at step %d, with the best at %d", early.Steps, *early.BestStep)
	}
	if again := mustResume(t, dir, data, nil); again.Steps != early.Steps {
		t.Errorf("resuming went on from step %d to %d", early.Steps, again.Steps)
	}
	if patient := mustResume(t, dir, data, func(s *recipe.Settings) { s.Patience = 1000 }); patient.Steps != whole.Steps || patient.TestLoss != whole.TestLoss {
		t.Errorf("with more patience: %+v, want %+v", patient.Summary, whole.Summary)
	}
}

func TestFoldsLeaveTheRunAsItWas(t *testing.T) {
	data, s, plain, dir := noisyTable(200, 0.5), overfitting(), t.TempDir(), t.TempDir()
	mustRun(t, data, s, Options{Dir: plain})
	s.Folds = 4
	got := mustRun(t, data, s, Options{Dir: dir})
	for _, name := range []string{modelFile, stepsFile} {
		if !slices.Equal(readFile(t, dir, name), readFile(t, plain, name)) {
			t.Errorf("the folds changed %s", name)
		}
	}
	// A fold that had seen its rows would score as the training rows do.
	cv := got.CrossValidation
	if cv.Evaluated != 200 || len(cv.FoldAccuracies) != 4 || got.BestStep != nil || !(cv.Accuracy < got.TrainAccuracy-0.1) {
		t.Errorf("cross-validation gave %+v, and the training rows %v", cv, got.TrainAccuracy)
	}
	wantNear(t, "the cross-validated accuracy", float64(cv.Accuracy), float64(got.TestAccuracy), 0.1)
	wantNear(t, "the last validation loss", got.Metrics[len(got.Metrics)-1].Validation.Loss, float64(cv.Loss), 1e-9)
}

func TestValidatedRunsResumeAtAnyThreadCount(t *testing.T) {
	short := tableSettings()
	short.Steps, short.Folds = new(40), 2
	for name, c := range map[string]struct {
		valid    bool
		settings recipe.Settings
		change   func(*recipe.Settings)
	}{
		"validation":         {true, overfitting(), func(s *recipe.Settings) { s.Patience, s.Threshold = 4, recipe.AutoThreshold }},
		"folds":              {false, overfitting(), func(s *recipe.Settings) { s.Folds, s.Epochs, s.ClassWeights = 3, 6, recipe.Balanced }},
		"batch norm":         {true, overfitting(), func(s *recipe.Settings) { s.Folds, s.Epochs, s.Model = 2, 6, "dense8,bn,relu,dropout0.1" }},
		"average":            {false, short, func(*recipe.Settings) {}},
		"validated average":  {true, short, func(*recipe.Settings) {}},
		"continuous batches": {false, overfitting(), func(s *recipe.Settings) { s.Sampling, s.Epochs = string(sample.Continuous), 6 }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data, s, unbroken, dir := noisyTable(100, 0.3), c.settings, t.TempDir(), t.TempDir()
			if c.change(&s); c.valid {
				withValid(data)
			}
			want := mustRun(t, data, s, Options{Dir: unbroken})
			// Each leg is interrupted at its third logging point or evaluation.
			leg := func(start func(context.Context, Options) (*Result, error)) *Result {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				events := 0
				count := func() {
					if events++; events == 3 {
						cancel()
					}
				}
				result, err := start(ctx, Options{Dir: dir, Observer: Observer{Progress: func(Progress) { count() }, Evaluated: func(run.Metric) { count() }}})
				if err != nil && !errors.Is(err, context.Canceled) {
					t.Fatal(err)
				}
				return result
			}
			got, legs := leg(func(ctx context.Context, o Options) (*Result, error) { return Run(ctx, data, planOf(t, data, s), o) }), 1
			for ; got.Status == run.Interrupted; legs++ {
				got = leg(func(ctx context.Context, o Options) (*Result, error) {
					return Resume(ctx, dir, data, changing(dir, func(s *recipe.Settings) { s.Threads = 1 + legs%3 }), o)
				})
			}
			wantSameOutput(t, dir, unbroken)
			got.Seconds, got.SamplesPerSecond, got.Device = want.Seconds, want.SamplesPerSecond, want.Device
			if legs < 3 || !sameJSON(t, got.Summary, want.Summary) {
				t.Errorf("in %d legs: %+v, want %+v", legs, got.Summary, want.Summary)
			}
		})
	}
}

func TestTheDefaultForTablesIgnoresTheTestRowsAndTheLog(t *testing.T) {
	data, other, dir, otherDir := noisyTable(300, 0.5), noisyTable(300, 0.5), t.TempDir(), t.TempDir()
	slices.Reverse(other.Test.Labels)
	s := tableSettings()
	s.Threshold = recipe.AutoThreshold
	got := mustRun(t, data, s, Options{Dir: dir})
	s.EvalEvery = 7
	mustRun(t, other, s, Options{Dir: otherDir})
	if !slices.Equal(readFile(t, dir, modelFile), readFile(t, otherDir, modelFile)) {
		t.Error("the test rows, or how often they are scored, changed the model")
	}
	// The least loss that any model can have here is about 0.47.
	if !got.Settings.IsEnsemble() || got.Settings.Optimizer.Kind != optim.Spectral || got.Steps >= 1000 || !(got.TestLoss < 0.56) {
		t.Errorf("the run gave %+v", got)
	}
}

func TestLessPatienceEndsARunThatHasNoEvaluationYet(t *testing.T) {
	data, s, dir := noisyTable(60, 0.5), tableSettings(), t.TempDir()
	s.Steps, s.Folds, s.EvalEvery = new(400), 2, recipe.EvalOnlyAtEnd
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stop := func(p Progress) {
		// The 17th check is at step 128, and the next at 144.
		if p.Step > 128 {
			cancel()
		}
	}
	stopped, err := Run(ctx, data, planOf(t, data, s), Options{Dir: dir, Observer: Observer{Progress: stop}})
	if !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	got := mustResume(t, dir, data, func(s *recipe.Settings) { s.Patience = 1 })
	if got.Status != run.Done || got.Steps != stopped.Steps || !(got.TestLoss < 1) {
		t.Errorf("stopped after %d steps, the run ended with %+v", stopped.Steps, got.Summary)
	}
}

func TestABalancedEvaluationIsTheMeanOfTheClasses(t *testing.T) {
	s := quickSettings()
	s.ClassWeights, s.EvalBalanced = recipe.Balanced, true
	got := mustRun(t, noisyTable(300, 0.1), s, Options{Dir: t.TempDir()})
	wantNear(t, "the accuracy", float64(got.TestAccuracy), float64(got.BalancedAccuracy), 1e-12)
}

func TestRareClassesCanBeFound(t *testing.T) {
	recall := func(change func(*recipe.Settings)) float64 {
		s := quickSettings()
		s.Model, s.Epochs, s.BatchSize, s.Schedule.Kind = "logistic", 20, 64, recipe.Linear
		change(&s)
		got := mustRun(t, noisyTable(2000, 0.08), s, Options{Dir: t.TempDir()})
		right := got.Confusion[0][0] + got.Confusion[1][1]
		wantNear(t, "the accuracy", float64(got.TestAccuracy), float64(right)/400, 1e-12)
		return float64(got.PerClass[1].Recall)
	}
	plain := recall(func(*recipe.Settings) {})
	for name, change := range map[string]func(*recipe.Settings){
		"class weights":     func(s *recipe.Settings) { s.ClassWeights = recipe.Balanced },
		"a given threshold": func(s *recipe.Settings) { s.Threshold = "0.08" },
		"a chosen one":      func(s *recipe.Settings) { s.Threshold, s.Folds = recipe.AutoThreshold, 3 },
	} {
		if got := recall(change); !(got > 0.6 && plain < 0.4) {
			t.Errorf("the recall is %v with %s, and %v without", got, name, plain)
		}
	}
}

func TestAShortLastBatchSharesWithTheOneBefore(t *testing.T) {
	s := quickSettings()
	s.Sampling = ""
	var sizes []int
	for _, step := range mustRun(t, blobs(50), s, Options{KeepHistory: true}).History {
		sizes = append(sizes, step.Samples)
	}
	if !slices.Equal(sizes, slices.Repeat([]int{16, 16, 9, 9}, 3)) {
		t.Errorf("the batches are %v", sizes)
	}
}
