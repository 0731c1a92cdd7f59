//go:build gpu

package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/engine"
)

// rate is what bench prints, and the peer for each mode.
type rate struct {
	Mode             string  `json:"mode,omitempty"`
	Version          string  `json:"version,omitempty"`
	SamplesPerSecond float64 `json:"samples_per_second"`
	Error            string  `json:"error,omitempty"`
}

func python() string { return cmp.Or(os.Getenv("PYTHON"), "python3") }

// importTorch reads PyTorch from the disk beside the first parts, which on a new machine can take a minute.
func importTorch(ctx context.Context) (wait func() error) {
	wait = sync.OnceValue(func() error {
		if _, err := new(part).execute(ctx, python(), "-c", "import torch, torch._inductor.compile_fx"); err != nil {
			return skip(fmt.Sprintf("%s cannot import PyTorch (%v); PYTHON names another", python(), err))
		}
		return nil
	})
	go func() { _ = wait() }()
	return wait
}

func (c contest) flags() []string {
	return []string{"--model", c.model, "--optimizer", string(c.optimizer), "--batch-size", strconv.Itoa(c.batch)}
}

func (c contest) title() string {
	return fmt.Sprintf("%s on %d×%[2]d, batch %d", c.name, c.side, c.batch)
}

// race times us and then PyTorch, so that a change in the GPU's clock meets both.
func (t *trial) race(c contest, round int) []task {
	var tasks []task
	for _, precision := range slices.Backward(t.Precisions) {
		tasks = append(tasks, t.bench(c, precision))
	}
	tasks = append(tasks, task{c.name + " in PyTorch", 12, 60, func(ctx context.Context, p *part) error {
		return t.peer(ctx, p, c.title(), c.peerArguments()...)
	}})
	for i := range tasks {
		tasks[i].name += fmt.Sprintf(", round %d", round)
	}
	return tasks
}

func (t *trial) bench(c contest, precision engine.Precision) task {
	return task{fmt.Sprintf("%s in trish-gpu, %s", c.name, precision), 3, 30, func(ctx context.Context, p *part) error {
		var out rate
		flags := append(c.flags(), "--json", "--dataset", "cifar10", "--shape", fmt.Sprintf("3x%dx%[1]d", c.side), "--time", c.seconds+"s")
		if err := p.decode(ctx, &out, t.onGPU("bench", precision, flags...)...); err != nil {
			return err
		}
		p.minor = true
		return t.addRate(c.title(), "trish-gpu, "+string(precision), out)
	}}
}

func (c contest) peerArguments() []string {
	return append(c.flags(), "--side", strconv.Itoa(c.side), "--seconds", c.seconds)
}

func (t *trial) compiled(c contest) task {
	return task{c.name + " in torch.compile", 25, 120, func(ctx context.Context, p *part) error {
		return t.peer(ctx, p, c.title(), append(c.peerArguments(), "--compile")...)
	}}
}

// peer keeps each rate that PyTorch has printed, even if it then fails or hangs.
func (t *trial) peer(ctx context.Context, p *part, title string, arguments ...string) error {
	if t.peerLimit > 0 {
		var cancel func()
		ctx, cancel = context.WithTimeout(ctx, t.peerLimit)
		defer cancel()
	}
	imported := make(chan error, 1)
	go func() { imported <- t.python() }()
	select {
	case <-ctx.Done():
		return fmt.Errorf("importing PyTorch: %w", tooSlow(""))
	case err := <-imported:
		if err != nil {
			return err
		}
	}
	if t.Rehearsal {
		arguments = append(arguments, "--device", "cpu")
	}
	output, err := p.execute(ctx, append([]string{python(), "-B", filepath.Join(t.home, "torch_gpu_peer.py")}, arguments...)...)
	var modes []rate
	for line := range bytes.Lines(output) {
		// Libraries print to standard output too.
		if mode := (rate{}); json.Unmarshal(line, &mode) == nil {
			mode.Error = strings.TrimSpace(mode.Error)
			modes, err = append(modes, mode), errors.Join(err, t.addRate(title, "PyTorch, "+mode.Mode, mode))
		}
	}
	if len(modes) == 0 {
		return cmp.Or(err, errors.New("it printed no rate"))
	}
	p.Output, _ = json.Marshal(modes) // They came from JSON.
	p.minor = true
	return err
}
