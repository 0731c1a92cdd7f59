package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"io"
	"runtime"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/csvtext"
	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/predict"
)

// trainingOnlyFlags are read flags whose answers the model file already holds.
var trainingOnlyFlags = []string{"task", "holdout", "categorical", "scaling"}

func newPredictCommand() *cobra.Command {
	var (
		f        *runFlags
		decision *decisionFlags
		allShown bool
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
			classifier, err := loadClassifier(args[0], decision)
			if err != nil {
				return err
			}
			console := newConsole(cmd)
			warnIfStale(console, args[0])
			_, err = rundata.Interruptible(cmd.Context(), func() (struct{}, error) {
				// Nothing is written until every path is read, so that a failure leaves no partial table.
				held := &spool{out: cmd.OutOrStdout()}
				defer held.discard()
				if err := classify(cmd.Context(), held, classifier, args[1:], options, allShown, console); err != nil {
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
	cmd.Flags().BoolVar(&allShown, "probabilities", false, "add a column with the probability of each class")
	decision = addDecisionFlags(cmd)
	return cmd
}

func loadClassifier(path string, decision *decisionFlags) (*predict.Model, error) {
	file, err := loadWholeModel(path)
	if err != nil {
		return nil, err
	}
	if err := decision.setThreshold(file); err != nil {
		return nil, err
	}
	classifier, err := predict.New(file)
	if err != nil || !decision.mirrored {
		return classifier, err
	}
	if classifier, err = classifier.Mirrored(); err != nil {
		return nil, usage.Errorf("--tta: %w", err)
	}
	return classifier, nil
}

// classify writes a row for each input, and with allShown a column for each class.
func classify(ctx context.Context, out io.Writer, classifier *predict.Model, paths []string, options dataset.Options, allShown bool, console *console) error {
	w, row := csv.NewWriter(out), []string{"input", "class", "probability"}
	isQuantity := classifier.Schema().Encoding.Quantity != nil
	if isQuantity && allShown {
		return usage.Errorf("--probabilities needs classes, and the model predicts a quantity")
	} else if isQuantity {
		row = []string{"input", "value", "low", "high"}
	} else if allShown {
		for _, class := range classifier.Schema().Classes {
			row = append(row, "p("+class+")")
		}
	}
	// The writer keeps its first error, which Error returns.
	_ = w.Write(row)
	said := map[string]bool{}
	defer console.clear()
	options = spec.WithRunner(options, embedding.Runner{Context: ctx, Progress: console.encoding})
	err := classifier.Schema().EachPart(paths, options, func(samples *dataset.Samples) error {
		for _, note := range samples.Notes {
			if !said[note] {
				said[note] = true
				console.linef("%s", note)
			}
		}
		return classifier.Each(samples.Split, func(i int, p predict.Prediction) error {
			if row = append(row[:0], csvtext.Cell(samples.Names[i])); isQuantity {
				row = appendValues(row, p.Value, p.Low, p.High)
			} else {
				row = append(row, csvtext.Cell(p.Label), formatProbability(p.Probabilities[p.Class]))
			}
			if allShown {
				for _, probability := range p.Probabilities {
					row = append(row, formatProbability(probability))
				}
			}
			return cmp.Or(w.Write(row), ctx.Err())
		})
	})
	if err != nil {
		return err
	}
	w.Flush()
	return w.Error()
}

// formatProbability gives six decimals, or six digits and an exponent where those would keep fewer than four.
func formatProbability(p float64) string {
	if p > 0 && p < 1e-3 {
		return strconv.FormatFloat(p, 'e', 5, 64)
	}
	return strconv.FormatFloat(p, 'f', 6, 64)
}

// appendValues gives ten digits, since a quantity may vary only in its last few.
func appendValues(row []string, values ...float64) []string {
	for _, value := range values {
		row = append(row, strconv.FormatFloat(value, 'g', 10, 64))
	}
	return row
}
