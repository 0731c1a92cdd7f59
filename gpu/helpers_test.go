//go:build gpu

package gpu

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

var someParams = trish.Params{Alpha: 0.1, Gamma1: 4, Gamma2: 0.25}

var spectral = optim.Method{Kind: optim.Spectral, Momentum: optim.SpectralMomentum}

// These describe the device of this process.
var onStandIn, hasBF16 bool

func TestMain(m *testing.M) {
	c, err := retain(0)
	if err == nil {
		onStandIn, hasBF16 = strings.Contains(c.name, "stand-in"), c.capability >= plan.Formats[engine.BF16].Capability
		err = c.destroy()
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "These tests need a GPU or the stand-in driver; run `make test-gpu`.\n%v\n", err)
		os.Exit(1)
	}
	m.Run()
}

func needStandIn(t *testing.T) {
	t.Helper()
	if !onStandIn {
		t.Skip("this test needs the stand-in driver")
	}
}

func needBF16(t *testing.T) {
	t.Helper()
	if !hasBF16 {
		t.Skip("this test needs tensor cores, or STANDIN_CAPABILITY=80")
	}
}

func eachPrecision(t *testing.T, test func(*testing.T, engine.Precision)) {
	t.Run("float32", func(t *testing.T) { test(t, engine.Float32) })
	t.Run("bf16", func(t *testing.T) {
		needBF16(t)
		test(t, engine.BF16)
	})
}

func kernelsOf(precision engine.Precision) (names []string) {
	for _, module := range plan.Modules(precision) {
		names = append(names, module.Kernels()...)
	}
	return names
}

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// trace is a file in which the stand-in lists what it is asked to do.
type trace string

func newTrace(t *testing.T) trace {
	path := filepath.Join(t.TempDir(), "trace")
	t.Setenv("STANDIN_TRACE", path)
	return trace(path)
}

// take sums each event's amounts since the last call.
func (tr trace) take(t *testing.T) map[string]int {
	t.Helper()
	sums := map[string]int{}
	file, err := os.Open(string(tr))
	if errors.Is(err, fs.ErrNotExist) {
		return sums
	}
	must(t, err)
	defer file.Close()
	for lines := bufio.NewScanner(file); lines.Scan(); {
		event, amount := "", 0
		_, err := fmt.Sscan(lines.Text(), &event, &amount)
		must(t, err)
		sums[event] += amount
	}
	must(t, os.Remove(string(tr)))
	return sums
}

// processes counts those that the stand-in has been told of.
var processes int

// dropContext starts afresh, as a new process would.
func dropContext(t *testing.T) {
	t.Helper()
	if err := Release(); poison.Swap(0) == 0 {
		must(t, err)
	}
	processes++
	must(t, os.Setenv("STANDIN_PROCESS", fmt.Sprint(processes)))
}

// recoverFromFault is dropContext where a kernel has faulted. Elsewhere it spares loading the kernels again.
func recoverFromFault(t *testing.T) {
	if poison.Load() != 0 {
		dropContext(t)
	}
}

// checkReleased fails unless the context was given up with nothing left in it.
func (tr trace) checkReleased(t *testing.T) {
	t.Helper()
	if seen := tr.take(t); seen["released"] == 0 || seen["leaked"] != 0 || seen["refused"] != 0 {
		t.Errorf("%d releases, %d leaked handles, %d refused calls", seen["released"], seen["leaked"], seen["refused"])
	}
}

// randomConfig trains a network with TRish on one split of seeded dense samples.
func randomConfig(t rapid.TB, spec model.Spec, samples, batch int) engine.Config {
	t.Helper()
	net, err := model.New(spec)
	must(t, err)
	rng := rand.New(rand.NewPCG(1, 2))
	split := &sample.Samples{Shape: spec.Input}
	for range samples {
		split.Labels = append(split.Labels, rng.Int32N(int32(spec.Classes)))
		for range spec.Input.Size() {
			split.Dense = append(split.Dense, float32(rng.NormFloat64()))
		}
	}
	return engine.Config{Net: net, Method: optim.Method{Kind: optim.TRish}, Splits: []*sample.Samples{split}, BatchSize: batch}
}

func smallCNN(t *testing.T) engine.Config {
	spec := model.Spec{Layers: "conv5x3,relu,maxpool2,conv9x3,relu,dense7", Input: model.Shape{Channels: 2, Height: 9, Width: 8}, Classes: 3}
	return randomConfig(t, spec, 40, 8)
}

// smallModern has every kind of kernel, and all that a step draws at random.
func smallModern(t *testing.T) engine.Config {
	spec := model.Spec{Layers: "whiten,conv5x3,maxpool2,bn,gelu,res(conv9x3s2,dropout0.2),bn,globalmax", Input: model.Shape{Channels: 1, Height: 9, Width: 8}, Classes: 3}
	cfg := randomConfig(t, spec, 40, 8)
	cfg.Method, cfg.LabelSmoothing, cfg.Augment = spectral, 0.1, program.Augment{Flip: true, Shift: 1, Cutout: 2}
	return cfg
}

// start opens an engine at seeded weights. The caller closes it.
func start(t rapid.TB, cfg engine.Config, std float64) engine.Trainer {
	t.Helper()
	e, err := Open(cfg, 0)
	must(t, err)
	must(t, e.SetState(engine.State{Weights: cfg.Net.Init(1, std), Buffers: cfg.Net.InitBuffers(0, nil)}))
	return e
}

// span returns count indices from first on, which wrap around at size.
func span(first, count, size int) []int32 {
	samples := make([]int32, count)
	for i := range samples {
		samples[i] = int32((first + i) % size)
	}
	return samples
}
