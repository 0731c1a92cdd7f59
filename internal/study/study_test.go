package study

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/train"
	"github.com/trish-gpu/trish-gpu/model"
)

const testBudget = 12

func testPlan(t *testing.T, kind Kind, optimizers ...string) Design {
	t.Helper()
	design := Design{
		Kind: kind, Settings: recipe.Defaults(), Runs: 3, CurvePoints: 5,
		Search: Search{Budget: testBudget, On: OnValidation, By: ByAccuracy, Validation: 0.2},
	}
	design.Settings.Model, design.Settings.Epochs, design.Settings.BatchSize = "dense8,relu", 2, 16
	design.Settings.Sampling, design.Settings.Optimizer.Kind = "shuffle", optim.TRish
	design.Optimizers = must(ParseOptimizers(optimizers))(t)
	return design
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// blobs is two overlapping classes, whose test split is drawn with testSeed.
func blobs(testSeed uint64) *rundata.Data {
	draw := func(seed uint64) *sample.Samples {
		rng, split := rand.New(rand.NewPCG(seed, 0)), &sample.Samples{Shape: model.Vector(4)}
		for i := range 160 {
			split.Labels = append(split.Labels, int32(i%2))
			for range 4 {
				split.Dense = append(split.Dense, float32(rng.NormFloat64())+float32(i%2)*1.5)
			}
		}
		return split
	}
	return &rundata.Data{Set: &dataset.Set{Name: "blobs", Train: draw(0), Test: draw(testSeed), Classes: []string{"a", "b"}}}
}

func quietly(threads int, shard Shard) Options {
	return Options{Device: "cpu", Threads: threads, Shard: shard, Note: func(string) {}, Progress: func(int, int) {}}
}

func opened(t *testing.T, design Design, data *rundata.Data, dir string) *Study {
	t.Helper()
	s := must(New(design, data, dir))(t)
	if err := s.Open(t.Context(), dir, quietly(1, Shard{})); err != nil {
		t.Fatal(err)
	}
	return s
}

// trials runs a study's trials and returns its outcome, without the time that plots take.
func trials(t *testing.T, s *Study, o Options) *Outcome {
	t.Helper()
	if err := s.runLocally(t.Context(), o); err != nil {
		t.Fatal(err)
	}
	return must(s.advance())(t).outcome("")
}

func asJSON(t *testing.T, o *Outcome) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), outcomeFile)
	if err := writeJSON(path, o); err != nil {
		t.Fatal(err)
	}
	return string(must(os.ReadFile(path))(t))
}

func TestEveryWayToRunGivesTheSameBits(t *testing.T) {
	design, data := testPlan(t, Compare, "trish", "adam"), blobs(1)
	whole := trials(t, opened(t, design, data, t.TempDir()), quietly(1, Shard{}))
	if accuracy := whole.Optimizers[0].TestAccuracy; !(accuracy.Mean > 0.85 && accuracy.StdDev > 0) {
		t.Fatalf("the runs did not learn, or did not differ: %+v", accuracy)
	}
	for name, run := range map[string]func(t *testing.T, dir string){
		"four at a time": func(t *testing.T, dir string) { trials(t, opened(t, design, data, dir), quietly(4, Shard{})) },
		"shards in turn": func(t *testing.T, dir string) {
			// G, and then a third of each optimizer's 8 coarse trials.
			first := trials(t, opened(t, design, data, dir), quietly(1, Shard{3, 3}))
			if first.Complete || first.Done != 1+4 {
				t.Errorf("the first shard made %d trials", first.Done)
			}
			trials(t, opened(t, design, data, dir), quietly(1, Shard{1, 3}))
			trials(t, opened(t, design, data, dir), quietly(1, Shard{2, 3}))
		},
		"shards together": func(t *testing.T, dir string) {
			var group errgroup.Group
			for i := range 3 {
				s := opened(t, design, data, dir)
				group.Go(func() error { return s.runLocally(t.Context(), quietly(1, Shard{i + 1, 3})) })
			}
			if err := group.Wait(); err != nil {
				t.Fatal(err)
			}
		},
		"interrupted": func(t *testing.T, dir string) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			o := quietly(2, Shard{})
			o.Progress = func(done, _ int) {
				if done == 7 {
					cancel()
				}
			}
			if err := opened(t, design, data, dir).runLocally(ctx, o); !errors.Is(err, context.Canceled) {
				t.Fatalf("got %v", err)
			}
			s := opened(t, design, data, dir)
			if left := must(s.Estimate(t.Context(), o))(t); left.Trials > whole.Total-7 || left.Trials == 0 || left.Time <= 0 {
				t.Errorf("%+v is left of %d trials", left, whole.Total)
			}
			trials(t, s, quietly(2, Shard{}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			run(t, dir)
			if got := must(opened(t, design, data, dir).advance())(t).outcome(""); asJSON(t, got) != asJSON(t, whole) {
				t.Errorf("got\n%s\nwant\n%s", got, whole)
			}
		})
	}
}

func TestOnlySelectionOnTheTestSetReadsIt(t *testing.T) {
	for on, leaks := range map[string]bool{OnValidation: false, OnTest: true} {
		design := testPlan(t, Tune, "trish")
		design.Search.On, design.Search.Grid = on, Grid{[]float64{0.01, 0.1, 1}, []float64{8}, []float64{0.5}}
		var scores [2]run.Number
		for i := range scores {
			outcome := trials(t, opened(t, design, blobs(uint64(i+1)), t.TempDir()), quietly(2, Shard{}))
			scores[i] = outcome.Optimizers[0].Search[1].Loss
			if labelled := strings.Contains(outcome.String(), "optimistic"); labelled != leaks {
				t.Errorf("selection on %s is reported as\n%s", on, outcome)
			}
		}
		if differ := scores[0] != scores[1]; differ != leaks || !(scores[0] > 0) {
			t.Errorf("selection on %s scored %v with two test sets", on, scores)
		}
	}
}

func TestARunOfAStudyIsTheRunThatTrainMakes(t *testing.T) {
	design, data := testPlan(t, Compare, "sgd:alpha=0.1:momentum=0.5"), blobs(1)
	outcome := trials(t, opened(t, design, data, t.TempDir()), quietly(2, Shard{}))
	s := design.Settings
	s.Optimizer, s.Alpha, s.Seed, s.Device = design.Optimizers[0].method(0), 0.1, 2, "cpu"
	want := must(train.Run(t.Context(), data, must(recipe.NewPlan(s, data.Summary()))(t), train.Options{}))(t).TrainLoss
	if got := outcome.Optimizers[0].TrainLoss.Values[1]; got != want {
		t.Errorf("the second run has the loss %v, and train gives %v", got, want)
	}
}

func TestAStudyInWhichEverythingDivergesStillHasAReport(t *testing.T) {
	design := testPlan(t, Tune, "trish")
	design.Search.Grid = Grid{[]float64{1e30}, []float64{8}, []float64{0.5}}
	outcome := must(opened(t, design, blobs(1), t.TempDir()).Run(t.Context(), quietly(2, Shard{})))(t)
	page := string(must(os.ReadFile(outcome.Report))(t))
	if outcome.Optimizers[0].Diverged != design.Runs || !strings.Contains(page, "every trial of the search diverged") {
		t.Errorf("got\n%s", outcome)
	}
}
