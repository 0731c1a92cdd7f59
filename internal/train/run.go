// Package train makes one training run: the loop, its evaluations, and the model at its end.
// One loaded data set serves any number of runs, from several goroutines at once.
package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/pilot"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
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
	// ScoreLater fills Summary.Later, which may take a second run.
	ScoreLater bool
	// KeepModel fills Result.Model.
	KeepModel bool
	// Beside is the network that Settings.Beside names.
	Beside *model.File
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
	// Model is that of a finished run, if Options.KeepModel asked for it.
	Model *model.File
}

// job is one run in progress.
type job struct {
	data    *rundata.Data
	plan    recipe.Plan
	options Options
	engines
	parts
	// store is nil for a run without a directory.
	store *run.Writer

	run.Totals
	metrics []run.Metric
	history []run.Step
	// selection leaves out the evaluation of the present step, as a checkpoint does, and evaluated has it.
	selection, evaluated run.Selection
	// outcome has the figures of the finished model.
	outcome run.Summary
	model   *model.File
}

// Run trains from the first step. A run that diverges is a result and no error. If ctx ends,
// Run saves a checkpoint, and returns the result so far with an error that wraps ctx's.
func Run(ctx context.Context, data *rundata.Data, plan recipe.Plan, options Options) (result *Result, err error) {
	j, err := newJob(data, plan, device.For(plan.Settings, options.Note), options)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, j.close()) }()
	if err := j.setInitialWeights(); err != nil {
		return nil, err
	}
	if options.Dir != "" || options.Parent != "" {
		if j.store, err = j.createDir(); err != nil {
			return nil, err
		}
		defer func() { err = cmp.Or(err, j.store.Close()) }()
		if err := j.store.SaveBeside(options.Beside); err != nil {
			return nil, err
		}
		if err := j.store.Begin(j.record()); err != nil {
			return nil, err
		}
	}
	return j.train(ctx)
}

func (j *job) createDir() (_ *run.Writer, err error) {
	o, p := &j.options, j.plan
	if o.Dir == "" {
		stem, _, _ := strings.Cut(strings.Trim(j.data.Name, `./\`), ".")
		if o.Dir, err = run.NewDir(o.Parent, cmp.Or(stem, "run")); err != nil {
			return nil, fmt.Errorf("cannot make a run directory: %w; choose one with --out", err)
		}
	}
	for _, path := range []string{run.ModelPath(p.Init), p.Data.Train, p.Data.Read.Test, p.Data.Valid} {
		if run.Replaces(o.Dir, path) {
			return nil, usage.Errorf("the run would replace %s, which it starts from; choose another --out", rundata.ShortPath(path))
		}
	}
	return run.Create(o.Dir, o.Overwrite)
}

func newJob(data *rundata.Data, plan recipe.Plan, request device.Request, options Options) (*job, error) {
	j := &job{data: data, plan: plan, options: options, parts: partsOf(data, plan)}
	if err := j.openEngines(request); err != nil {
		return nil, cmp.Or(err, j.close())
	}
	return j, nil
}

// train takes the run from where it stands to its end, and records how that went.
func (j *job) train(ctx context.Context) (*Result, error) {
	err := j.prepare(ctx)
	if err == nil {
		err = j.takeSteps(ctx)
	}
	if err == nil && j.options.ScoreLater {
		err = j.scoreLater(ctx)
	}
	if err == nil {
		err = j.refit(ctx)
	}
	summary := j.summary(run.Done)
	if diverged, ok := errors.AsType[*engine.DivergedError](err); ok {
		summary, err = j.summary(run.Diverged), nil
		summary.DivergedAt = diverged.Step
	} else if err != nil && errors.Is(err, ctx.Err()) {
		summary = j.summary(run.Interrupted)
	} else if err != nil {
		return nil, err
	}
	if j.store != nil {
		j.store.Record.Results = summary
		if err := j.store.SaveRecord(); err != nil {
			return nil, err
		}
		// A run moves if its directory is taken from it.
		j.options.Dir = j.store.Dir
	}
	return &Result{Summary: summary, Settings: j.settings(), Dir: j.options.Dir, Metrics: j.metrics, History: j.history, Model: j.model}, err
}

// prepare measures the parameters that are missing, and announces the run.
func (j *job) prepare(ctx context.Context) error {
	if !j.plan.HasParams() && j.plan.TotalSteps > 0 {
		if err := j.completePlan(ctx); err != nil {
			return err
		}
	}
	// The file may be gone or changed by the time the run is resumed.
	if j.plan.Init != "" && j.Steps == 0 && j.plan.TotalSteps > 0 {
		if _, err := j.checkpoint(); err != nil {
			return err
		}
	}
	if j.options.Start != nil {
		j.options.Start(Start{
			Plan: j.plan, Data: j.data, Device: j.engine.Device(), Precision: j.engine.Precision(), Dir: j.options.Dir, Step: j.Steps,
			CurveSamples: j.curve.test.samples,
		})
	}
	return nil
}

func (j *job) completePlan(ctx context.Context) error {
	plan, err := pilot.Complete(ctx, j.engine, j.plan, j.data.Train, j.options.Notef)
	if err != nil {
		return err
	}
	if j.plan = plan; j.store == nil {
		return nil
	}
	j.store.Record.Settings = j.settings()
	return j.store.SaveRecord()
}

// settings returns the plan's, with the precision that the engine took.
func (j *job) settings() recipe.Settings {
	s := j.plan.Settings
	s.Precision = j.engine.Precision()
	return s
}

func (j *job) record() run.Record {
	data, testRows, parameters := j.data, 0, j.plan.Net.Params
	if data.HasTest() {
		testRows = data.Test.Len()
	}
	if j.plan.IsEnsemble() {
		parameters *= 1 + j.plan.Folds
	}
	return run.Record{
		Device: j.engine.Device(), Settings: j.settings(), Checksum: data.Checksum(), ValidChecksum: data.ValidChecksum(),
		Data: run.DataRecord{
			Name: data.Name, TrainRows: data.Train.Len(), TestRows: testRows,
			Features: data.Train.Shape.Size(), Classes: data.Classes,
		},
		Parameters: parameters, PlannedSteps: j.plan.TotalSteps, Results: j.summary(run.Running),
	}
}

func (j *job) summary(status run.Status) run.Summary {
	s := j.outcome
	if status != run.Done {
		nan := run.Number(math.NaN())
		s = run.Summary{TrainLoss: nan, TrainAccuracy: nan, TestLoss: nan, TestAccuracy: nan}
	}
	s.Task, s.Encoder = j.task().Name(), j.data.EncoderNames()
	s.Status, s.Device, s.Precision = status, j.engine.Device(), j.engine.Precision()
	s.Steps, s.Epochs, s.Cases = j.Steps, run.Number(j.epoch()), j.Cases
	s.DataWarnings = j.data.Warnings
	s.TrainEvaluated, s.TestEvaluated = j.final.train.samples, j.final.test.samples
	s.MeanGradNorm = run.Number(j.Norms / float64(max(j.Steps, 1)))
	s.SamplesPerSecond, s.Seconds = run.Number(j.Rate()), run.Number(j.Seconds)
	return s
}

func (j *job) epoch() float64 { return float64(j.Samples) / float64(j.data.Train.Len()) }
