package main

import (
	"cmp"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// trainingOnlyFlags are read flags whose answers the model file already holds.
var trainingOnlyFlags = []string{"task", "holdout", "categorical", "scaling", "features"}

func newPredictCommand() *cobra.Command {
	var (
		f        *runFlags
		decision *decisionFlags
		table    predictionTable
	)
	cmd := &cobra.Command{
		Use:   "predict MODEL PATH...",
		Short: "Predict for new data, and write CSV",
		Long: `Write each input's class and its probability to standard output, as CSV.
For a quantity, write its value and the ends of its 90% interval.

MODEL is a model file or a run directory. A PATH is a table, a LIBSVM, IDX or NumPy
file, an image, a folder of images, or - for standard input, and needs no labels.
A table's columns are matched by name. The column "input" holds an image's path, or a
row's id or its number from 1, after the file's name if there are several files.

The column "unfamiliar" names what lies far from the training data, if anything does.
A probability below 0.001 is written with an exponent.
Text that a spreadsheet would run as a formula gets an apostrophe in front.`,
		Example: `  trish-gpu predict my-run new-rows.csv > classes.csv
  trish-gpu predict model.safetensors photos/ one-more.jpg --probabilities`,
		Args: cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			for _, name := range trainingOnlyFlags {
				if cmd.Flags().Changed(name) {
					return usage.Errorf("--%s is for training; the model file says how to read the data", name)
				}
			}
			options := f.values.Data.Read
			if err := options.Validate(); err != nil {
				return usage.Mark(err)
			}
			threads := f.values.Threads
			if err := cmp.Or(device.Request{Name: string(device.CPU), Threads: threads}.Validate(), decision.check()); err != nil {
				return err
			}
			if threads > 0 {
				// This limits the readers as well as the engine.
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
			}
			if err := table.open(args[0], decision); err != nil {
				return err
			}
			console := newConsole(cmd)
			warnIfStale(console, args[0])
			_, err := rundata.Interruptible(cmd.Context(), func() (struct{}, error) {
				// Nothing is written until every path is read, so that a failure leaves no partial table.
				held := &spool{out: cmd.OutOrStdout()}
				defer held.discard()
				if err := table.write(cmd.Context(), held, args[1:], options, console); err != nil {
					return struct{}{}, err
				}
				return struct{}{}, held.commit()
			})
			return err
		},
	}
	f = newRunFlags(cmd)
	f.addGroups(recipe.Reading)
	f.add("threads", "")
	for _, name := range trainingOnlyFlags {
		cobra.CheckErr(cmd.Flags().MarkHidden(name))
	}
	cmd.Flags().BoolVar(&table.allShown, "probabilities", false, "add a column with the probability of each class")
	cmd.Flags().BoolVar(&table.withReasons, "why", false, "add a column that names the columns which most moved each answer")
	decision = addDecisionFlags(cmd)
	return cmd
}
