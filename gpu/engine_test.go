//go:build gpu

package gpu

import (
	"errors"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/model"
)

// trainBriefly takes full, short and accumulated steps on a new engine.
func trainBriefly(cfg engine.Config) (engine.State, error) {
	e, err := Open(cfg, 0)
	if err != nil {
		return engine.State{}, err
	}
	defer e.Close()
	if err := e.SetState(engine.State{Weights: cfg.Net.Init(1, 0.05), Buffers: cfg.Net.InitBuffers(0, nil)}); err != nil {
		return engine.State{}, err
	}
	for step, size := range []int{8, 3, 21, 8} {
		e.Step(span(7*step, size, cfg.Splits[0].Len()), someParams)
	}
	if _, err := e.Drain(); err != nil {
		return engine.State{}, err
	}
	return e.State()
}

func TestEnginesSideBySideGiveTheSameBits(t *testing.T) {
	eachPrecision(t, func(t *testing.T, precision engine.Precision) {
		cfg := smallCNN(t)
		cfg.Precision = precision
		want, err := trainBriefly(cfg)
		must(t, err)
		var group errgroup.Group
		for range 4 {
			group.Go(func() error {
				got, err := trainBriefly(cfg)
				if err == nil && !reflect.DeepEqual(got, want) {
					return errors.New("the states differ")
				}
				return err
			})
		}
		must(t, group.Wait())
	})
}

func TestThreadOrderChangesNoBit(t *testing.T) {
	needStandIn(t)
	eachPrecision(t, func(t *testing.T, precision engine.Precision) {
		adam := smallCNN(t)
		adam.Method = optim.Method{Kind: optim.Adam, WeightDecay: 0.01}
		for _, cfg := range []engine.Config{adam, smallModern(t)} {
			cfg.Precision = precision
			var states [2]engine.State
			for reverse := range states {
				t.Setenv("STANDIN_REVERSE", strconv.Itoa(reverse))
				var err error
				states[reverse], err = trainBriefly(cfg)
				must(t, err)
			}
			if !reflect.DeepEqual(states[0], states[1]) {
				t.Errorf("the states of %s differ", cfg.Net.Spec.Layers)
			}
		}
	})
}

func TestModernStepsQueueWithoutWaiting(t *testing.T) {
	needStandIn(t)
	const steps = 6 // into the second epoch
	tr := newTrace(t)
	e := start(t, smallModern(t), 0)
	defer e.Close()
	tr.take(t)
	for step := range steps {
		e.Step(span(8*step, 8, 40), someParams)
	}
	checkQueuedOnly(t, tr.take(t), steps)
	if stats, err := e.Drain(); len(stats) != steps || err != nil {
		t.Errorf("Drain gave %v, %v", stats, err)
	}
}

// A batch of 2 gives directions of rank 2, whose rounding errors the iteration amplifies most.
// The matrices are wide and tall, and have several tiles.
func TestSpectralStepsKeepTheirDigits(t *testing.T) {
	eachPrecision(t, func(t *testing.T, precision engine.Precision) {
		cfg := randomConfig(t, model.Spec{Layers: "dense150,dense133", Input: model.Vector(70), Classes: 3}, 2, 2)
		cfg.Precision, cfg.Method = precision, spectral
		e := start(t, cfg, 0.1).(*cudaEngine)
		defer e.Close()
		_, gradient, err := e.Gradient(engine.First(2))
		must(t, err)
		must(t, e.checkStep(cfg.Net.Init(1, 0.1), gradient))
	})
}

func TestAllPendingStepsQueueWithoutWaiting(t *testing.T) {
	needStandIn(t)
	const batch = 1500 // so that the steps' indices take more than minStaging
	dropContext(t)
	defer dropContext(t)
	t.Setenv("STANDIN_LOSE_AT", "1") // spares running them, which the conformance suite does
	tr := newTrace(t)
	e := start(t, randomConfig(t, model.Spec{Layers: "logistic", Input: model.Vector(1), Classes: 2}, 10, batch), 0)
	defer e.Close()
	tr.take(t)
	for step := range engine.MaxPending {
		e.Step(span(step, batch, 10), someParams)
	}
	checkQueuedOnly(t, tr.take(t), engine.MaxPending)
}

// checkQueuedOnly fails unless the driver saw one graph launch for each step, and nothing that waits.
func checkQueuedOnly(t *testing.T, seen map[string]int, steps int) {
	t.Helper()
	if seen["graph"] != steps || seen["launch"]+seen["sync"]+seen["to-host"]+seen["allocated"] != 0 {
		t.Fatalf("in %d steps the driver saw %v", steps, seen)
	}
}

func TestCopiesLargerThanTheStagingBuffer(t *testing.T) {
	cfg := randomConfig(t, model.Spec{Layers: "logistic", Input: model.Vector(minStaging / 10), Classes: 3}, 5, 2)
	checkAgainstGorgonia(t, cfg)
}

