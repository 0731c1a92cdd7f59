package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/csvtext"
	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/explain"
	"github.com/trish-gpu/trish-gpu/internal/novelty"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/predict"
)

// predictionTable is the CSV file that predict writes.
type predictionTable struct {
	allShown, withReasons bool

	model      *predict.Model
	isQuantity bool
	why        *explain.Why
	// watch is nil for a model that cannot tell unfamiliar inputs.
	watch            *novelty.Watch
	rows, unfamiliar int
	// named lists what has been unfamiliar, in the order in which it came up.
	named []string
}

func (t *predictionTable) open(path string, decision *decisionFlags) error {
	file, err := loadWholeModel(path)
	if err != nil {
		return err
	}
	if err := decision.setThreshold(file); err != nil {
		return err
	}
	if t.isQuantity = file.Encoding.Quantity != nil; t.isQuantity && t.allShown {
		return usage.Errorf("--probabilities needs classes, and the model predicts a quantity")
	}
	// One watch sees every part of the data, so the model needs none of its own.
	if file.Profile != nil {
		t.watch, file.Profile = novelty.NewChecker(file).Watch(), nil
	}
	if t.withReasons {
		if t.why, err = explain.NewWhy(score.OnCPU(file)); err != nil {
			return usage.Errorf("--why: %w", err)
		}
	}
	if t.model, err = predict.New(file); err != nil || !decision.mirrored {
		return err
	}
	if t.model, err = t.model.Mirrored(); err != nil {
		return usage.Errorf("--tta: %w", err)
	}
	return nil
}

func (t *predictionTable) header() []string {
	row := []string{"input", "class", "probability"}
	if t.isQuantity {
		row = []string{"input", "value", "low", "high"}
	}
	for i, classes := 0, t.model.Schema().Classes; t.allShown && i < len(classes); i++ {
		row = append(row, "p("+classes[i]+")")
	}
	if t.why != nil {
		row = append(row, "why")
	}
	if t.watch != nil {
		row = append(row, "unfamiliar")
	}
	return row
}

// write writes a row for each input.
func (t *predictionTable) write(ctx context.Context, out io.Writer, paths []string, options dataset.Options, console *console) error {
	w, row := csv.NewWriter(out), t.header()
	// The writer keeps its first error, which Error returns.
	_ = w.Write(row)
	said := map[string]bool{}
	defer console.clear()
	options = spec.WithRunner(options, embedding.Runner{Context: ctx, Progress: console.encoding})
	err := t.model.Schema().EachPart(paths, options, func(samples *dataset.Samples) error {
		for _, note := range samples.Notes {
			if !said[note] {
				said[note] = true
				console.linef("%s", note)
			}
		}
		return t.model.Each(samples.Split, func(i int, p predict.Prediction) (err error) {
			row, err = t.appendCells(append(row[:0], csvtext.Cell(samples.Names[i])), samples.Split, i, p)
			return cmp.Or(err, w.Write(row), ctx.Err())
		})
	})
	if err != nil {
		return err
	}
	console.warn(t.warnings())
	w.Flush()
	return w.Error()
}

func (t *predictionTable) appendCells(row []string, samples *dataset.Split, i int, p predict.Prediction) ([]string, error) {
	if t.rows++; t.isQuantity {
		row = appendValues(row, p.Value, p.Low, p.High)
	} else {
		row = append(row, csvtext.Cell(p.Label), formatProbability(p.Probabilities[p.Class]))
	}
	for class := 0; t.allShown && class < len(p.Probabilities); class++ {
		row = append(row, formatProbability(p.Probabilities[class]))
	}
	if t.why != nil {
		reasons, err := t.why.Reasons(samples, i, p)
		if err != nil {
			return row, err
		}
		var parts []string
		for _, r := range reasons {
			sign := "+"
			if r.Moved < 0 {
				sign = ""
			}
			parts = append(parts, r.Column+" "+sign+formatDigits(r.Moved, 3))
		}
		row = append(row, csvtext.Cell(strings.Join(parts, "; ")))
	}
	if t.watch == nil {
		return row, nil
	}
	names := t.watch.Unfamiliar(samples, i)
	for _, name := range names {
		if !slices.Contains(t.named, name) {
			t.named = append(t.named, name)
		}
	}
	t.unfamiliar += min(len(names), 1)
	return append(row, csvtext.Cell(strings.Join(names, "; "))), nil
}

// warnings are for more than the few inputs that even the training data's own kind has flagged.
func (t *predictionTable) warnings() (lines []string) {
	const usualShare = 0.05
	if float64(t.unfamiliar) > usualShare*float64(t.rows) {
		lines = append(lines, fmt.Sprintf("Warning: %d of the %d inputs lie far from the training data, in %s, so their answers are guesses. The column \"unfamiliar\" marks them.",
			t.unfamiliar, t.rows, input.List(t.named)))
	}
	if t.watch != nil && t.watch.Moved() != nil {
		lines = append(lines, fmt.Sprintf("Warning: the values of %s have moved since training. Have their units or their meaning changed?", input.List(t.watch.Moved())))
	}
	return lines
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
