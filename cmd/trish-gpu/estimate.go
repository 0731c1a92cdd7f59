package main

import (
	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/train"
)

func newEstimateCommand() *cobra.Command {
	var (
		f       *runFlags
		batches int
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "estimate",
		Short: "Estimate the gradient's mean norm G and its variance M1",
		Long: `Estimate the two figures from which the paper takes the gammas.

G is the mean gradient norm over a run of plain SG with a small step size. M1 is the
variance of a batch's gradient, sampled before and after that run. The paper advises
keeping gamma1/gamma2 below 1 + 2/sqrt(M1). Nothing is written to disk.`,
		Example: `  trish-gpu estimate --dataset a1a
  trish-gpu estimate --train table.csv --epochs 1 --json`,
		Args: noPositional("to read a file, give it with --train"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			request, err := f.request()
			if err != nil {
				return err
			}
			view := &trainView{console: newConsole(cmd)}
			observer := train.Observer{Listener: view.listener(), Progress: view.stepped}
			defer view.clear()
			data, err := load(cmd.Context(), request, observer.Listener)
			if err != nil {
				return err
			}
			e, err := train.Estimate(cmd.Context(), data, request, batches, observer)
			if view.clear(); err != nil {
				return err
			}
			if asJSON {
				return printJSON(cmd, e)
			}
			return printf(cmd, `G       %.4g  (the mean gradient norm over %d steps of SG with step size %g)
M1      %.4g  (the variance over %d batches of %d: %.4g before those steps, %.4g after)
Advice  gamma1/gamma2 below %.4g; the paper's own tuned values go beyond such limits
From G  --gamma1 %.4g --gamma2 %.4g  (8/G and 1/(2G))
`, e.G, e.Steps, e.SGAlpha, e.M1, e.Batches, e.BatchSize, e.M1Start, e.M1End, e.MaxGammaRatio, e.Gamma1, e.Gamma2)
		},
	}
	f = newRunFlags(cmd)
	f.addSections(dataFlags | modelFlags | recipe.Length | deviceFlags)
	f.add("alpha", "the step size of SG (default: the paper's, 0.1 for a linear model and 0.01 for others)")
	cmd.Flags().IntVar(&batches, "batches", 50, "the batches behind each estimate of the variance")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the results as one JSON object")
	return cmd
}
