package device

import (
	"errors"
	"fmt"
	"sync"

	"github.com/trish-gpu/trish-gpu/gpu"
	"github.com/trish-gpu/trish-gpu/internal/cpu"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// Tests replace these.
var (
	openGPU        = gpu.Open
	openGPUEncoder = gpu.OpenEncoder
	countGPUs      = gpu.Count
)

// Open opens an engine. Auto takes the first GPU, unless the CPU is faster or the GPU does not open.
func (r Request) Open(cfg engine.Config) (engine.Trainer, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	// Checked here so that a fault of the configuration is not blamed on the GPU.
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	if !r.staysOnCPU(cfg) {
		e, err := r.openGPU(r.Name, cfg)
		if err == nil {
			return e, nil
		}
		if err := r.fallBack(err); err != nil {
			return nil, err
		}
	}
	e, err := cpu.New(cfg, cpu.Options{Threads: r.Threads})
	if err != nil {
		return nil, err
	}
	return e, nil
}

func (r Request) openGPU(name string, cfg engine.Config) (engine.Trainer, error) {
	cfg.Precision, cfg.Note = r.Precision, r.noteOnce
	e, err := openGPU(cfg, ordinal(name))
	if r.OrFloat32 && errors.Is(err, engine.ErrNoBF16) {
		cfg.Precision = engine.Float32
		return openGPU(cfg, ordinal(name))
	}
	return e, err
}

// fallBack says that the CPU takes the place of a GPU that failed, or returns why it cannot.
func (r Request) fallBack(cause error) error {
	switch {
	case errors.Is(cause, memory.ErrNotEnough): // The CPU needs more of the host's still.
		return cause
	case r.Name != Auto:
		return withRemedy(cause)
	case r.needsBF16():
		return fmt.Errorf("bf16 needs a GPU with tensor cores, so the CPU cannot take its place: %w", cause)
	case errors.Is(cause, gpu.ErrNotBuilt) && !errors.Is(cause, gpu.ErrUnusedDevice):
		// How to get the CUDA build is of no use on a machine that has no GPU.
		cause = gpu.ErrNotBuilt
	}
	r.noteOnce(fmt.Sprintf("Using the CPU: %v", cause))
	return nil
}

// withRemedy names the flag that leads away from a GPU that was asked for.
func withRemedy(cause error) error {
	if errors.Is(cause, engine.ErrNoBF16) {
		return fmt.Errorf("%w (--precision float32, --device cuda:N)", cause)
	}
	return fmt.Errorf("%w (--device cpu needs no GPU, and --device cuda:N picks one)", cause)
}

// noted holds the lines that the user has had, since a process may open many engines.
var noted sync.Map

func (r Request) noteOnce(line string) {
	if r.Note == nil {
		return
	}
	if _, before := noted.LoadOrStore(line, true); !before {
		r.Note(line)
	}
}
