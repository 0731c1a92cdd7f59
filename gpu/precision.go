//go:build gpu

package gpu

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/gpu/internal/driver"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/model"
)

// tried holds the outcome of the known-answer test on each GPU that has taken it.
var tried struct {
	sync.Mutex
	outcomes map[int]error
}

// autoPrecision takes bf16 for a network that convolves, on a GPU that has it and computes rightly in it.
func autoPrecision(cfg engine.Config, ordinal int) (engine.Precision, error) {
	if !slices.ContainsFunc(cfg.Net.Layers, func(l model.Layer) bool { return l.Kind == model.Conv }) {
		return engine.Float32, nil
	}
	tried.Lock()
	defer tried.Unlock()
	outcome, known := tried.outcomes[ordinal]
	if !known {
		got, failure := knownAnswers(engine.BF16, ordinal)
		if code, _ := driver.Code(failure); code.Sticky() {
			// Float32 cannot take over in this process.
			return "", fmt.Errorf("the bf16 kernels failed their test, which --precision float32 skips: %w", failure)
		}
		if outcome = failure; !errors.Is(failure, engine.ErrNoBF16) {
			// If float32 fails too, the fault is the device's.
			want, err := knownAnswers(engine.Float32, ordinal)
			if err != nil {
				return "", err
			}
			outcome = cmp.Or(failure, compareAnswers(got, want))
		}
		if tried.outcomes == nil {
			tried.outcomes = map[int]error{}
		}
		tried.outcomes[ordinal] = outcome
	}
	if outcome == nil {
		return engine.BF16, nil
	}
	if cfg.Note != nil && !errors.Is(outcome, engine.ErrNoBF16) {
		cfg.Note(fmt.Sprintf("Using float32: on cuda:%d the bf16 kernels failed their test against the float32 ones (%v); `trish-gpu check --device cuda:%[1]d` tells more", ordinal, outcome))
	}
	return engine.Float32, nil
}
