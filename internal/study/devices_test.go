package study

import (
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/engine"
)

func TestTrialsSpreadOverCoresAndGPUs(t *testing.T) {
	for _, c := range []struct {
		options Options
		names   string
		trials  int
		devices string
		threads int
	}{
		{Options{Threads: 4}, "cpu", 9, "cpu cpu cpu cpu", 1},
		{Options{Threads: 4}, "cpu", 2, "cpu cpu", 2},
		{Options{Threads: 4, Jobs: 1}, "cpu", 9, "cpu", 4},
		{Options{Threads: 3}, "cuda:0 cuda:1 cuda:2", 9, "cuda:0 cuda:1 cuda:2", 1},
		{Options{Threads: 4, Jobs: 4}, "cuda:0 cuda:1", 9, "cuda:0 cuda:1 cuda:0 cuda:1", 1},
	} {
		if devices, threads := c.options.workers(strings.Fields(c.names), c.trials); strings.Join(devices, " ") != c.devices || threads != c.threads {
			t.Errorf("%+v: got %v with %d threads each", c, devices, threads)
		}
	}
}

func TestAStudyKeepsItsPrecision(t *testing.T) {
	design, dir, onCPU := testPlan(t, Compare, "sgd:alpha=0.1"), t.TempDir(), quietly(1, Shard{})
	if got := trials(t, opened(t, design, blobs(1), t.TempDir()), onCPU).Precision; got != engine.Float32 {
		t.Errorf("auto on the CPU gave %q", got)
	}
	design.Settings.Precision = engine.BF16
	wantError(t, must(New(design, blobs(1), ""))(t).Open(t.Context(), dir, onCPU), "bf16")
	if IsStudy(dir) {
		t.Error("a study began in a precision that its device lacks")
	}
	if err := must(New(design, blobs(1), ""))(t).Open(t.Context(), dir, Options{Device: "auto", Slurm: &Slurm{}}); err != nil {
		t.Fatal(err)
	}

	design.Settings.Precision = engine.AutoPrecision
	wantError(t, opened(t, design, blobs(1), dir).runLocally(t.Context(), onCPU), "run in bf16, which the CPU lacks")
	design.Settings.Precision = engine.Float32
	wantError(t, must(New(design, blobs(1), ""))(t).Open(t.Context(), dir, onCPU), "settings.precision")
}
