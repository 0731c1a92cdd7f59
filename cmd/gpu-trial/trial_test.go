//go:build gpu

package main

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/engine"
)

func TestPartsThatHangLeaveEveryLaterOneItsUsualTime(t *testing.T) {
	var full trial
	full.Precisions = []engine.Precision{engine.Float32, engine.BF16}
	for _, budget := range []time.Duration{usualBudget, 3 * usualBudget} {
		// The probe of the device has had its usual time.
		tasks, left := full.tasks(), budget*95/100
		for i, next := range tasks {
			allowed := limit(tasks[i:], budget, left)
			if left -= allowed; allowed < time.Duration(next.usual)*time.Second || left < 0 {
				t.Errorf("of %v, %s gets %v and leaves %v", budget, next.name, allowed, left)
			}
		}
	}
}

// drifting moves one weight a little further each time that its state is read, as a race might.
type drifting struct {
	engine.Trainer
	drift float32
	reads int
}

func (e *drifting) State() (engine.State, error) {
	state, err := e.Trainer.State()
	e.reads++
	state.Weights[0] += e.drift * float32(e.reads/3)
	return state, err
}

func TestFullSizeNoticesOtherBitsAndAWrongGradient(t *testing.T) {
	c := gpuFacts{Device: "stand-in"}.workload().contests[0]
	cfg, err := c.config(engine.Float32)
	if err != nil {
		t.Fatal(err)
	}
	_, err = withEngine(c, engine.Float32, openCPU, func(e engine.Trainer, start engine.State) (want gradient, err error) {
		for _, drift := range []float32{0, 1e-7} {
			if same, err := repeatsItsBits(&drifting{Trainer: e, drift: drift}, start, engine.First(c.batch)); err != nil || same != (drift == 0) {
				t.Errorf("a drift of %g gave %v, %v", drift, same, err)
			}
		}
		want.loss, want.values, err = e.Gradient(engine.First(c.batch))
		for _, factor := range []float32{1, 0, float32(math.NaN())} {
			got, row := gradient{want.loss, slices.Clone(want.values)}, fullSizeRow{Precision: engine.BF16, SameBits: true}
			for tensor, i := cfg.Net.Tensors()[0].Of(got.values), 0; i < len(tensor); i++ {
				tensor[i] *= factor
			}
			if err := row.compare(cfg.Net, got, want); (err == nil) != (factor == 1) {
				t.Errorf("a tensor times %g gave %v", factor, err)
			}
		}
		return want, err
	})
	if err != nil {
		t.Fatal(err)
	}
}