func TestProfileTakesTheSameStep(t *testing.T) {
	cfg := smallCNN(t)
	stepped, profiled := start(t, cfg, 0), start(t, cfg, 0)
	defer stepped.Close()
	defer profiled.Close()
	samples := span(0, 2*cfg.BatchSize+1, 40)
	stepped.Step(samples, someParams)
	timings, err := profiled.(engine.Profiler).Profile(samples, someParams)
	must(t, err)

	var names []string
	for _, timing := range timings {
		if names = append(names, timing.Name); !(timing.Seconds > 0) {
			t.Errorf("%s took %g s", timing.Name, timing.Seconds)
		}
	}
	if want := []string{"input", "conv1+relu1+maxpool1", "conv2+relu2", "fc1", "fc2", "loss", "update"}; !slices.Equal(names, want) {
		t.Errorf("the parts are %v, want %v", names, want)
	}
	var states [2]engine.State
	for i, e := range []engine.Trainer{stepped, profiled} {
		if stats, err := e.Drain(); len(stats) != 1 || err != nil {
			t.Fatalf("Drain gave %v, %v", stats, err)
		}
		states[i], err = e.State()
		must(t, err)
	}
	if !reflect.DeepEqual(states[0], states[1]) {
		t.Error("the states differ")
	}
}

func TestOutOfMemoryShowsInOpenAndLeaksNothing(t *testing.T) {
	needStandIn(t)
	cfg, tr := smallCNN(t), newTrace(t)
	_, err := trainBriefly(cfg)
	must(t, err)
	needed := tr.take(t)["allocated"]
	for _, limit := range []int{1, needed / 10, needed / 2, needed - 1} {
		t.Setenv("STANDIN_MEMORY", strconv.Itoa(limit))
		if e, err := Open(cfg, 0); e != nil || err == nil || !strings.Contains(err.Error(), "out of memory (the data and the model need 1 MB)") {
			t.Errorf("with %d of %d bytes, Open gave %v", limit, needed, err)
		}
		tr.checkReleased(t)
	}
}

func TestALostDeviceFailsEveryLaterCall(t *testing.T) {
	needStandIn(t)
	dropContext(t)
	tr := newTrace(t)
	t.Setenv("STANDIN_LOSE_AT", "2")
	e := start(t, smallCNN(t), 0)
	for range 3 {
		e.Step(span(0, 8, 40), someParams)
	}
	_, drainErr := e.Drain()
	_, stateErr := e.State()
	_, evaluateErr := e.Evaluate(0, engine.First(1))
	_, scoresErr := e.Scores(0, engine.First(1))
	_, _, gradientErr := e.Gradient([]int32{0})
	for i, err := range []error{drainErr, stateErr, evaluateErr, scoresErr, gradientErr} {
		if err == nil || !strings.Contains(err.Error(), "the GPU was lost (CUDA_ERROR_LAUNCH_FAILED") {
			t.Errorf("call %d gave %v", i, err)
		}
	}
	must(t, e.Close())
	tr.checkReleased(t)

	// The error outlives its context, on every device.
	t.Setenv("STANDIN_LOSE_AT", "")
	t.Setenv("STANDIN_DEVICES", "2")
	for ordinal := range 2 {
		if _, err := Open(smallCNN(t), ordinal); err == nil || !strings.Contains(err.Error(), "cannot be used again in this process") {
			t.Errorf("opening cuda:%d gave %v", ordinal, err)
		}
		if _, err := retain(ordinal); err == nil || !strings.Contains(err.Error(), "LAUNCH_FAILED") {
			t.Errorf("the driver forgave the failure on cuda:%d: %v", ordinal, err)
		}
	}
	dropContext(t)
	_, err := trainBriefly(smallCNN(t))
	must(t, err)
}

func TestCloseFreesEverythingWithStepsPending(t *testing.T) {
	tr := newTrace(t)
	e := start(t, smallCNN(t), 0)
	e.Step(span(0, 8, 40), someParams)
	must(t, e.Close())
	must(t, e.Close())
	if _, err := e.State(); !errors.Is(err, errClosed) {
		t.Errorf("State after Close gave %v", err)
	}
	if dropContext(t); onStandIn {
		tr.checkReleased(t)
	}
}

func TestEnginesInTurnShareOneContext(t *testing.T) {
	needStandIn(t)
	dropContext(t)
	cfg, tr := smallCNN(t), newTrace(t)
	for range 3 {
		must(t, start(t, cfg, 0).Close())
	}
	if seen := tr.take(t); seen["released"] != 0 || seen["module"] != len(contexts[0].modules) {
		t.Errorf("the driver saw %v", seen)
	}
}
