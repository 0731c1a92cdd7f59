package table

import (
	"bytes"
	"regexp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

const (
	sampleRows  = 200
	sampleBytes = 1 << 20
	// NoSeparator is the separator of a file whose lines are one cell each.
	NoSeparator = '\n'
)

// declaration is the first line that tells Excel a file's separator.
var declaration = regexp.MustCompile(`^"?(?i:sep)=([^"\r\n])"?[,;\t]*\r*\n`)

// newScanner starts at the first row, with the given separator, the declared one or the likeliest.
func newScanner(source *stream, options Options) scanner {
	s := scanner{source: source, line: 1, separator: options.Separator}
	s.more()
	if match := declaration.FindSubmatch(s.text[:min(len(s.text), 4096)]); match != nil && len(match[1]) == 1 {
		s.at, s.line = len(match[0]), 2
		if s.separator == 0 {
			s.separator = match[1][0]
		}
	}
	if s.separator != 0 {
		return s
	}
	best, bestScore := byte(','), 0.0
	// A tie goes to the character that is rarer inside a cell.
	for _, s.separator = range []byte("\t;|, ") {
		sample, _ := s.sample() // under the wrong separator, quotes may well not close
		s.closeGaps(sample)
		score := regularity(sample, s.separator, options)
		if s.separator == ' ' {
			score *= 0.8
		}
		if score > bestScore && (!options.OneFeature || s.showsColumns(sample, options)) {
			best, bestScore = s.separator, score
		}
	}
	if s.separator = best; options.OneFeature && bestScore == 0 {
		s.separator = NoSeparator
		// Without a header, this is a list that no program has quoted.
		if sample, _ := s.sample(); len(sample) > 0 && !options.expects(sample[0].cells[0]) {
			s.quoting = withinLine
		}
	}
	return s
}

// showsColumns says whether a separator parts a text from a header's other names, a label or an id.
// Otherwise it is the text's own punctuation.
func (s *scanner) showsColumns(sample []record, options Options) bool {
	if s.separator == ' ' {
		return false
	}
	isLabel := func(cell []byte) bool { return frame.IsAbsent(cell) || slices.Contains(options.Classes, string(cell)) }
	width, shown := usualWidth(sample), 0
	for i, r := range sample {
		isID := bytes.ContainsAny(r.cells[0], "0123456789") && !bytes.Contains(r.cells[0], []byte(" "))
		switch {
		case len(r.cells) != width:
		case shown == 0 && i < maxTitleRows && slices.ContainsFunc(r.cells, options.expects):
			return true
		case s.separator == '\t' || isID || slices.ContainsFunc(r.cells, isLabel):
			shown++
		}
	}
	return 2*shown > len(sample)
}

// sample returns the first records, up to any error, and leaves the scanner where it is.
func (s scanner) sample() ([]record, error) {
	var records []record
	for len(records) < sampleRows && (s.at < sampleBytes || len(records) < 4) {
		r, err := s.next(nil)
		if r.cells == nil {
			return records, err
		}
		records = append(records, r)
	}
	return records, nil
}

// regularity scores a way of splitting by the share of rows that have the usual width, and the
// share of their cells that are numbers. The second tells "1,5;2,5" from a file of commas.
func regularity(sample []record, separator byte, options Options) float64 {
	width := usualWidth(sample)
	if width < 2 {
		return 0
	}
	// Under a header, or where pixels are expected, a cell may be a list of numbers with a separator of its own.
	lists := (options.Pixels || len(sample[0].cells) == width && !slices.ContainsFunc(sample[0].cells, frame.HasDigit))
	// With no header only a long one may, unless tabs and spaces could both be padding.
	bareLists := separator != '\t'
	rows, cells, numbers, commaRows := 0, 0, 0, 0
	for _, r := range sample {
		if len(r.cells) != width {
			continue
		}
		if rows++; slices.ContainsFunc(r.cells, hasDecimalComma) {
			commaRows++
		}
		for _, cell := range r.cells {
			if cells++; len(cell) == 0 || frame.LooksNumeric(cell) {
				numbers++
			} else if n := frame.ListLength(cell); lists && n >= frame.ShortestList || bareLists && n >= frame.ShortestSide*frame.ShortestSide {
				cells, numbers = cells+n-1, numbers+n
			}
		}
	}
	score := float64(rows)/float64(len(sample)) + float64(numbers)/float64(cells)
	// Splitting at a decimal comma makes even rows and numbers too. Among spaces, only a header tells the two apart.
	first := sample[0].cells
	hasCommaHeader := len(first) == 1 && bytes.Contains(first[0], []byte(",")) && !bytes.Contains(first[0], []byte(", "))
	if separator != ',' && 2*commaRows > len(sample) && !options.Pixels && !hasCommaHeader && (separator != ' ' || lists) {
		score++
	}
	return score
}

var commaInDigits = regexp.MustCompile(`\d,\d`)

func hasDecimalComma(cell []byte) bool { return commaInDigits.Match(cell) && frame.LooksNumeric(cell) }

// usualWidth returns the commonest number of cells. Comments and prose count for little,
// since a short table can have more of them than rows.
func usualWidth(sample []record) int {
	weights := make(map[int]int)
	usual := 0
	for _, r := range sample {
		width := len(r.cells)
		if weights[width]++; !r.isComment() && !isProse(r) {
			weights[width] += sampleRows
		}
		if weights[width] > weights[usual] || weights[width] == weights[usual] && width > usual {
			usual = width
		}
	}
	return usual
}
