package run

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/trish"
)

// ReadMetrics reads the metrics.csv of a run directory.
func ReadMetrics(dir string) ([]Metric, error) {
	return readLog(filepath.Join(dir, metricsFile), parseMetric, metricsHeader, validatedHeader)
}

func parseStep(v []float64) (Step, error) {
	if v[3] != 0 && v[3] != 1 && v[3] != 2 && v[3] != 3 {
		return Step{}, fmt.Errorf("%g is not a case", v[3])
	}
	return Step{
		Step: int(v[0]), Samples: int(v[5]),
		StepStats: engine.StepStats{Loss: v[1], Norm: v[2], Case: trish.Case(v[3]), Length: v[4]},
		Params:    trish.Params{Alpha: v[6], Gamma1: v[7], Gamma2: v[8]},
	}, nil
}

func parseMetric(v []float64) (Metric, error) {
	m := Metric{
		Step: int(v[0]), Epoch: v[1],
		Train: engine.Score{Loss: v[2], Accuracy: v[3]}, Test: engine.Score{Loss: v[4], Accuracy: v[5]},
	}
	if len(v) > 6 {
		m.Validation = &engine.Score{Loss: v[6], Accuracy: v[7]}
	}
	return m, nil
}

func readLog[T any](path string, parse func([]float64) (T, error), headers ...string) ([]T, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	rows, err := parseLog(file, parse, headers...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return rows, nil
}

// parseLog leaves out a last row with no line end, which a run is writing or was killed in.
func parseLog[T any](r io.Reader, parse func([]float64) (T, error), headers ...string) ([]T, error) {
	var rows []T
	var values []float64
	lines := bufio.NewReader(r)
	for number := 1; ; number++ {
		line, err := lines.ReadSlice('\n')
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
		text := strings.TrimSpace(strings.TrimPrefix(string(line), "\uFEFF"))
		if number == 1 {
			if !slices.Contains(headers, text+"\n") {
				return nil, fmt.Errorf("line 1: the header is not %s", strings.TrimSpace(headers[0]))
			}
			values = make([]float64, strings.Count(text, ",")+1)
		}
		if number == 1 || text == "" {
			continue
		}
		var row T
		if err = parseNumbers(text, values); err == nil {
			row, err = parse(values)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
		rows = append(rows, row)
	}
}

func parseNumbers(line string, values []float64) (err error) {
	cells := strings.Split(line, ",")
	if len(cells) != len(values) {
		return fmt.Errorf("%d cells, where the header has %d", len(cells), len(values))
	}
	for i, cell := range cells {
		if values[i], err = strconv.ParseFloat(cell, 64); err != nil {
			return fmt.Errorf("%.40q is not a number", cell)
		}
	}
	return nil
}
