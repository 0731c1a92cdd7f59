package study

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/run"
)

// invented is a result with G = 1 and this accuracy, or a diverged one for NaN.
func invented(t Trial, accuracy float64) *result {
	r := &result{Trial: t, Summary: run.Summary{Status: run.Done, MeanGradNorm: 1, TestAccuracy: run.Number(accuracy)}}
	if math.IsNaN(accuracy) {
		r.Summary.Status = run.Diverged
	} else {
		r.Curve = []point{{TestAccuracy: run.Number(accuracy)}}
	}
	return r
}

func inventedOutcome(t *testing.T, design Design, accuracy func(Trial) float64) *Outcome {
	t.Helper()
	now, err := advance(&design, func(trial Trial) (*result, error) { return invented(trial, accuracy(trial)), nil })
	if err != nil {
		t.Fatal(err)
	}
	return now.outcome("")
}

func TestSearchFindsAnOptimumInsideOrOutsideItsFirstRange(t *testing.T) {
	for _, optimum := range []float64{0.001, 0.05, 0.4, 3, 50} {
		outcome := inventedOutcome(t, testPlan(t, Compare, "sgd", "normalized"), func(trial Trial) float64 {
			return -math.Abs(math.Log(trial.Optimizer.Alpha / optimum))
		})
		for _, s := range outcome.Optimizers {
			if ratio := s.Alpha / optimum; !(ratio > 0.45 && ratio < 2.2) || len(s.Search) != testBudget {
				t.Errorf("%s chose %g in %d trials, with the optimum at %g", s.Name, s.Alpha, len(s.Search), optimum)
			}
		}
	}
}

func TestDivergedTrialsLose(t *testing.T) {
	outcome := inventedOutcome(t, testPlan(t, Compare, "sgd"), func(trial Trial) float64 {
		if trial.Optimizer.Alpha > 1 || trial.Stage == Final && trial.Seed == 2 {
			return math.NaN()
		}
		return trial.Optimizer.Alpha
	})
	s := outcome.Optimizers[0]
	if s.Alpha > 1 || s.Alpha < 0.3 || s.Diverged != 1 || !near(float64(s.TestAccuracy.Mean), s.Alpha, 1e-12) {
		t.Errorf("got %+v", s)
	}
	if want := []string{"sgd: 1 of 3 runs diverged, and its means leave them out."}; !slices.Equal(outcome.Warnings, want) {
		t.Errorf("got the warnings %q", outcome.Warnings)
	}
}

func TestGIsMeasuredAgainWithASmallerStep(t *testing.T) {
	design := testPlan(t, Compare, "trish:alpha=1")
	outcome := inventedOutcome(t, design, func(trial Trial) float64 {
		if trial.Stage == Probe && trial.Optimizer.Alpha > 1e-5 {
			return math.NaN()
		}
		return 1
	})
	if s := outcome.Optimizers[0]; s.Gamma1 != 8 || s.Gamma2 != 0.5 || outcome.Done != 6 || outcome.Total != 6 {
		t.Errorf("got %s after %d of %d trials", s.Flags, outcome.Done, outcome.Total)
	}
	_, err := advance(&design, func(trial Trial) (*result, error) { return invented(trial, math.NaN()), nil })
	if err == nil || !strings.Contains(err.Error(), "cannot measure G") {
		t.Errorf("got %v", err)
	}
}

func TestWinnerHasTheBestMeanOfTheLastTenSteps(t *testing.T) {
	curve := func(early, late, last, loss run.Number) *result {
		points := slices.Concat([]point{{TestAccuracy: early}}, slices.Repeat([]point{{TestAccuracy: late}}, 9))
		return &result{Curve: append(points, point{TestAccuracy: last, TestLoss: loss})}
	}
	results := []*result{curve(1, 0.5, 1, 1), curve(0, 0.625, 0.5, 3), curve(0, 0.625, 0.5, 2), curve(0, 0.625, 0.5, 2)}
	for by, want := range map[string]int{ByAccuracy: 2, ByLoss: 0} {
		if got := (&Design{Search: Search{By: by}}).best(results); got != want {
			t.Errorf("by %s: trial %d won, want %d", by, got, want)
		}
	}
}

func TestTheLossDecidesAmongAccuraciesWithinTheNoise(t *testing.T) {
	scored := func(accuracy, loss run.Number) *result {
		return &result{Curve: []point{{TestAccuracy: accuracy, TestLoss: loss}}}
	}
	// On 400 samples, the standard error of 0.8 is 0.02.
	results := []*result{invented(Trial{}, math.NaN()), scored(0.8, 3), scored(0.785, 0.5), scored(0.775, 0.4)}
	for samples, want := range map[int]int{0: 1, 400: 2, 40_000: 1, 100: 3} {
		if got := (&Design{Search: Search{By: ByAccuracy, Scored: samples}}).best(results); got != want {
			t.Errorf("on %d samples trial %d won, want %d", samples, got, want)
		}
	}
}

func TestARareClassMakesABalancedScoreLessCertain(t *testing.T) {
	// The mean of two means, of 1 and of 9 samples, has the variance of 3.6 samples.
	if got := balancedShare([]int32{0, 0, 0, 0, 0, 0, 0, 0, 0, 2}); !(math.Abs(got-0.36) < 1e-12) {
		t.Errorf("the share is %v", got)
	}
}
