package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/onnx"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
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
or a LIBSVM file's rows as a dense matrix. A pretrained encoder is part of it, and takes
text as token ids, from a tokenizer that is written beside it.
Its output is each class's probability, and
its metadata names the classes.`,
		Example: `  trish-gpu export my-run --out model.onnx`,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkOutPath(out, "model.onnx", "the model", run.ModelPath(args[0])); err != nil {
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
			tokenizers, err := writeTokenizers(out, graph.Tokenizers)
			if err != nil {
				return err
			}
			return printf(cmd, "%s%s", describePorts(graph), tokenizers)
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

// writeTokenizers puts them beside the graph, and says where.
func writeTokenizers(out string, tokenizers []onnx.Tokenizer) (lines string, err error) {
	for i, tokenizer := range tokenizers {
		path := strings.TrimSuffix(out, filepath.Ext(out)) + ".tokenizer.json"
		if i > 0 {
			path = strings.TrimSuffix(path, ".json") + strconv.Itoa(i+1) + ".json"
		}
		if err := atomicfile.WriteBytes(path, tokenizer.Content); err != nil {
			return "", err
		}
		lines += fmt.Sprintf("The tokenizer for %q is %s\n", tokenizer.Inputs, path)
	}
	return lines, nil
}

func describePorts(graph *onnx.Model) string {
	const shown = 40
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	row := func(kind string, port onnx.Port) {
		shape := "N"
		for _, dim := range port.Dims {
			if dim == onnx.AnyLength {
				shape += ", T"
			} else {
				shape += fmt.Sprintf(", %d", dim)
			}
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
	for _, sentence := range graph.Advice {
		fmt.Fprintln(&text, sentence)
	}
	return text.String()
}
