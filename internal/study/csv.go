package study

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// writeCSV writes the tables and the curves of a complete study, with every digit. A table with no rows has no file.
func (o *Outcome) writeCSV(dir string) error {
	for name, rows := range map[string][][]string{
		"results.csv": o.resultRows(), "differences.csv": o.differenceRows(), "runs.csv": o.runRows(),
		"search.csv": o.searchRows(), "curves.csv": o.curveRows(), "paper.csv": o.paperRows(),
	} {
		if len(rows) < 2 {
			continue
		}
		if err := atomicfile.Write(filepath.Join(dir, name), func(w io.Writer) error { return csv.NewWriter(w).WriteAll(rows) }); err != nil {
			return err
		}
	}
	return nil
}

// cells leaves a cell empty where JSON has null.
func cells(values ...any) []string {
	return collect(values, func(value any) string {
		if x, ok := value.(run.Number); ok && (math.IsNaN(float64(x)) || math.IsInf(float64(x), 0)) {
			return ""
		}
		return fmt.Sprint(value)
	})
}

// parameterCells leaves those empty that the optimizer lacks, or that each run chooses.
func parameterCells(alpha, gamma1, gamma2 float64) []string {
	return collect([]float64{alpha, gamma1, gamma2}, func(x float64) string {
		if x == 0 {
			return ""
		}
		return fmt.Sprint(x)
	})
}

func (o *Outcome) measures() []string { return []string{"train_loss", "test_loss", o.headline().key} }

func (o *Outcome) sampleHeader() (header []string) {
	for _, measure := range o.measures() {
		header = append(header, measure+"_mean", measure+"_std_dev", measure+"_low", measure+"_high")
	}
	return header
}

func sampleCells(samples ...Sample) (row []string) {
	for _, s := range samples {
		row = append(row, cells(s.Mean, s.StdDev, s.Low, s.High)...)
	}
	return row
}

func (o *Outcome) resultRows() [][]string {
	rows := [][]string{slices.Concat(cells("optimizer", "alpha", "gamma1", "gamma2"), o.sampleHeader(), cells("case1", "case2", "case3", "runs", "diverged"))}
	for _, s := range o.Optimizers {
		rows = append(rows, slices.Concat(cells(s.Name), parameterCells(s.Alpha, s.Gamma1, s.Gamma2), sampleCells(s.TrainLoss, s.TestLoss, o.headline().of(s.TestAccuracy, s.TestRMSE)),
			cells(s.Cases[0], s.Cases[1], s.Cases[2], len(s.TestLoss.Values), s.Diverged)))
	}
	return rows
}

func (o *Outcome) differenceRows() [][]string {
	rows := [][]string{append(cells("first", "second"), o.sampleHeader()...)}
	for _, d := range o.Differences {
		rows = append(rows, append(cells(d.First, d.Second), sampleCells(d.TrainLoss, d.TestLoss, o.headline().of(d.TestAccuracy, d.TestRMSE))...))
	}
	return rows
}

func (o *Outcome) runRows() [][]string {
	rows := [][]string{slices.Concat(cells("optimizer", "seed"), o.measures(), cells("diverged"))}
	for i, s := range o.Optimizers {
		for k, r := range o.state.contenders[i].runs {
			rows = append(rows, cells(s.Name, r.Trial.Seed, s.TrainLoss.Values[k], s.TestLoss.Values[k], o.headline().of(s.TestAccuracy, s.TestRMSE).Values[k], r.diverged()))
		}
	}
	return rows
}

func (o *Outcome) searchRows() [][]string {
	rows := [][]string{cells("optimizer", "alpha", "gamma1", "gamma2", "accuracy", "loss", "diverged", "winner")}
	for _, s := range o.Optimizers {
		for _, c := range s.Search {
			rows = append(rows, slices.Concat(cells(s.Name), parameterCells(c.Alpha, c.Gamma1, c.Gamma2), cells(c.Accuracy, c.Loss, c.Diverged, c.Winner)))
		}
	}
	return rows
}

func (o *Outcome) curveRows() [][]string {
	rows := [][]string{cells("optimizer", "seed", "step", "epoch", "train_loss", "test_loss", "test_accuracy")}
	for _, c := range o.state.contenders {
		for _, r := range c.runs {
			for _, p := range r.Curve {
				rows = append(rows, cells(c.chosen.Name, r.Trial.Seed, p.Step, p.Epoch, p.TrainLoss, p.TestLoss, p.TestAccuracy))
			}
		}
	}
	return rows
}

func (o *Outcome) paperRows() [][]string {
	if o.Paper == nil {
		return nil
	}
	return append([][]string{{"figure", "ours", "printed"}}, o.paperTable().Rows...)
}
