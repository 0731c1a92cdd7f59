package study

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// batch is the work of one job array.
type batch struct {
	Version int `json:"version"`
	// Data and Init are where the submitter found them, which may not be where the study began.
	Data    recipe.Source `json:"data"`
	Init    string        `json:"init,omitempty"`
	Device  string        `json:"device"`
	Threads int           `json:"threads"`
	Jobs    int           `json:"jobs"`
	// Tasks lists the trials of each task of the array.
	Tasks [][]Trial `json:"tasks"`
}

func (s *Study) batch(trials []Trial, o Options) batch {
	b := batch{
		Version: run.Version, Data: s.data.Source, Init: s.design.Settings.Init,
		Device: o.Device, Threads: max(1, o.Threads), Jobs: o.Jobs,
		Tasks: make([][]Trial, min(len(trials), o.Slurm.Tasks)),
	}
	for i, trial := range trials {
		b.Tasks[i%len(b.Tasks)] = append(b.Tasks[i%len(b.Tasks)], trial)
	}
	return b
}

// RunTask runs one task of a job array, from the batch file that was submitted with it.
func RunTask(ctx context.Context, batchFile string, task int, note func(string)) error {
	var b batch
	if err := readJSON(batchFile, &b); err != nil {
		return err
	}
	if task < 0 || task >= len(b.Tasks) {
		return fmt.Errorf("%s has no task %d", batchFile, task)
	}
	dir := filepath.Dir(filepath.Dir(batchFile))
	m, err := readManifest(dir)
	if err != nil {
		return err
	}
	if m.Design == nil {
		return fmt.Errorf("%s has no trials of its own", dir)
	}
	note("Trials: " + strings.Join(collect(b.Tasks[task], func(t Trial) string { return t.Name }), " "))
	o := Options{Device: b.Device, Threads: b.Threads, Jobs: b.Jobs, Note: note}
	if err := o.Validate(m.Design.Settings.Precision); err != nil {
		return err
	}
	data, err := rundata.Load(ctx, b.Data, rundata.Listener{Note: note})
	if err != nil {
		return err
	}
	m.Design.Settings.Init = b.Init
	s, err := New(*m.Design, data, dir)
	if err != nil {
		return err
	}
	// Open also checks that this node sees the data with which the study began.
	if err := s.Open(ctx, dir, o); err != nil {
		return err
	}
	_, err = s.runTrials(ctx, b.Tasks[task], o, func() {})
	return err
}
