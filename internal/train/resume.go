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
// With nil data it reads the data itself. change, which may be nil, may alter the run's length,
// device, evaluations and checkpoints, and where its data lies, but nothing else.
func Resume(ctx context.Context, dir string, data *rundata.Data, change func(*recipe.Settings), options Options) (result *Result, err error) {
	store, err := run.Reopen(dir)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, store.Close()) }()
	record := &store.Record
	s := record.Resumed(change)
	if data, err = sameData(ctx, record, s, data, options.Listener); err != nil {
		return nil, err
	}
	options.Dir, options.resumed = dir, true
	request := s.Request(options.Note)
	request.PreferGPU = device.Kind(record.Device) == device.CUDA
	if s.Precision == engine.AutoPrecision {
		request.Precision, request.OrFloat32 = record.Settings.Precision, true
	}
	r, err := newRunner(data, s, request, options)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, r.close()) }()
	before := record.Settings
	if request.OrFloat32 || device.Kind(r.engine.Device()) == device.CPU {
		before.Precision = r.settings.Precision
	}
	if err := checkSameRun(before, r.settings); err != nil {
		return nil, err
	}
	if before.Precision != record.Settings.Precision {
		options.Notef("The run began in bf16, which this device lacks, so it goes on in float32.")
	}
	r.store = store
	if err := r.restore(); err != nil {
		return nil, err
	}
	if err := store.Begin(r.record()); err != nil {
		return nil, err
	}
	if r.metrics, err = run.ReadMetrics(dir); err != nil {
		return nil, err
	}
	return r.train(ctx)
}

// sameData loads the data unless it is given, and checks that it is what the run began with.
func sameData(ctx context.Context, record *run.Record, s recipe.Settings, data *rundata.Data, listener rundata.Listener) (_ *rundata.Data, err error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	if data == nil {
		if data, err = rundata.Load(ctx, s.Data, listener); err != nil {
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

func (r *runner) restore() error {
	record := r.store.Record
	state, saved := r.store.Saved()
	if state.Weights == nil {
		r.options.Notef("The run has no checkpoint yet, so it starts from its first step.")
		return r.setInitialWeights()
	}
	if saved.Steps > r.plan.Steps {
		return usage.Errorf("the run has already taken %d steps, more than the %d asked for; --steps and --epochs count from its beginning", saved.Steps, r.plan.Steps)
	}
	if err := cmp.Or(r.engine.SetState(state), r.restoreSelection(state)); err != nil {
		return fmt.Errorf("the checkpoint does not fit the run's settings: %w", err)
	}
	r.Tally = saved
	switch {
	case record.Results.Status == run.Done && saved.Steps < record.PlannedSteps && r.settings.Patience > 0 && r.settings.Patience <= record.Settings.Patience:
		r.options.Notef("The run stopped early, after %d steps. To go on, add a greater --patience.", saved.Steps)
	case saved.Steps == r.plan.Steps:
		r.options.Notef("The run has taken all its %d steps. To extend it, add a greater --epochs or --steps.", saved.Steps)
	case r.plan.Steps != record.PlannedSteps && (r.settings.Schedule.Kind == recipe.Linear || r.settings.Schedule.Kind == recipe.Cosine):
		r.options.Notef("The %s decay now ends at step %d, not at step %d.", r.settings.Schedule.Kind, r.plan.Steps, record.PlannedSteps)
	}
	if before, now := device.Kind(record.Device), device.Kind(r.engine.Device()); before != now {
		r.options.Notef("The run moves from %s to %s, which rounds differently: its last digits will not be those of an unbroken run.", before, now)
	}
	return nil
}

func (r *runner) restoreSelection(own engine.State) error {
	selection, networks := r.store.SavedSelection(), 1+r.settings.Folds
	for _, count := range []int{1 + len(selection.Folds), cmp.Or(len(selection.Smoothed), networks), cmp.Or(len(selection.Best.Networks), networks)} {
		if count != networks {
			return fmt.Errorf("it holds %d networks, and the run has %d", count, networks)
		}
	}
	if r.ensemble != nil {
		for i, state := range append([]engine.State{own}, selection.Folds...) {
			r.ensemble.networks[i].state = state
		}
	}
	selection.Folds = nil
	r.selection, r.evaluated = selection, selection
	return nil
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

// CheckResume finds the mistakes in what a user gave for resuming the run in dir.
func CheckResume(dir string, given recipe.Given) error {
	if err := given.Check(); err != nil {
		return err
	}
	record, err := run.ReadRun(dir)
	if err != nil {
		return err
	}
	s := record.Resumed(given.Overlay)
	if s.Data.Dataset != record.Settings.Data.Dataset {
		return usage.Errorf("a resumed run cannot change its data set from %s to %s", record.Data.Name, s.Data.Dataset)
	}
	return given.Validate(s)
}
