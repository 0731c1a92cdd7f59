package main

import (
	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/study"
)

func newCompareCommand() *cobra.Command {
	var f studyFlags
	cmd := &cobra.Command{
		Use:   "compare",
		Short: "Compare optimizers over several seeds",
		Long: `Compare optimizers over several seeds, with means, 95% confidence intervals, and the
differences between the first optimizer and each other one, paired by seed.

Each optimizer first gets the same number of trials to find its step size, by the loss on
a part of the training data that is held out. No preset's parameters are used. TRish's
gammas are not searched: they follow from G, the mean gradient norm.

An optimizer takes options after colons: momentum=M, nesterov, gamma1=G1, gamma2=G2,
alpha=A to skip the search, or auto to let each run choose as train does.
spectral and adamw take part if --optimizers names them.` + studyHelp,
		Example: `  trish-gpu compare --train table.csv --label species
  trish-gpu compare --dataset a1a --runs 20
  trish-gpu compare --dataset mnist --optimizers trish:auto,adam:alpha=0.001,sgd:momentum=0.9
  trish-gpu compare --dataset cifar10 --model convnet-s --epochs 2 --optimizers spectral:auto,adamw --budget 5`,
		Args: noPositional("name the data with --dataset or --train, and the optimizers with --optimizers"),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.runTraining(cmd, study.Compare) },
	}
	f.bindTraining(cmd, "trish", "sgd", "sgd:momentum=0.9", "clipped", "normalized", "adagrad-norm", "adam")
	cmd.Flags().IntVar(&f.design.Search.Budget, "budget", 12, "the `trials` in each optimizer's search for a step size")
	// On a small validation split, accuracy is too coarse to tell step sizes apart.
	f.bindStudy(cmd, 5, study.OnValidation, study.ByLoss)
	return cmd
}
