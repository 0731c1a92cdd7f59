package train

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// The files of a run directory.
const (
	recordFile     = "run.json"
	stepsFile      = "steps.csv"
	metricsFile    = "metrics.csv"
	modelFile      = "model.safetensors"
	checkpointFile = "checkpoint.bin"
)

func savedState(t *testing.T, dir string) engine.State {
	t.Helper()
	w, err := run.Reopen(dir)
	if err == nil {
		err = w.Close()
	}
	if err != nil {
		t.Fatal(err)
	}
	states, _, _ := w.Saved()
	return append(states, engine.State{})[0]
}

// blobs returns n training and 30 test rows of three overlapping classes, held sparse.
func blobs(n int) *rundata.Data {
	random := rand.New(rand.NewPCG(3, 4))
	split := func(rows int) *sample.Samples {
		s := &sample.Samples{Shape: model.Vector(12), Sparse: &sample.Sparse{RowStart: []int64{0}}}
		for i := range rows {
			s.Labels = append(s.Labels, int32(i%3))
			s.Sparse.Columns = append(s.Sparse.Columns, int32(i%3), int32(3+random.IntN(9)))
			s.Sparse.Values = append(s.Sparse.Values, float32(1+random.NormFloat64()/2), float32(random.NormFloat64()))
			s.Sparse.RowStart = append(s.Sparse.RowStart, int64(len(s.Sparse.Values)))
		}
		return s
	}
	return &rundata.Data{Set: &dataset.Set{
		Name: "blobs", Train: split(n), Test: split(30), Classes: []string{"a", "b", "c"},
		Encoding: model.Encoding{Kind: model.SparseInput},
	}}
}

// quickSettings take 4 steps an epoch on blobs(50), the last with 2 samples.
func quickSettings() recipe.Settings {
	s := recipe.Defaults()
	s.Model, s.Device, s.Threads = "dense5,relu", "cpu", 1
	s.Alpha, s.Gamma1, s.Gamma2 = 0.2, 4, 1
	s.Epochs, s.BatchSize, s.Sampling, s.Optimizer.Kind = 3, 16, "shuffle", optim.TRish
	return s
}

// planOf takes settings that name their sampling as they are, and gives others the recipe, with no calibration unless they ask.
func planOf(t testing.TB, data *rundata.Data, s recipe.Settings) recipe.Plan {
	t.Helper()
	plan, err := recipe.NewPlan(s, data.Summary())
	if s.Sampling == "" {
		plan, err = recipe.New(recipe.Request{Settings: s, Given: []string{"calibrate"}}, data.Summary())
	}
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// changing returns the request that makes a change to the settings of the run in dir.
func changing(dir string, change func(*recipe.Settings)) (request recipe.Request) {
	record, err := run.ReadRun(dir)
	if err != nil || change == nil {
		return request
	}
	request.Settings = record.Settings
	change(&request.Settings)
	before := record.Settings.Table()
	for i, row := range request.Table() {
		if !reflect.DeepEqual(row.Value, before[i].Value) {
			request.Given = append(request.Given, row.Name)
		}
	}
	return request
}

func mustRun(t testing.TB, data *rundata.Data, s recipe.Settings, options Options) *Result {
	t.Helper()
	result, err := Run(t.Context(), data, planOf(t, data, s), options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func mustResume(t *testing.T, dir string, data *rundata.Data, change func(*recipe.Settings)) *Result {
	t.Helper()
	result, err := Resume(t.Context(), dir, data, changing(dir, change), Options{})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("error %v, want one with %q", err, text)
	}
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g within %g", what, got, want, tolerance)
	}
}

func readFile(t testing.TB, path ...string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func writeFile(t *testing.T, content []byte, path ...string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(path...), content, 0o666); err != nil {
		t.Fatal(err)
	}
}

// sameJSON compares values that hold pointers or NaN.
func sameJSON(t *testing.T, a, b any) bool {
	t.Helper()
	first, err := json.Marshal(a)
	second, secondErr := json.Marshal(b)
	if err != nil || secondErr != nil {
		t.Fatal(err, secondErr)
	}
	return bytes.Equal(first, second)
}

func wantSameOutput(t *testing.T, dir, unbroken string) {
	t.Helper()
	for _, name := range []string{modelFile, stepsFile, metricsFile} {
		if !bytes.Equal(readFile(t, dir, name), readFile(t, unbroken, name)) {
			t.Errorf("%s differs from that of the unbroken run", name)
		}
	}
}

// spy is the CPU engine, posing as another device or failing on cue.
type spy struct {
	engine.Trainer
	device string
	// onStep is called before each step, with the number of this engine's steps so far.
	onStep                           func(steps int)
	lost                             bool
	steps, drains, states, gradients int
	// scored counts the samples of all gradients and evaluations outside steps.
	scored int
}

var errLost = errors.New("the device is lost")

func (e *spy) options(dir string) Options {
	return Options{Dir: dir, open: func(_ device.Request, cfg engine.Config) (_ engine.Trainer, err error) {
		e.Trainer, err = device.Request{Name: device.CPU, Threads: 1}.Open(cfg)
		return e, err
	}}
}

func (e *spy) Device() string { return e.device + e.Trainer.Device() }

func (e *spy) Step(samples []int32, params trish.Params) {
	if e.steps++; e.onStep != nil {
		e.onStep(e.steps)
	}
	e.Trainer.Step(samples, params)
}

func (e *spy) Gradient(samples []int32) (float64, []float32, error) {
	e.scored, e.gradients = e.scored+len(samples), e.gradients+1
	return e.Trainer.Gradient(samples)
}

func (e *spy) Evaluate(split int, samples []int32) (engine.Score, error) {
	e.scored += len(samples)
	return e.Trainer.Evaluate(split, samples)
}

func (e *spy) Drain() ([]engine.StepStats, error) {
	if e.drains++; e.lost {
		return nil, errLost
	}
	return e.Trainer.Drain()
}

func (e *spy) State() (engine.State, error) {
	e.states++
	return e.Trainer.State()
}

// interruptAt runs into dir, and is interrupted during the given step.
func interruptAt(t *testing.T, step int, data *rundata.Data, s recipe.Settings, dir string) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	e := &spy{}
	options := e.options(dir)
	// The steps of pilots do not count.
	options.Start = func(Start) {
		e.steps, e.onStep = 0, func(steps int) {
			if steps == step {
				cancel()
			}
		}
	}
	result, err := Run(ctx, data, planOf(t, data, s), options)
	if !errors.Is(err, context.Canceled) || result.Status != run.Interrupted || result.Steps != step {
		t.Fatalf("interrupted at step %d: result %+v, error %v", step, result, err)
	}
}
