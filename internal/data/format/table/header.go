package table

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
)

// evidence is how the first row compares with the rows below it.
type evidence struct {
	// words and numbers count its cells in numeric columns.
	words, numbers int
	// In text columns, a familiar cell appears again below, and a novel one stands alone above
	// values that repeat.
	familiar, novel int
	// expected counts the cells that are names which the caller looks for.
	expected int
	// counting says that its numbers go up by one, as the names that pandas makes do.
	counting bool
	// fractions says that a column below such a number has more than whole numbers.
	fractions bool
}

// weighHeader decides whether cells, the first row, name the columns.
func weighHeader(line int, cells [][]byte, body []record, numeric []bool, options Options) (bool, error) {
	e := gather(cells, body, numeric, options)
	switch {
	case e.expected == 0 && e.words == 0 && len(numeric) == 2 && isLabelledMessage(cells, body):
		return false, nil
	case e.expected > e.familiar, e.words > e.numbers+e.familiar:
		return true, nil
	case len(body) == 0:
		// A lone row of words, where nothing tells what to expect, is a table with no rows.
		return e.numbers == 0 && len(options.Names) == 0, nil
	case e.familiar > 0 && (e.familiar >= e.novel || e.numbers > 0):
		return false, nil
	case e.counting && (e.numbers > 5 || e.novel+e.words > 0 || e.fractions && e.numbers > 2):
		return true, nil
	case e.numbers == 0 && e.novel > 0:
		return true, nil
	case e.numbers > 0 && e.words == 0 && (e.novel == 0 || len(body) < 20) && (!e.counting || e.numbers < 3):
		return false, nil
	case e.numbers == 0 && len(options.Names) > 1, len(cells) == 1:
		return false, nil
	}
	if isHeader, known := weighNames(cells, body); known {
		return isHeader, nil
	}
	return false, fmt.Errorf("%s: %s could be the names of the columns or a row of data; pass --header yes or --header no",
		options.place(line), input.Quote(bytes.Join(cells, []byte(" "))))
}

// isLabelledMessage recognises a label and a sentence above other sentences, however rare the label.
func isLabelledMessage(cells [][]byte, body []record) bool {
	const fewestWords = 4
	isSentence := func(cell []byte) bool { return len(bytes.Fields(cell)) >= fewestWords }
	at := slices.IndexFunc(cells, isSentence)
	if len(cells) != 2 || at < 0 || role.IsLabelName(cells[1-at]) {
		return false
	}
	sentences := make(map[string]bool)
	for _, r := range body {
		if isSentence(r.cells[at]) {
			sentences[string(r.cells[at])] = true
		}
	}
	return 2*len(sentences) > len(body)
}

func gather(cells [][]byte, body []record, numeric []bool, options Options) evidence {
	var e evidence
	cells = slices.Clone(cells[:min(len(cells), len(numeric))])
	for i, cell := range cells {
		if slices.Contains(options.Missing, string(cell)) {
			cells[i] = nil
		}
	}
	e.words, e.numbers = countKinds(cells, numeric)
	expected := make(map[string]bool, len(options.Names))
	for _, name := range options.Names {
		expected[frame.LooseName(name)] = true
	}
	var values []float64
	for i, cell := range cells {
		value, isNumber := input.ParseNumber(cell)
		if !frame.IsGap(cell) && !frame.LooksNumeric(cell) && expected[frame.LooseName(string(cell))] {
			e.expected++
		}
		if !frame.IsGap(cell) && !numeric[i] {
			e.compareText(cell, body, i)
			if options.Pixels && len(body) > 0 && !frame.HasDigit(cell) && frame.ListLength(body[0].cells[i]) >= frame.ShortestList {
				e.words++
			}
		}
		if isNumber && !bytes.ContainsAny(cell, ".eE") {
			values = append(values, value)
			e.fractions = e.fractions || slices.ContainsFunc(body, func(r record) bool { return bytes.ContainsAny(r.cells[i], ".,") })
		} else if frame.LooksNumeric(cell) {
			values = append(values, math.NaN())
		}
	}
	e.counting = len(values) > 1
	for i, value := range values {
		e.counting = e.counting && value == values[0]+float64(i)
	}
	return e
}

func (e *evidence) compareText(cell []byte, body []record, column int) {
	counts := make(map[string]int)
	for _, r := range body {
		counts[string(r.cells[column])]++
	}
	switch {
	case counts[string(cell)] > 0:
		e.familiar++
	case len(body) > 0 && 3*len(counts) <= len(body)+3 && len(counts) < len(body):
		e.novel++
	}
}
