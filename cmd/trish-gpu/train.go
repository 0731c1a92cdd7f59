package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/contest"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
	"github.com/trish-gpu/trish-gpu/internal/train"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// runsDir holds the runs that are given no --out.
const runsDir = "runs"

type trainCommand struct {
	flags                      *runFlags
	out, resume                string
	overwrite, asJSON, verbose bool
}

func newTrainCommand() *cobra.Command {
	var t trainCommand
	cmd := &cobra.Command{
		Use:   "train",
		Short: "Train a model of classes or of a quantity",
		Long: `Train a model of classes or of a quantity, and write it to a run directory.

--train reads your own data, and --dataset a named set. With neither, the data is 6,000
digits that are in the program. Whatever you leave out is chosen from the data, and a
flag changes its own setting and no other.

A table gets an ensemble of small networks, and sparse rows logistic regression. Pictures
and free text go through a pretrained encoder, which is downloaded at first use. Pictures
may get a convolutional network instead, or as well. A named set with no --model repeats
the paper's experiment.

Ctrl-C or SIGTERM saves a checkpoint. --resume continues from it bit for bit, and
with a greater --epochs or --steps it extends a finished run.`,
		Example: `  trish-gpu train
  trish-gpu train --dataset cifar10 --model convnet-s --out cifar
  trish-gpu train --train photos
  trish-gpu train --train table.csv --label species
  trish-gpu train --train train.svm --test test.svm --optimizer sgd --alpha 0.5
  trish-gpu train --resume cifar --epochs 20`,
		Args: noPositional("to train on a file, give it with --train"),
		RunE: t.run,
	}
	t.flags = newRunFlags(cmd)
	t.flags.addSections(dataFlags | modelFlags | recipe.Optimizer | recipe.Params | recipe.Schedules | recipe.Length | recipe.Validation | deviceFlags)
	t.flags.addGroups(recipe.Run)
	flags := cmd.Flags()
	flags.StringVar(&t.out, "out", "", "the run `directory` (default: a new one under "+runsDir+"/)")
	flags.BoolVar(&t.overwrite, "overwrite", false, "replace the run that is in --out")
	flags.StringVar(&t.resume, "resume", "", "continue the run in this `directory`")
	flags.BoolVar(&t.asJSON, "json", false, "print the results as one JSON object")
	flags.BoolVar(&t.verbose, "verbose", false, "also print each evaluation's losses, and the optimizer's statistics")
	leadWith(cmd, []string{"train", "test", "label", "ignore", "group", "time", "task", "epochs", "out", "json"}, "The run")
	cobra.CheckErr(cmd.MarkFlagDirname("out"))
	cobra.CheckErr(cmd.MarkFlagDirname("resume"))
	return cmd
}

// noPositional refuses arguments, with a hint at what was meant.
func noPositional(hint string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) == 0:
			return nil
		case args[0] == "true" || args[0] == "false":
			return usage.Errorf("unexpected argument %q; a switch takes its value after an equals sign, as in --bias=false", args[0])
		default:
			return usage.Errorf("unexpected argument %q; %s", args[0], hint)
		}
	}
}

func (t *trainCommand) run(cmd *cobra.Command, _ []string) error {
	view := &trainView{console: newConsole(cmd), verbose: t.verbose || t.flags.Has("eval-every")}
	start := t.startRun
	if cmd.Flags().Changed("resume") {
		start = t.resumeRun
	}
	result, err := start(cmd, view.observer())
	view.clear()
	const resume = "trish-gpu train --resume "
	switch {
	case result == nil && view.start.Data != nil:
		return fmt.Errorf("%w\nThe run keeps its last checkpoint. Continue it with: %s", err, resume+termtext.Command(view.start.Dir))
	case result == nil:
		return err
	case result.Status == run.Interrupted:
		view.linef("Stopped after step %d. Continue with: %s", result.Steps, resume+termtext.Command(result.Dir))
	case result.Status == run.Diverged:
		err = fmt.Errorf("the run diverged at step %d, where the gradient, the loss or a weight was NaN or infinite; try a smaller --alpha", result.DivergedAt)
	case err == nil && !t.asJSON:
		defer view.warn(result.Warnings())
		return printf(cmd, "%s", view.summary(result))
	default:
		view.warn(result.Warnings())
	}
	if t.asJSON {
		if err := printJSON(cmd, trainOutput(result)); err != nil {
			return err
		}
	}
	return err
}

func trainOutput(r *train.Result) any {
	return struct {
		run.Summary
		Out      string          `json:"out"`
		Settings recipe.Settings `json:"settings"`
	}{r.Summary, r.Dir, r.Settings}
}

func (t *trainCommand) startRun(cmd *cobra.Command, observer train.Observer) (*train.Result, error) {
	request, err := t.flags.request()
	if err != nil {
		return nil, err
	}
	switch {
	case t.overwrite && t.out == "":
		return nil, usage.Errorf("--overwrite needs --out")
	case t.out != "" && !t.overwrite:
		// Run checks this too, but only after the data has been read.
		if err := run.CheckFree(t.out); err != nil {
			return nil, err
		}
	}
	data, err := load(cmd.Context(), request, observer.Listener)
	if err != nil {
		return nil, err
	}
	outcome, err := contest.Hold(cmd.Context(), request, data, observer)
	if request = outcome.Apply(request); outcome.Pixels {
		data, err = reload(cmd.Context(), request, data)
	}
	if err != nil {
		return nil, err
	}
	plan, err := recipe.New(request, data.Summary())
	if err != nil {
		return nil, err
	}
	return train.Run(cmd.Context(), data, plan, train.Options{Dir: t.out, Parent: runsDir, Overwrite: t.overwrite, ScoreLater: true, Beside: outcome.Beside, Observer: observer})
}

// reload reads the data in another way, and holds out the same rows.
func reload(ctx context.Context, request recipe.Request, before *rundata.Data) (*rundata.Data, error) {
	source, err := request.Source()
	if source.Split = before.Source.Split; err != nil {
		return nil, err
	}
	return rundata.Load(ctx, source, rundata.Listener{})
}

func (t *trainCommand) resumeRun(cmd *cobra.Command, observer train.Observer) (*train.Result, error) {
	request, err := t.flags.given()
	switch {
	case err != nil:
		return nil, err
	case cmd.Flags().Changed("overwrite"):
		return nil, usage.Errorf("give --resume or --overwrite, not both")
	case t.out != "" && filepath.Clean(t.out) != filepath.Clean(t.resume):
		return nil, usage.Errorf("a resumed run stays in its directory; to branch it, copy the directory and resume the copy")
	}
	return train.Resume(cmd.Context(), t.resume, nil, request, train.Options{ScoreLater: true, Observer: observer})
}
