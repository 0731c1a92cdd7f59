package main

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/csvtext"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// mistakesStart begins the header of either task's list.
const mistakesStart = "input,true_"

// writeMistakes lists the wrong classes, or every estimate of a quantity, the worst first. It returns their number.
func writeMistakes(path string, tally task.Tally, data *rundata.TestData) (int, error) {
	var rows [][]string
	switch t := tally.(type) {
	case *task.ClassTally:
		rows = append(rows, []string{"input", "true_class", "predicted_class", "probability", "true_probability"})
		classes := t.Classes()
		for _, m := range t.Mistakes() {
			rows = append(rows, []string{
				csvtext.Cell(data.Name(m.Sample)), csvtext.Cell(classes[m.True]), csvtext.Cell(classes[m.Predicted]),
				formatProbability(m.PPredicted), formatProbability(m.PTrue),
			})
		}
	case *task.QuantityTally:
		rows = append(rows, []string{"input", "true_value", "value", "low", "high", "error"})
		for _, i := range t.Worst() {
			e := t.Estimates[i]
			rows = append(rows, appendValues([]string{csvtext.Cell(data.Name(i))}, e.True, e.Value, e.Low, e.High, e.Value-e.True))
		}
	}
	return len(rows) - 1, atomicfile.Write(path, func(out io.Writer) error { return csv.NewWriter(out).WriteAll(rows) })
}

// checkMistakesPath refuses, before any work is done, a path that cannot be written or that holds an input.
func checkMistakesPath(path, modelPath string, source recipe.Source) error {
	if path == "" || path == "-" {
		return usage.Errorf("--mistakes needs the name of a file")
	}
	target, err := os.Stat(path)
	if errors.Is(err, os.ErrNotExist) {
		if _, err = os.Stat(filepath.Dir(path)); err == nil {
			return nil
		}
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	if !target.Mode().IsRegular() {
		return usage.Errorf("--mistakes needs the name of a file, and %s is a folder, a pipe or a device", path)
	}
	inputs := []string{run.ModelPath(modelPath), source.Train, source.Read.Test, source.Read.Label}
	runDir := filepath.Dir(inputs[0])
	if record, err := run.ReadRun(runDir); err == nil {
		inputs = append(inputs, record.Settings.Data.Train, record.Settings.Data.Read.Test, record.Settings.Data.Valid)
	}
	if source.Dataset != "" {
		inputs = append(inputs, cmp.Or(source.Dir, os.Getenv("TRISH_DATA_DIR")))
	}
	start := readStart(path)
	// An earlier list may lie among the photos.
	inFolders := !bytes.HasPrefix(start, []byte(mistakesStart))
	if run.Replaces(runDir, path) || slices.ContainsFunc(inputs, func(input string) bool { return holds(input, path, inFolders) }) {
		return usage.Errorf("--mistakes would replace %s, which is a part of the model's run or of the data; choose another name", path)
	}
	// A reader may find such a file by itself, as it does y.npy or the images that a table names.
	if bytes.IndexByte(start, 0) >= 0 {
		return usage.Errorf("--mistakes would replace %s, which is not a text file; choose another name", path)
	}
	return nil
}

func readStart(path string) []byte {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	start, _ := io.ReadAll(io.LimitReader(file, 4096))
	return start
}

// holds reports whether input is the file at path or, if inFolders is set, a folder above it.
func holds(input, path string, inFolders bool) bool {
	info, err := os.Stat(input)
	if input == "-" {
		info, err = os.Stdin.Stat()
	}
	if err != nil || rundata.MakeAbsolute(&path) != nil {
		return false
	}
	for ; ; path = filepath.Dir(path) {
		if other, err := os.Stat(path); err == nil && os.SameFile(info, other) {
			return true
		}
		if !inFolders || filepath.Dir(path) == path {
			return false
		}
	}
}
