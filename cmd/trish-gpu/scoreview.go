package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/trish-gpu/trish-gpu/internal/metrics"
)

const (
	// With more than maxListedClasses, the table has only the worstListed of lowest recall.
	maxListedClasses, worstListed = 30, 10
	// maxTableWidth is the widest that the table may be with the confusion matrix in it.
	maxTableWidth = 132
	maxNameWidth  = 24
	// maxConfusionsListed is the number of cells that stand in for a matrix that is too wide.
	maxConfusionsListed = 5

	predictedAs = " Predicted as:"
)

func (c *console) warn(lines []string) {
	for _, line := range lines {
		c.linef("%s", line)
	}
}

// errorRows returns the rows of a quantity's errors in a summary, or nothing for nil.
func errorRows(name string, e *metrics.Errors) string {
	if e == nil {
		return ""
	}
	const beside = "%-14s %s, against %s by always answering the mean\n"
	return fmt.Sprintf(beside, name+"RMSE", formatError(e.RMSE), formatError(e.BaselineRMSE)) +
		fmt.Sprintf(beside, name+"MAE", formatError(e.MAE), formatError(e.BaselineMAE)) +
		fmt.Sprintf("%-14s %.4f, against %.4f\n", name+"R²", e.R2, e.BaselineR2) +
		fmt.Sprintf("Intervals      the 90%% intervals hold %s of the labels\n", formatShare(e.Coverage))
}

func formatError(x metrics.Number) string { return formatDigits(float64(x), 4) }

// formatDigits gives at least so many digits, and writes a large number out.
func formatDigits(x float64, digits int) string {
	if size := math.Abs(x); size >= math.Pow10(digits-1) && size < 1e15 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.*g", digits, x)
}

// scoreRows returns the rows that follow the accuracy in a summary, or nothing for nil.
func scoreRows(s *metrics.Scores) string {
	if s == nil {
		return ""
	}
	text := ""
	if ends := s.AccuracyInterval; ends != nil {
		text = fmt.Sprintf("95%% interval   %.1f%% to %.1f%%\n", 100*ends[0], 100*ends[1])
	}
	text += fmt.Sprintf("Baseline       %s by always answering the commonest class, %s\n", formatShare(s.BaselineAccuracy), classLabel(s.Commonest().Class))
	text += fmt.Sprintf("Balanced       %s accuracy, the mean of the classes' recalls\n", formatShare(s.BalancedAccuracy))
	if !math.IsNaN(float64(s.AUC)) {
		text += fmt.Sprintf("AUC            %.4f\n", s.AUC)
	}
	if s.Threshold != 0 && len(s.PerClass) >= 2 {
		text += fmt.Sprintf("Threshold      %.6g, above which the answer is %s\n", s.Threshold, classLabel(s.PerClass[1].Class))
	}
	return text
}

// classTable returns an empty line and each class's scores, with the confusion matrix where it fits, or nothing for nil.
func classTable(s *metrics.Scores) string {
	if s == nil {
		return ""
	}
	classes, footer := s.PerClass, ""
	if len(classes) > maxListedClasses {
		classes = s.LowestRecalls(worstListed)
		footer = fmt.Sprintf("Those are the %d of lowest recall among %d classes. --json has them all.\n", len(classes), len(s.PerClass))
	}
	rows := [][]string{{"Class", "Samples", "Precision", "Recall"}}
	for _, c := range classes {
		rows = append(rows, []string{classLabel(c.Class), strconv.Itoa(c.Support), formatShare(c.Precision), formatShare(c.Recall)})
	}
	table, _ := alignColumns(rows, 2)
	if footer != "" || !s.HasMatrix() {
		return "\n" + table + footer + commonestConfusions(s)
	}
	for _, numbered := range []bool{false, true} {
		if both, width := alignColumns(withMatrix(rows, s.Confusion, numbered), 2); width <= maxTableWidth {
			return "\n" + both
		}
	}
	names := make([][]string, len(rows))
	for i, row := range rows {
		names[i] = row[:1]
	}
	for _, numbered := range []bool{false, true} {
		if matrix, width := alignColumns(withMatrix(names, s.Confusion, numbered), 1); width <= maxTableWidth {
			return "\n" + table + "\n" + matrix
		}
	}
	return "\n" + table + commonestConfusions(s)
}

// withMatrix adds a column for each predicted class, headed by its name or else by a number that its row gets too.
func withMatrix(rows [][]string, matrix [][]int, numbered bool) [][]string {
	header := append(slices.Clone(rows[0]), predictedAs)
	wide := [][]string{nil}
	for class, counts := range matrix {
		row := append(slices.Clone(rows[class+1]), "")
		if header = append(header, row[0]); numbered {
			header[len(header)-1] = fmt.Sprintf("#%d", class+1)
			row[0] = header[len(header)-1] + " " + row[0]
		}
		for _, count := range counts {
			row = append(row, strconv.Itoa(count))
		}
		wide = append(wide, row)
	}
	wide[0] = header
	return wide
}

// alignColumns puts the first column to the left and the others to the right, and returns a line's width too.
func alignColumns(rows [][]string, gap int) (text string, width int) {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range rows {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for i, cell := range row[1:] {
			line += fmt.Sprintf("%*s", gap+widths[i+1], cell)
		}
		text, width = text+line+"\n", utf8.RuneCountInString(line)
	}
	return text, width
}

func commonestConfusions(s *metrics.Scores) string {
	var cells []string
	for _, c := range s.Confusions(maxConfusionsListed) {
		cells = append(cells, fmt.Sprintf("%s as %s (%d)", classLabel(s.PerClass[c.True].Class), classLabel(s.PerClass[c.Predicted].Class), c.Count))
	}
	if len(cells) == 0 {
		return ""
	}
	return "Most often mistaken: " + strings.Join(cells, ", ") + "\n"
}

// classLabel shortens a long name, and quotes one that is empty or that a terminal would not show as it is.
func classLabel(name string) string {
	if runes := []rune(name); len(runes) > maxNameWidth {
		name = string(runes[:maxNameWidth/2]) + "…" + string(runes[len(runes)-maxNameWidth/2+1:])
	}
	if name == "" || strings.ContainsFunc(name, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(name)
	}
	return name
}

func formatShare(share metrics.Number) string {
	if math.IsNaN(float64(share)) {
		return "-"
	}
	return fmt.Sprintf("%.2f%%", 100*share)
}
