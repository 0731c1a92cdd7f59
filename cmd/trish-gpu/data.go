package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

// mostListed is how many classes or columns the text shows. The JSON has all.
const mostListed = 40

func newDataCommand() *cobra.Command {
	var (
		f      *runFlags
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "data PATH|NAME",
		Short: "Show what is read from a file, a folder or a named data set",
		Long: `Read data as train --encoder none would, and show its rows, features and classes, what each column
is used for, and every guess that was made.

PATH is a table (CSV, TSV, xlsx, Parquet, JSON Lines or ARFF), a LIBSVM, IDX or NumPy file, or
a folder of images. It may be compressed, and - is standard input.
NAME is one of ` + strings.Join(dataset.Names(), ", ") + ".",
		Example: `  trish-gpu data table.csv
  trish-gpu data table.csv --label species --ignore island --json
  trish-gpu data train.svm --test test.svm
  trish-gpu data mnist-sample`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := setDataFlag(cmd, f, args); err != nil {
				return err
			}
			request, err := f.request()
			if err != nil {
				return err
			}
			// That is train's choice but for the ramps, which would hide how many features there are.
			if request.Data.Train != "" && !f.Has("scaling") {
				request.Data.Read.Scaling = scaling.Robust
			}
			// A look at the data should not wait for an encoder.
			request.Data.Read.Encoder = cmp.Or(request.Data.Read.Encoder, spec.NoEncoder)
			console := newConsole(cmd)
			defer console.clear()
			data, err := load(cmd.Context(), request, console.listener())
			if err != nil {
				return err
			}
			view := newDataView(data.Set)
			if asJSON {
				return printJSON(cmd, view)
			}
			return view.print(cmd)
		},
	}
	f = newRunFlags(cmd)
	f.addSections(dataFlags)
	f.add("seed", "the seed of the held-out part")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print everything as one JSON object")
	return cmd
}

// setDataFlag turns the argument into --train or --dataset. A file wins over a set of the same name.
func setDataFlag(cmd *cobra.Command, f *runFlags, args []string) error {
	if given := f.Has("train") || f.Has("dataset"); given == (len(args) == 1) {
		return usage.Errorf("give one PATH or NAME, such as table.csv or mnist-sample")
	} else if given {
		return nil
	}
	info, err := os.Stat(args[0])
	if slices.Contains(dataset.Names(), args[0]) && (err != nil || info.IsDir()) {
		return cmd.Flags().Set("dataset", args[0])
	}
	if os.IsNotExist(err) && args[0] != "-" {
		return fmt.Errorf("%s: no such file or folder, and the named sets are %s", args[0], strings.Join(dataset.Names(), ", "))
	}
	return cmd.Flags().Set("train", args[0])
}

// dataView is the output of the data command.
type dataView struct {
	Name   string `json:"name"`
	Format string `json:"format"`
	Kind   string `json:"kind"`
	Task   string `json:"task"`
	// Rows counts the rows of the training data, with any that are held out.
	Rows      int          `json:"rows"`
	TrainRows int          `json:"train_rows"`
	TestRows  int          `json:"test_rows"`
	HeldOut   bool         `json:"held_out"`
	Features  int          `json:"features"`
	Shape     model.Shape  `json:"shape"`
	NonZeros  int          `json:"non_zeros,omitempty"`
	Classes   []string     `json:"classes"`
	ClassRows []int        `json:"class_rows"`
	Columns   []columnView `json:"columns,omitempty"`
	// SparseScaling is nil unless the values of a LIBSVM file are scaled.
	SparseScaling *model.SparseScaling `json:"sparse_scaling,omitempty"`
	Notes         []string             `json:"notes"`
}

func newDataView(set *dataset.Set) dataView {
	v := dataView{
		Name: set.Name, Format: cmp.Or(set.Format, "named set"), Kind: set.Encoding.Kind, Task: task.NameOf(set.Encoding),
		TrainRows: set.Train.Len(), TestRows: set.Test.Len(), HeldOut: set.HeldOut,
		Features: set.Train.Shape.Size(), Shape: set.Train.Shape,
		Classes: append([]string{}, set.Classes...), ClassRows: make([]int, len(set.Classes)),
		SparseScaling: set.Encoding.SparseScaling, Notes: append([]string{}, set.Notes...),
	}
	for _, column := range set.Encoding.Columns {
		v.Columns = append(v.Columns, columnView{column.Name, column})
	}
	splits := []*sample.Samples{set.Train}
	if set.HeldOut && set.Test != set.Train {
		splits = append(splits, set.Test)
	}
	for _, split := range splits {
		v.Rows += split.Len()
		for _, class := range split.Labels {
			if int(class) < len(v.ClassRows) {
				v.ClassRows[class]++
			}
		}
		if split.Sparse != nil {
			v.NonZeros += len(split.Sparse.Values)
		}
	}
	return v
}

func (v dataView) print(cmd *cobra.Command) error {
	w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "Data\t%s (%s)\n", printable(v.Name), v.Format)
	switch {
	case !v.HeldOut:
		fmt.Fprintf(w, "Rows\t%d, and %d for testing\n", v.Rows, v.TestRows)
	case v.Rows == v.TrainRows:
		fmt.Fprintf(w, "Rows\t%d\n", v.Rows)
	default:
		fmt.Fprintf(w, "Rows\t%d: %d for training, %d held out\n", v.Rows, v.TrainRows, v.TestRows)
	}
	switch {
	case v.Kind == model.ImageInput && v.Shape.Height*v.Shape.Width > 1:
		fmt.Fprintf(w, "Features\t%d, as images of %v\n", v.Features, v.Shape)
	case v.Kind == model.SparseInput || v.NonZeros > 0:
		fmt.Fprintf(w, "Features\t%d, sparse, with %d non-zeros\n", v.Features, v.NonZeros)
	default:
		fmt.Fprintf(w, "Features\t%d\n", v.Features)
	}
	if v.Task == task.Regression {
		fmt.Fprintln(w, "Label\ta quantity")
	} else {
		fmt.Fprintf(w, "Classes\t%d\n\nClass\tRows\n", len(v.Classes))
	}
	for class, name := range v.Classes[:min(len(v.Classes), mostListed)] {
		fmt.Fprintf(w, "%s\t%d\n", printable(name), v.ClassRows[class])
	}
	printMore(w, len(v.Classes)-mostListed)
	v.printColumns(w)
	v.printScaling(w)
	return w.Flush()
}

// printable keeps a user's text from breaking a table's lines or steering the terminal.
func printable(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}

// printMore counts what a list leaves out, if anything.
func printMore(w io.Writer, more int) {
	if more > 0 {
		fmt.Fprintf(w, "and %d more\n", more)
	}
}
