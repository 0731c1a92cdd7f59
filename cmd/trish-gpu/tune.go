package main

import (
	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/study"
)

func newTuneCommand() *cobra.Command {
	var f studyFlags
	cmd := &cobra.Command{
		Use:   "tune",
		Short: "Search the paper's grid for each optimizer's best parameters",
		Long: `Search the paper's grid for each optimizer's best parameters.

A run of plain SG measures G, the mean gradient norm, which scales the grid. Every
optimizer then gets the same number of trials: 60 for logistic regression and 36 for
a network. The winner has the best mean accuracy over its last ten steps, on a part of
the training data that is held out. Unless you give --select-by, accuracies within a
standard error of the best tie, and the loss decides. A trial that diverges just loses.
Last, each winner trains on all the training data, --runs times, and is scored on the test data.

A network with batch norm, such as convnet-s, has no grid unless you give one of its axes:
each optimizer gets 9 trials for its step size.

An optimizer takes the options momentum=M and nesterov, as in sgd:momentum=0.9.` + studyHelp,
		Example: `  trish-gpu tune --train table.csv --label species
  trish-gpu tune --dataset a1a --select test --runs 10
  trish-gpu tune --dataset mnist --optimizers trish,adam --search-steps 200 --slurm --out grid`,
		Args: noPositional("name the data with --dataset or --train"),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.runTraining(cmd, study.Tune) },
	}
	f.bindTraining(cmd, "trish", "sgd")
	flags, grid := cmd.Flags(), &f.design.Search.Grid
	flags.Float64SliceVar(&grid.Alphas, "alphas", nil, "the grid's `values` of alpha (default: the paper's)")
	flags.Float64SliceVar(&grid.Gamma1s, "gamma1s", nil, "the grid's `values` of gamma1*G (default: the paper's)")
	flags.Float64SliceVar(&grid.Gamma2s, "gamma2s", nil, "the grid's `values` of gamma2*G (default: the paper's)")
	f.bindStudy(cmd, 3, study.OnValidation, study.ByAccuracy)
	return cmd
}
