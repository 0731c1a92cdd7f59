package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/study"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

const slurmTaskCommand = "slurm-task"

// studyHelp ends the help of each command that makes a study.
const studyHelp = `

The study is kept in --out, with its plots, CSV tables and report.html. The same command
with the same --out continues it, and a greater --runs adds seeds. Trials run side by side
on the cores or the GPUs; --shard and --slurm spread them over machines that share a file system.`

// studyRunner takes studies from their designs to their printed results.
type studyRunner struct {
	*studyFlags
	view    *console
	cmd     *cobra.Command
	options study.Options
	// rescued fails the command once its results are out, since a script would look for them in --out.
	rescued error
}

func (f *studyFlags) runner(cmd *cobra.Command) (r *studyRunner, err error) {
	r = &studyRunner{studyFlags: f, view: newConsole(cmd), cmd: cmd}
	r.options, err = f.runOptions(cmd, r.view)
	return r, err
}

// runTraining is the whole of tune and of compare.
func (f *studyFlags) runTraining(cmd *cobra.Command, kind study.Kind) error {
	design, err := f.trainingDesign(kind)
	if err != nil {
		return err
	}
	r, err := f.runner(cmd)
	if err != nil {
		return err
	}
	return r.runOne(design)
}

func (r *studyRunner) runOne(design study.Design) error {
	source, err := design.Source(r.out)
	if err != nil {
		return err
	}
	listener := r.view.listener()
	if r.options.Slurm == nil { // this node may lack the trials' device
		first, _, _ := strings.Cut(r.options.Device, ",")
		listener.Device = device.Request{Name: first}
	}
	data, err := rundata.Load(r.cmd.Context(), source, listener)
	if err != nil {
		return err
	}
	s, err := study.New(design, data, r.out)
	if err != nil {
		return err
	}
	if err := r.chooseDir(string(design.Kind)); err != nil {
		return err
	}
	if _, err := r.open(s, r.out); err != nil {
		return err
	}
	outcome, err := r.finish(s)
	if err != nil {
		return err
	}
	if r.asJSON {
		err = printJSON(r.cmd, outcome)
	} else {
		err = printf(r.cmd, "%s", outcome)
	}
	if outcome.Complete {
		r.view.linef("Report: %s", outcome.Report)
	} else {
		r.view.linef("The last shard to end prints the results.")
	}
	return cmp.Or(err, r.rescued)
}

func (r *studyRunner) chooseDir(stem string) (err error) {
	if r.out == "" {
		if r.out, err = run.NewDir(runsDir, stem); err != nil {
			return fmt.Errorf("cannot make a directory for the study: %w; choose one with --out", err)
		}
	}
	return nil
}

// open starts or continues a study, and says how long the rest of it will take.
func (r *studyRunner) open(s *study.Study, dir string) (study.Estimate, error) {
	if err := s.Open(r.cmd.Context(), dir, r.options); err != nil {
		return study.Estimate{}, err
	}
	estimate, err := s.Estimate(r.cmd.Context(), r.options)
	if err == nil {
		r.view.linef("%s: %s.", dir, estimate)
	}
	return estimate, err
}

func (r *studyRunner) finish(s *study.Study) (*study.Outcome, error) {
	asked := s.Dir()
	outcome, err := s.Run(r.cmd.Context(), r.options)
	if r.view.clear(); s.Dir() != asked {
		r.out, r.rescued = s.Dir(), run.RescuedError(asked, s.Dir())
	}
	if errors.Is(err, context.Canceled) {
		r.view.linef("The finished trials are kept. To continue, repeat the command with --out %s", termtext.Command(r.out))
	}
	return outcome, err
}

// newSlurmTaskCommand is what --slurm runs on a node.
func newSlurmTaskCommand() *cobra.Command {
	return &cobra.Command{
		Use:     slurmTaskCommand + " BATCH TASK",
		Short:   "Run one task of a study's job array",
		Long:    "Run one task of a study's job array. The scripts that --slurm submits call this.",
		Example: "  trish-gpu " + slurmTaskCommand + " my-study/slurm/array-1.json 0",
		Hidden:  true,
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			task, err := strconv.Atoi(args[1])
			if err != nil {
				return usage.Errorf("the task must be a number, not %q", args[1])
			}
			return study.RunTask(cmd.Context(), args[0], task, newConsole(cmd).listener().Note)
		},
	}
}
