package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// Study is a design, its data and its directory.
type Study struct {
	design *Design
	// plan is that of a run, for its network and its length.
	plan  recipe.Plan
	store *store
	data  *rundata.Data
	// dataOf has what the trials of each stage train and are scored on.
	dataOf map[Stage]*rundata.Data
	// selected is what devices has found.
	selected device.Selection
}

// Options say where a study's trials run. None of them changes a result on one kind of device.
type Options struct {
	// Device is "auto", "cpu", "cuda" for every GPU, or a list such as "cuda:0,cuda:2".
	Device string
	// Threads is the number of cores for all trials together, and Jobs the number of trials
	// at a time. With 0 they are every core, and one trial for each core or GPU.
	Threads, Jobs int
	Shard         Shard
	// Slurm, if not nil, sends the trials to a cluster.
	Slurm *Slurm
	// Note receives lines for the user, and Progress the count of finished trials after each
	// change. Both must be set. They are called from one goroutine at a time.
	Note     func(string)
	Progress func(done, total int)
}

func (o Options) notef(format string, args ...any) { o.Note(fmt.Sprintf(format, args...)) }

// New settles a design for its data, and for the study that dir may hold already. It writes nothing.
func New(design Design, data *rundata.Data, dir string) (_ *Study, err error) {
	if err := design.Validate(); err != nil {
		return nil, err
	}
	design.Optimizers = slices.Clone(design.Optimizers)
	isNew := design.Request != nil
	if began := design.storedIn(dir); isNew && began != nil && len(data.Checksum().Changes(began.Data)) == 0 {
		design.adopt(began)
		isNew = false
	} else if isNew {
		if err := design.choose(data); err != nil {
			return nil, err
		}
	}
	s := &Study{design: &design, data: data}
	if s.plan, err = design.check(data); err != nil {
		return nil, err
	}
	if s.dataOf, err = design.divide(data); err == nil && isNew {
		design.chooseTies(s.dataOf[Searching].Test)
	}
	return s, err
}

// Open starts the study in dir, or continues it there. It refuses a directory that holds anything else.
// It settles the precision of all trials: auto is that of the study in dir, or else what the devices offer.
func (s *Study) Open(ctx context.Context, dir string, o Options) error {
	s.store = &store{dir: dir, design: s.design}
	settings := &s.design.Settings
	s.design.autoPrecision = settings.Precision == engine.AutoPrecision
	// The devices come first, so that no study begins in a precision that they lack.
	// The nodes of a cluster cannot be asked from here.
	if o.Slurm == nil && !IsStudy(dir) {
		selected, err := s.devices(o)
		if err != nil {
			return err
		}
		settings.Precision = selected.Precision
	} else if s.design.autoPrecision {
		settings.Precision = engine.Float32
	}
	return claim(ctx, dir, manifest{Version: run.Version, Design: s.design})
}

// Dir returns the directory of an open study. It changes if the first one is removed while the study runs.
func (s *Study) Dir() string { return s.store.dir }

func (s *Study) advance() (*state, error) {
	if err := s.store.check(); err != nil {
		return nil, err
	}
	return advance(s.design, s.store.load)
}

// Run makes the missing trials of an open study, or a shard's part of them. If that completes the
// study, it writes the results and the report.
func (s *Study) Run(ctx context.Context, o Options) (*Outcome, error) {
	s.store.tidy()
	for {
		outcome, err := s.complete(ctx, o)
		if err == nil || !errors.Is(s.store.check(), errLost) {
			return outcome, err
		}
		lost := s.store.dir
		if err := s.store.rescue(context.WithoutCancel(ctx)); err != nil {
			return nil, fmt.Errorf("%s was removed, and the study has nowhere else to go: %w", lost, err)
		}
		o.notef("%s was removed or replaced. The study goes on in %s, with the trials that it has.", lost, s.store.dir)
	}
}

func (s *Study) complete(ctx context.Context, o Options) (*Outcome, error) {
	run := s.runLocally
	if o.Slurm != nil {
		run = s.runOnSlurm
	}
	if err := run(ctx, o); err != nil {
		return nil, err
	}
	now, err := s.advance()
	if err != nil {
		return nil, err
	}
	if len(now.ready) > 0 {
		return now.outcome(s.store.dir), nil
	}
	return now.publish(ctx, s.store.dir)
}

// progress returns the number of trials that are done, and that there will be.
func (s *state) progress() (done, total int) {
	for stage, count := range s.design.counts() {
		done += s.done[stage]
		total += max(count, s.done[stage])
	}
	return done, total
}

// backoff spaces out polls: closely at first, for short trials, and then more widely.
type backoff struct{ next, longest time.Duration }

func (b *backoff) wait(ctx context.Context) error {
	b.next = min(max(50*time.Millisecond, b.next*5/4), b.longest)
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(b.next):
		return nil
	}
}
