package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/onnx"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

func newExportCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "export MODEL --out FILE.onnx",
		Short: "Write a model as ONNX, with its preprocessing",
		Long: `Write a model as an ONNX graph, and list the graph's inputs and output.
MODEL is a model file or a run directory.

The graph takes raw data: pixels from 0 to 255, one input for each column of a table,
or a LIBSVM file's rows as a dense matrix. Its output is each class's probability, and
its metadata names the classes.`,
		Example: `  trish-gpu export my-run --out model.onnx`,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkExportPath(out, run.ModelPath(args[0])); err != nil {
				return err
			}
			file, err := loadWholeModel(args[0])
			if err != nil {
				return err
			}
			warnIfStale(newConsole(cmd), args[0])
			graph, err := onnx.Convert(file)
			if err != nil {
				return fmt.Errorf("cannot export %s: %w", args[0], err)
			}
			if err := atomicfile.Write(out, graph.Write); err != nil {
				return err
			}
			return printf(cmd, "%s", describePorts(graph))
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "the ONNX `FILE` to write")
	cobra.CheckErr(cmd.MarkFlagRequired("out"))
	return cmd
}

// loadWholeModel is for the commands that have no flags to describe bare weights with.
func loadWholeModel(path string) (*model.File, error) {
	file, err := run.LoadModel(path)
	if errors.Is(err, model.ErrNoMetadata) {
		return nil, fmt.Errorf("%w; make a whole model file of it with: trish-gpu train --init %s --steps 0, and the flags of its data and --model", err, termtext.Command(path))
	}
	return file, err
}

// checkExportPath lets a file be replaced only where its name says that it is an earlier export.
func checkExportPath(out, modelPath string) error {
	if out == "" || out == "-" {
		return usage.Errorf("--out needs a file's name, such as model.onnx")
	}
	existing, err := os.Stat(out)
	if err != nil {
		return nil // It is new, or else writing names the cause.
	}
	switch source, err := os.Stat(modelPath); {
	case err == nil && os.SameFile(existing, source):
		return usage.Errorf("--out %s is the model itself; name another file, such as model.onnx", out)
	case existing.IsDir():
		return usage.Errorf("--out %s is a folder; name a file, such as %s", out, filepath.Join(out, "model.onnx"))
	case !existing.Mode().IsRegular() || existing.Size() > 0 && !strings.EqualFold(filepath.Ext(out), ".onnx"):
		return usage.Errorf("--out %s exists, and only a file whose name ends in .onnx is replaced", out)
	}
	return nil
}

func describePorts(graph *onnx.Model) string {
	const shown = 40
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	row := func(kind string, port onnx.Port) {
		shape := "N"
		for _, dim := range port.Dims {
			shape += fmt.Sprintf(", %d", dim)
		}
		fmt.Fprintf(table, "%s\t%q\t%v (%s)\t%s\n", kind, port.Name, port.Type, shape, port.About)
	}
	for _, input := range graph.Inputs[:min(len(graph.Inputs), shown)] {
		row("Input", input)
	}
	if more := len(graph.Inputs) - shown; more > 0 {
		fmt.Fprintf(table, "\tand %d more\t\t\n", more)
	}
	row("Output", graph.Output)
	_ = table.Flush() // A strings.Builder never fails.
	return text.String()
}
