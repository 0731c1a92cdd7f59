package train

import (
	"os"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/trish"
)

// The reference values are those of one epoch in file order, computed in float64 with NumPy.
// In a build with the gpu tag, TRISH_TEST_DEVICE=cuda checks the CUDA engine against them.
func TestReferenceValues(t *testing.T) {
	if os.Getenv("TRISH_DATA_DIR") == "" {
		t.Skip("TRISH_DATA_DIR is not set")
	}
	for _, c := range []struct {
		name                             string
		kind                             optim.Kind
		loss, accuracy, meanNorm, length float64
		cases                            [3]int
	}{
		{"a1a", optim.TRish, 0.390679205, 0.816901, 0.262356675, 1.512820562, [3]int{0, 23, 3}},
		{"a1a", optim.SGD, 0.395167335, 0.810441, 0.251074647, 1.498775494, [3]int{}},
		{"w1a", optim.TRish, 0.217802897, 0.970701, 0.189217025, 3.375977095, [3]int{0, 26, 13}},
		{"w1a", optim.SGD, 0.225521741, 0.970701, 0.184674253, 2.864751417, [3]int{}},
	} {
		t.Run(c.name+"/"+string(c.kind), func(t *testing.T) {
			s := recipe.Defaults()
			s.Data.Dataset = c.name
			s.Data.Offline, s.Sampling, s.Optimizer.Kind, s.Device = true, "sequential", c.kind, "cpu"
			if device := os.Getenv("TRISH_TEST_DEVICE"); device != "" {
				s.Device = device
			}
			data, err := rundata.Load(t.Context(), s.Data, rundata.Listener{})
			if err != nil {
				t.Fatal(err)
			}
			plan, err := recipe.New(recipe.Request{Settings: s}, data.Summary())
			if err != nil {
				t.Fatal(err)
			}
			result := mustRun(t, data, plan.Settings, Options{Dir: t.TempDir()})
			file, err := run.LoadModel(result.Dir)
			if err != nil {
				t.Fatal(err)
			}
			wantNear(t, "the training loss", float64(result.TrainLoss), c.loss, 1e-5)
			wantNear(t, "the test accuracy", float64(result.TestAccuracy), c.accuracy, 1e-5)
			wantNear(t, "the mean gradient norm", float64(result.MeanGradNorm), c.meanNorm, 1e-5)
			wantNear(t, "the norm of the weights", trish.Norm(file.Weights), c.length, 1e-5)
			if result.Cases != c.cases {
				t.Errorf("the cases are %v, want %v", result.Cases, c.cases)
			}
		})
	}
}
