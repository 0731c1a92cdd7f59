// Package train makes one training run: the loop and its evaluations.
// One loaded data set serves any number of runs, from several goroutines at once.
package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/autotune"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Options say where a run's output goes. They do not change what it computes.
type Options struct {
	// Dir is the run directory. If it is empty, the run makes a new one in Parent.
	// If both are, nothing is written.
	Dir, Parent string
	// Overwrite lets the run replace one that is in Dir.
	Overwrite bool
	// KeepHistory fills Result.History.
	KeepHistory bool
	Observer

	// resumed says that a checkpoint is in memory.
	resumed bool
	// open replaces Request.Open in tests.
	open func(device.Request, engine.Config) (engine.Trainer, error)
}

// Result is what Run returns.
type Result struct {
	run.Summary
	// Settings have every choice written in.
	Settings recipe.Settings
	// Dir is the run directory, if there is one.
	Dir string
	// Metrics has every evaluation, in order.
	Metrics []run.Metric
	// History has the steps that this call took, if Options.KeepHistory asked for them.
	History []run.Step
}

// runner is one run in progress.
type runner struct {
	data     *rundata.Data
	settings recipe.Settings
	plan     autotune.Plan
	options  Options
	engine   engine.Trainer
	// ensemble is nil for a run without folds. With them, it holds every network's state, and the engines none.
	ensemble *ensemble
	// scorer runs the network of the model file. It is engine, except in an average.
	scorer       engine.Scorer
	opened       []engine.Trainer
	splits       []*sample.Samples
	classWeights []float32
	// final is what the summary's figures read, and curve what the other evaluations read.
	final, curve parts
	valid        part
	// store is nil for a run without a directory.
	store *run.Writer

	run.Tally
	metrics []run.Metric
	outcome outcome
	history []run.Step
	// selection leaves out the evaluation of the present step, as a checkpoint does, and evaluated has it.
	selection, evaluated run.Selection
}

// Run trains from the first step. A run that diverges is a result and no error. If ctx ends,
// Run saves a checkpoint, and returns the result so far with an error that wraps ctx's.
func Run(ctx context.Context, data *rundata.Data, s recipe.Settings, options Options) (result *Result, err error) {
	r, err := newRunner(data, s, s.Request(options.Note), options)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, r.close()) }()
	if err := r.setInitialWeights(); err != nil {
		return nil, err
	}
	if options.Dir != "" || options.Parent != "" {
		if r.store, err = r.createDir(); err != nil {
			return nil, err
		}
		defer func() { err = cmp.Or(err, r.store.Close()) }()
		if err := r.store.Begin(r.record()); err != nil {
			return nil, err
		}
	}
	return r.train(ctx)
}

