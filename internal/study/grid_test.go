package study

import (
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/optim"
)

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance }

// The winners that the paper prints must be points of our grids, given its G.
func TestGridsHoldThePapersWinners(t *testing.T) {
	for _, c := range []struct {
		name     string
		meanNorm float64
		linear   bool
		size     int
	}{{"a1a", 0.1746, true, 60}, {"w1a", 0.0887, true, 60}, {"rcv1", 0.0497, true, 60}, {"mnist", 4.659, false, 36}} {
		printed, grid := findExperiment(c.name).printed, Grid{}.orPaper(c.linear)
		for _, want := range []Optimizer{
			{Kind: optim.TRish, Alpha: printed.Alpha, Gamma1: printed.Gamma1, Gamma2: printed.Gamma2},
			{Kind: optim.SGD, Alpha: printed.SGAlpha},
		} {
			points := grid.points(Optimizer{Kind: want.Kind}, c.meanNorm, 1)
			found := slices.ContainsFunc(points, func(o Optimizer) bool {
				return near(o.Alpha, want.Alpha, 0.002*want.Alpha) && near(o.Gamma1, want.Gamma1, 0.002*want.Gamma1) &&
					near(o.Gamma2, want.Gamma2, 0.002*want.Gamma2)
			})
			if !found || len(points) != c.size {
				t.Errorf("%s: %+v is not among the %d points", c.name, want, len(points))
			}
		}
	}
}

func TestEveryOptimizerGetsTheSameNumberOfDifferentPoints(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		linear := rapid.Bool().Draw(t, "linear")
		meanNorm := math.Pow(10, rapid.Float64Range(-6, 6).Draw(t, "log G"))
		o := Optimizer{Kind: rapid.SampledFrom(optim.Kinds).Draw(t, "optimizer")}
		grid := Grid{}.orPaper(linear)
		seen := map[Optimizer]bool{}
		for _, point := range grid.points(o, meanNorm, o.method(0).LikelyAlpha(meanNorm, linear)) {
			if seen[point] = true; !positive(point.Alpha) || point.lacksGammas() || point.Gamma2 > point.Gamma1 {
				t.Fatalf("unusable point %+v", point)
			}
		}
		if len(seen) != grid.size() {
			t.Fatalf("%d different points, want %d", len(seen), grid.size())
		}
	})
}

func TestLadderSpendsItsBudgetAroundTheBestRung(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		budget := rapid.IntRange(2, 60).Draw(t, "budget")
		l := newLadder(budget)
		rungs := l.rungs(1)
		best := rapid.IntRange(0, len(rungs)-1).Draw(t, "best")
		fine := l.refine(rungs, best)
		if all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(rungs, fine)))); len(all) != budget {
			t.Fatalf("%d different step sizes, want %d", len(all), budget)
		}
		var low, high float64
		switch best {
		case 0:
			low, high = 0, rungs[0]
		case len(rungs) - 1:
			low, high = rungs[best], math.Inf(1)
		default:
			low, high = rungs[best-1], rungs[best+1]
		}
		for _, alpha := range fine {
			if !(alpha > low && alpha < high) {
				t.Fatalf("%g is outside (%g, %g)", alpha, low, high)
			}
		}
	})
}

func TestParseOptimizers(t *testing.T) {
	got, err := ParseOptimizers([]string{"sgd:alpha=0.5:momentum=0.9:nesterov", " trish:auto", "trish:gamma1=4:gamma2=1"})
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		"--optimizer sgd --alpha 0.5 --momentum 0.9 --nesterov", "--optimizer trish --auto", "--optimizer trish --gamma1 4 --gamma2 1",
	}
	if flags := collect(got, new(Design).trainFlags); !slices.Equal(flags, want) {
		t.Errorf("got %q, want %q", flags, want)
	}
	for entry, cause := range map[string]string{
		"": "unknown optimizer", "sgd:lr=1": "unknown option", "sgd:alpha": "positive number", "sgd:alpha=NaN": "positive number",
		"sgd:alpha=1:alpha=2": "twice", "sgd:gamma1=1": "no such gamma", "clipped:gamma2=1": "no such gamma",
		"trish:gamma1=1": "both gammas", "trish:gamma1=1:gamma2=2": "both gammas", "trish:auto:alpha=1": "auto chooses",
		"adam:momentum=0.9": "own momentum", "sgd:nesterov": "needs a momentum",
	} {
		if _, err := ParseOptimizers([]string{entry}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want an error with %q", entry, err, cause)
		}
	}
}
