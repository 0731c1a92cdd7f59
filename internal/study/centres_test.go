package study

import (
	"math"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/model"
)

// The best step sizes are those of PyTorch, on grids a factor of 2 or 3 apart.
func TestCentresAreNearTheBestStepSizesOfConvnetS(t *testing.T) {
	net := must(model.New(model.Spec{Layers: "convnet-s", Input: model.Shape{Channels: 3, Height: 32, Width: 32}, Classes: 10}))(t)
	design := Design{Size: sizeOf(net), Steps: 392}
	for best, o := range map[float64]Optimizer{
		0.15: {Kind: optim.Spectral, Momentum: 0.6}, 0.01: {Kind: optim.AdamW}, 0.3: {Kind: optim.SGD, Momentum: 0.9},
	} {
		if centre := design.centre(o, 1); !(math.Abs(math.Log2(centre/best)) < 1) {
			t.Errorf("%s is searched around %g, and is best at %g", o.Kind, centre, best)
		}
	}
}

func TestAStudyWithBatchNormIsShort(t *testing.T) {
	for kind, c := range map[Kind]struct {
		first  string
		trials int
	}{Compare: {"spectral:auto", 1 + 5 + 2*3}, Tune: {"spectral", 1 + 2*shortBudget + 2*3}} {
		design, dir := testPlan(t, kind, c.first, "adamw"), t.TempDir()
		design.Settings.Model, design.Search.Budget = "dense8,bn,gelu", 5
		outcome := trials(t, opened(t, requested(design), blobs(1), dir), quietly(1, Shard{}))
		if !outcome.Complete || outcome.Total != c.trials || outcome.SelectedOn != OnValidation {
			t.Errorf("%s made %d of %d trials, selected on %s", kind, outcome.Done, outcome.Total, outcome.SelectedOn)
		}
		for _, o := range outcome.Optimizers {
			if !(o.TestAccuracy.Mean > 0.85) {
				t.Errorf("%s: %s reaches %g", kind, o.Flags, o.TestAccuracy.Mean)
			}
		}
		stored := must(readManifest(dir))(t)
		if stored.Version != run.Version {
			t.Errorf("%s has format %d", kind, stored.Version)
		}
		// A task of a cluster begins from the stored design.
		opened(t, *stored.Design, blobs(1), dir)
	}
}
