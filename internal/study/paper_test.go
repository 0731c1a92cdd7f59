package study

import (
	"os"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// spread is the mean and the standard deviation of 200 runs of an independent NumPy program.
type spread struct{ mean, deviation float64 }

func TestLogisticExperimentsLieInTheReferenceRanges(t *testing.T) {
	if os.Getenv("TRISH_DATA_DIR") == "" {
		t.Skip("TRISH_DATA_DIR is not set")
	}
	for name, want := range map[string][]spread{
		"a1a": {{0.3966, 0.0111}, {0.8183, 0.0136}, {0.4093, 0.0244}, {0.8089, 0.0226}, {0.342, 0.011}, {0.85, 0.03}},
		"w1a": {{0.2135, 0.0012}, {0.9715, 0.0002}, {0.2307, 0.0007}, {0.9714, 0.0003}, {0.302, 0.001}, {0.82, 0.03}},
	} {
		base := testPlan(t, Reproduce)
		base.Runs, base.CurvePoints, base.Request = 10, 1, &recipe.Request{Settings: recipe.Defaults()}
		base.Request.Data.Offline = true
		design := must(findExperiment(name).Design(base, false))(t)
		data := must(rundata.Load(t.Context(), must(design.Source(""))(t), rundata.Listener{}))(t)
		outcome := trials(t, opened(t, design, data, t.TempDir()), quietly(2, Shard{}))
		ours, sg := outcome.Optimizers[0], outcome.Optimizers[1]
		middleCase := run.Number(ours.Cases[1]) / run.Number(base.Runs*outcome.state.design.Steps)
		for i, got := range []run.Number{
			ours.TrainLoss.Mean, ours.TestAccuracy.Mean, sg.TrainLoss.Mean, sg.TestAccuracy.Mean, outcome.MeanNorm, middleCase,
		} {
			if !near(float64(got), want[i].mean, want[i].deviation) {
				t.Errorf("%s: got %.5f, want %v ± %v, in\n%s", name, got, want[i].mean, want[i].deviation, outcome)
			}
		}
	}
}

func TestExperimentsUseTheStatedParameters(t *testing.T) {
	for _, e := range must(Experiments("all"))(t) {
		design, want := must(e.Design(requested(testPlan(t, Reproduce)), false))(t), e.printed
		if e.Name == "cifar10" {
			want.Alpha, want.Gamma1 = 0.1, 1.151
		}
		ours, sg := design.Optimizers[0], design.Optimizers[1]
		if ours.Alpha != want.Alpha || ours.Gamma1 != want.Gamma1 || ours.Gamma2 != want.Gamma2 || sg.Alpha != want.SGAlpha {
			t.Errorf("%s runs %s against %s", e.Name, new(Design).trainFlags(ours), new(Design).trainFlags(sg))
		}
	}
}
