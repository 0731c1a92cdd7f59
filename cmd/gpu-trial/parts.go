//go:build gpu

package main

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/engine"
)

func (t *trial) runAll() {
	ctx, cancel := context.WithCancel(t.ctx)
	t.python = importTorch(ctx)
	defer func() { cancel(); _ = t.python() }() // The rows have told of any failure.

	t.perform(task{"device", 5, 60, t.describe})
	t.perform(t.tasks()...)
}

// tasks lists the parts in the order of their worth, since the GPU may be taken away at any time.
func (t *trial) tasks() []task {
	w, best := t.workload(), t.Precisions[len(t.Precisions)-1]
	main, others := w.contests[0], w.contests[1:]
	tasks := slices.Concat([]task{t.check(best), t.fullSize(main)}, t.race(main, 1), []task{t.trainCIFAR(w), t.trainDigits(w)})
	for _, shape := range w.encoders {
		for _, precision := range slices.Backward(t.Precisions) {
			tasks = append(tasks, t.encode(shape, precision))
		}
	}
	if best != engine.Float32 {
		tasks = append(tasks, t.check(engine.Float32))
	}
	tasks = append(tasks, t.tune(main, best))
	for _, c := range others {
		tasks = slices.Concat(tasks, []task{t.fullSize(c)}, t.race(c, 1), []task{t.tune(c, best)})
	}
	tasks = slices.Concat(tasks, []task{t.profile(main, best), t.sanitize("memcheck", best), t.sanitize("racecheck", best), t.compiled(main)}, t.race(main, 2))
	for _, c := range others {
		tasks = append(tasks, t.compiled(c))
	}
	if best != engine.Float32 {
		tasks = append(tasks, t.sanitize("memcheck", engine.Float32), t.sanitize("racecheck", engine.Float32))
	}
	return tasks
}

func (t *trial) program(args ...string) []string {
	return append([]string{filepath.Join(t.home, "trish-gpu")}, args...)
}

func (t *trial) onGPU(command string, precision engine.Precision, flags ...string) []string {
	return append(t.program(command, "--device", "cuda", "--precision", string(precision)), flags...)
}

func (t *trial) describe(ctx context.Context, p *part) error {
	// If the probe fails, the other parts are tried all the same.
	t.Precisions = []engine.Precision{engine.Float32, engine.BF16}
	err := p.decode(ctx, &t.gpuFacts, t.self, probePart)
	p.Summary, t.Rehearsal = t.Device, t.rehearsal()
	// Both are only a help to the reader of the report.
	version, _ := exec.CommandContext(ctx, t.program()[0], "--version").Output()
	gpus, _ := exec.CommandContext(ctx, "nvidia-smi", "--format=csv", "--query-gpu=name,driver_version,compute_cap,memory.total,clocks.max.sm").Output()
	t.Program, t.GPUs = string(version), string(gpus)
	return err
}

func (t *trial) check(precision engine.Precision) task {
	return task{"check, " + string(precision), 25, 120, func(ctx context.Context, p *part) error {
		var out struct{ Checks []struct{ Error float64 } }
		err := p.decode(ctx, &out, t.onGPU("check", precision, "--json")...)
		worst := 0.0
		for _, check := range out.Checks {
			worst = max(worst, check.Error)
		}
		p.Summary = fmt.Sprintf("%d checks, worst error %.1e", len(out.Checks), worst)
		return err
	}}
}

func (t *trial) fullSize(c contest) task {
	return task{"full size, " + c.name, 6, 40, func(ctx context.Context, p *part) error {
		var out fullSizeResult
		err := p.decode(ctx, &out, t.self, fullSizePart, c.name)
		p.Summary = out.String()
		return err
	}}
}

// trained is a part of what train prints.
type trained struct {
	Precision engine.Precision `json:"precision"`
	Accuracy  float64          `json:"test_accuracy"`
	Seconds   float64          `json:"seconds"`
}

// train runs as a user would, and so fails if --precision auto passes over bf16.
func (t *trial) train(ctx context.Context, p *part, run training) error {
	var out trained
	start := time.Now()
	folder := filepath.Join(t.scratch, run.dataset)
	flags := slices.Concat(run.flags, []string{"--json", "--dataset", run.dataset, "--out", folder})
	if err := p.decode(ctx, &out, t.onGPU("train", engine.AutoPrecision, flags...)...); err != nil {
		return err
	}
	if run.mirrored {
		var scores trained
		if err := new(part).decode(ctx, &scores, t.program("eval", folder, "--tta", "--json", "--device", "cuda")...); err != nil {
			return err
		}
		out.Accuracy, p.Summary = scores.Accuracy, "with --tta, "
	}
	p.Summary += fmt.Sprintf("%.2f%% in %s, after %.2f s of steps and %.1f s in all", 100*out.Accuracy, out.Precision, out.Seconds, time.Since(start).Seconds())
	switch {
	case !(out.Accuracy >= run.accuracy):
		return fmt.Errorf("too inaccurate: %s", p.Summary)
	case out.Precision != t.Precisions[len(t.Precisions)-1]:
		return fmt.Errorf("bf16 failed its test; %s", p.Summary)
	}
	return nil
}

func (t *trial) trainDigits(w workload) task {
	return task{"train mnist-sample", 4, 40, func(ctx context.Context, p *part) error { return t.train(ctx, p, w.digits) }}
}

func (t *trial) trainCIFAR(w workload) task {
	return task{"train cifar10", 15, 90, func(ctx context.Context, p *part) error {
		// This also brings the files into memory, so that the run's time is not the disk's.
		if _, err := p.execute(ctx, t.program("data", w.cifar.dataset)...); err != nil && ctx.Err() == nil {
			return skip("the data is not at hand; TRISH_DATA_DIR names its folder")
		}
		return t.train(ctx, p, w.cifar)
	}}
}

func (t *trial) tune(c contest, precision engine.Precision) task {
	return task{"kernels and tiles, " + c.name, 15, 35, func(ctx context.Context, p *part) error {
		deadline, _ := ctx.Deadline()
		var tuning engine.Tuning
		if err := p.decode(ctx, &tuning, t.self, "--time", (time.Until(deadline) * 3 / 4).String(), tunePart, c.name, string(precision)); err != nil {
			return err
		}
		p.Summary = summariseTuning(tuning)
		return nil
	}}
}

func summariseTuning(tuning engine.Tuning) string {
	kernels, tried, gain := 0.0, 0, 0.0
	for _, kernel := range tuning.Kernels {
		kernels += kernel.Seconds
	}
	for _, product := range tuning.Products {
		best := slices.MinFunc(product.Choices, func(a, b engine.ChoiceTime) int { return cmp.Compare(a.Seconds, b.Seconds) })
		tried, gain = tried+len(product.Choices), gain+product.Choices[0].Seconds-best.Seconds
	}
	return fmt.Sprintf("%d kernels take %.0f µs; the best of %d choices for %d products would save %.0f µs",
		len(tuning.Kernels), 1e6*kernels, tried, len(tuning.Products), 1e6*gain)
}
