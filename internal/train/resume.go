package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Resume continues the run in dir from its checkpoint, or from its first step if it has none.
// With nil data it reads the data itself. The request may change the run's length,
// device, evaluations and checkpoints, and where its data lies, but nothing else.
func Resume(ctx context.Context, dir string, data *rundata.Data, request recipe.Request, options Options) (result *Result, err error) {
	store, err := run.Reopen(dir)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, store.Close()) }()
	record := &store.Record
	s := request.Over(record.Settings)
	if s.Data.Dataset != record.Settings.Data.Dataset {
		return nil, usage.Errorf("a resumed run cannot change its data set from %s to %s", record.Data.Name, s.Data.Dataset)
	}
	on := device.For(s, options.Note)
	on.PreferGPU = device.Kind(record.Device) == device.CUDA
	if on.OrFloat32 = !request.Has("precision") || s.Precision == engine.AutoPrecision; on.OrFloat32 {
		on.Precision = record.Settings.Precision
	}
	if err := cmp.Or(request.CheckSource(s.Data), s.Validate(), on.Validate()); err != nil {
		return nil, err
	}
	options.Device = on
	if data, err = sameData(ctx, record, s.Data, data, options.Listener); err != nil {
		return nil, err
	}
	plan, err := recipe.NewPlan(s, data.Summary())
	if err != nil {
		return nil, err
	}
	if s.Beside != "" {
		if options.Beside, err = run.LoadBeside(dir); err != nil {
			return nil, err
		}
	}
	options.Dir, options.resumed = dir, true
	j, err := newJob(data, plan, on, options)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, j.close()) }()
	before := record.Settings
	if on.OrFloat32 || !j.onGPU() {
		before.Precision = j.engine.Precision()
	}
	if err := checkSameRun(before, j.settings()); err != nil {
		return nil, err
	}
	if before.Precision != record.Settings.Precision {
		options.Notef("The run began in bf16, which this device lacks, so it goes on in float32.")
	}
	j.store = store
	if err := j.restore(); err != nil {
		return nil, err
	}
	if err := store.Begin(j.record()); err != nil {
		return nil, err
	}
	if j.metrics, err = run.ReadMetrics(dir); err != nil {
		return nil, err
	}
	return j.train(ctx)
}

// sameData loads the data unless it is given, and checks that it is what the run began with.
func sameData(ctx context.Context, record *run.Record, source recipe.Source, data *rundata.Data, listener rundata.Listener) (_ *rundata.Data, err error) {
	if data == nil {
		if data, err = rundata.Load(ctx, source, listener); err != nil {
			return nil, fmt.Errorf("reading the run's data again: %w", err)
		}
	}
	if changes := data.Checksum().Changes(record.Checksum); len(changes) > 0 {
		return nil, fmt.Errorf("the data has changed since the run began: %s", strings.Join(changes, "; "))
	}
	if !reflect.DeepEqual(data.ValidChecksum(), record.ValidChecksum) {
		return nil, errors.New("the validation data has changed since the run began")
	}
	return data, nil
}

func (j *job) restore() error {
	record := j.store.Record
	states, saved, selection := j.store.Saved()
	if states == nil {
		j.options.Notef("The run has no checkpoint yet, so it starts from its first step.")
		return j.setInitialWeights()
	}
	if saved.Steps > j.plan.TotalSteps {
		return usage.Errorf("the run has already taken %d steps, more than the %d asked for; --steps and --epochs count from its beginning", saved.Steps, j.plan.TotalSteps)
	}
	if err := j.restoreNetworks(states, selection); err != nil {
		return fmt.Errorf("the checkpoint does not fit the run's settings: %w", err)
	}
	j.Totals = saved
	switch {
	case record.Results.Status == run.Done && saved.Steps < record.PlannedSteps && j.plan.Patience > 0 && j.plan.Patience <= record.Settings.Patience:
		j.options.Notef("The run stopped early, after %d steps. To go on, add a greater --patience.", saved.Steps)
	case saved.Steps == j.plan.TotalSteps:
		j.options.Notef("The run has taken all its %d steps. To extend it, add a greater --epochs or --steps.", saved.Steps)
	case j.plan.TotalSteps != record.PlannedSteps && (j.plan.Schedule.Kind == recipe.Linear || j.plan.Schedule.Kind == recipe.Cosine):
		j.options.Notef("The %s decay now ends at step %d, not at step %d.", j.plan.Schedule.Kind, j.plan.TotalSteps, record.PlannedSteps)
	}
	if before, now := device.Kind(record.Device), device.Kind(j.engine.Device()); before != now {
		j.options.Notef("The run moves from %s to %s, which rounds differently: its last digits will not be those of an unbroken run.", before, now)
	}
	return nil
}

func (j *job) restoreNetworks(states []engine.State, selection run.Selection) error {
	networks := 1 + j.plan.Folds
	for _, count := range []int{len(states), cmp.Or(len(selection.Smoothed), networks), cmp.Or(len(selection.Best.Networks), networks)} {
		if count != networks {
			return fmt.Errorf("it holds %d networks, and the run has %d", count, networks)
		}
	}
	j.selection, j.evaluated = selection, selection
	if j.folds != nil {
		j.folds.SetStates(states)
	}
	return j.engine.SetState(states[0])
}

// checkSameRun names the settings that differ and that a resumed run must keep.
func checkSameRun(before, now recipe.Settings) error {
	var changes []string
	for _, c := range now.FixedChanges(before) {
		changes = append(changes, fmt.Sprintf("%s from %s to %s", c.Key, cmp.Or(c.Was, "none"), cmp.Or(c.Is, "none")))
	}
	if len(changes) > 0 {
		return usage.Errorf("a resumed run cannot change %s; to go on from a finished run's weights with other settings, use --init", strings.Join(changes, ", "))
	}
	return nil
}