func (r *runner) createDir() (_ *run.Writer, err error) {
	o, s := &r.options, r.settings
	if o.Dir == "" {
		stem, _, _ := strings.Cut(strings.Trim(r.data.Name, `./\`), ".")
		if o.Dir, err = run.NewDir(o.Parent, cmp.Or(stem, "run")); err != nil {
			return nil, fmt.Errorf("cannot make a run directory: %w; choose one with --out", err)
		}
	}
	for _, path := range []string{run.ModelPath(s.Init), s.Data.Train, s.Data.Read.Test, s.Data.Valid} {
		if run.Replaces(o.Dir, path) {
			return nil, usage.Errorf("the run would replace %s, which it starts from; choose another --out", rundata.ShortPath(path))
		}
	}
	return run.Create(o.Dir, o.Overwrite)
}

func newRunner(data *rundata.Data, s recipe.Settings, request device.Request, options Options) (r *runner, err error) {
	r = &runner{data: data, options: options}
	if r.settings, r.plan, err = autotune.Resolve(data, s); err != nil {
		return nil, err
	}
	if err := r.openEngines(request); err != nil {
		return nil, cmp.Or(err, r.close())
	}
	return r, nil
}

// train takes the run from where it stands to its end, and records how that went.
func (r *runner) train(ctx context.Context) (*Result, error) {
	err := r.prepare(ctx)
	if err == nil {
		err = r.loop(ctx)
	}
	summary := r.summary(run.Done)
	if diverged, ok := errors.AsType[*divergence](err); ok {
		summary, err = r.summary(run.Diverged), nil
		summary.DivergedAt = diverged.step
	} else if err != nil && errors.Is(err, ctx.Err()) {
		summary = r.summary(run.Interrupted)
	} else if err != nil {
		return nil, err
	}
	if r.store != nil {
		r.store.Record.Results = summary
		if err := r.store.SaveRecord(); err != nil {
			return nil, err
		}
		// A run moves if its directory is taken from it.
		r.options.Dir = r.store.Dir
	}
	return &Result{Summary: summary, Settings: r.settings, Dir: r.options.Dir, Metrics: r.metrics, History: r.history}, err
}

// prepare chooses the parameters that are missing, and announces the run.
func (r *runner) prepare(ctx context.Context) error {
	if !r.settings.HasParams() && r.plan.Steps > 0 {
		if err := r.chooseParams(ctx); err != nil {
			return err
		}
	}
	// The file may be gone or changed by the time the run is resumed.
	if r.store != nil && r.settings.Init != "" && r.Steps == 0 && r.plan.Steps > 0 {
		if _, err := r.checkpoint(); err != nil {
			return err
		}
	}
	if r.options.Start != nil {
		r.options.Start(Start{
			Plan: r.plan, Settings: r.settings, Data: r.data, Device: r.engine.Device(), Dir: r.options.Dir, Step: r.Steps,
			CurveSamples: r.curve.test.samples,
		})
	}
	return nil
}

func (r *runner) chooseParams(ctx context.Context) error {
	s, err := autotune.ChooseParams(ctx, r.engine, r.data, r.settings, r.plan, r.options.Listener)
	if err != nil {
		return err
	}
	if r.settings = s; r.store == nil {
		return nil
	}
	r.store.Record.Settings = s
	return r.store.SaveRecord()
}

func (r *runner) record() run.Record {
	data, testRows := r.data, 0
	if data.HasTest() {
		testRows = data.Test.Len()
	}
	return run.Record{
		Device: r.engine.Device(), Settings: r.settings, Checksum: data.Checksum(), ValidChecksum: data.ValidChecksum(),
		Data: run.DataRecord{
			Name: data.Name, TrainRows: data.Train.Len(), TestRows: testRows,
			Features: data.Train.Shape.Size(), Classes: data.Classes,
		},
		Parameters: r.plan.Model.Params, PlannedSteps: r.plan.Steps, Results: r.summary(run.Running),
	}
}

func (r *runner) summary(status run.Status) run.Summary {
	nan := run.Number(math.NaN())
	s := run.Summary{
		Status: status, Device: r.engine.Device(), Precision: r.engine.Precision(),
		Steps: r.Steps, Epochs: run.Number(r.epoch()), Cases: r.Cases,
		TrainLoss: nan, TrainAccuracy: nan, TestLoss: nan, TestAccuracy: nan,
		TrainEvaluated: r.final.train.samples, TestEvaluated: r.final.test.samples,
		MeanGradNorm:     run.Number(r.Norms / float64(max(r.Steps, 1))),
		SamplesPerSecond: run.Number(r.rate()), Seconds: run.Number(r.Seconds),
	}
	if status == run.Done {
		o := r.outcome
		s.TrainLoss, s.TrainAccuracy = run.Number(o.train.Loss), run.Number(o.train.Accuracy)
		s.TestLoss, s.TestAccuracy = run.Number(o.test.Loss), run.Number(o.test.Accuracy)
		s.Scores, s.BestStep, s.Validation, s.CrossValidation = o.scores, o.bestStep, o.validation, o.crossValidation
	}
	return s
}

func (r *runner) epoch() float64 { return float64(r.Samples) / float64(r.data.Train.Len()) }

func (r *runner) rate() float64 {
	if r.Seconds == 0 {
		return 0
	}
	return float64(r.Samples) / r.Seconds
}
