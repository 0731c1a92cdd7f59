//go:build gpu

package gpu

import (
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
		var err error
		if outcome, err = testBF16(func(precision engine.Precision) ([]answer, error) { return knownAnswers(precision, ordinal) }); err != nil {
			return "", err
		}
		if tried.outcomes == nil {
			tried.outcomes = map[int]error{}
		}
		tried.outcomes[ordinal] = outcome
	}
	return precisionAfter(outcome, ordinal, cfg.Note), nil
}

// testBF16 compares the answers in both precisions. outcome is why bf16 may not be used, and err why float32 may not either.
func testBF16(answers func(engine.Precision) ([]answer, error)) (outcome, err error) {
	got, failure := answers(engine.BF16)
	if code, _ := driver.Code(failure); code.Sticky() {
		return nil, fmt.Errorf("the bf16 kernels failed their test, which --precision float32 skips: %w", failure)
	}
	if errors.Is(failure, engine.ErrNoBF16) {
		return failure, nil
	}
	want, err := answers(engine.Float32)
	if err != nil || failure != nil {
		return failure, err
	}
	return compareAnswers(got, want), nil
}

func precisionAfter(outcome error, ordinal int, note func(string)) engine.Precision {
	if outcome == nil {
		return engine.BF16
	}
	if note != nil && !errors.Is(outcome, engine.ErrNoBF16) {
		note(fmt.Sprintf("Using float32: on cuda:%d the bf16 kernels failed their test against the float32 ones (%v); `trish-gpu check --device cuda:%[1]d` tells more", ordinal, outcome))
	}
	return engine.Float32
}
