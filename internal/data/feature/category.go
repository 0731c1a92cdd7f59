package feature

import (
	"bytes"
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

// maxCategories is how many of a text column's commonest values get an input, unless the user
// has called the column categorical.
const maxCategories = 256

// category returns the one spelling of a cell, or "" where it is missing.
func category(cell []byte) string {
	if frame.IsAbsent(cell) || label.IsNaN(cell) {
		return ""
	}
	if _, ok := frame.ParsePlain(cell, ','); ok {
		cell = bytes.Replace(cell, []byte(","), []byte("."), 1)
	}
	return label.Canonical(string(cell))
}

// survey is what the training rows hold in a column of text.
type survey struct {
	// filled counts the rows with a value, values the different ones, and distinct those and a gap.
	filled, values, distinct int
	dates, hasNA             bool
}

// categories returns the values that get an input: all of them, or else up to most of the commonest if they repeat.
func categories(c *frame.Column, rows []int, all bool, most int) (kept []string, s survey) {
	counts := make(map[string]int)
	for spelling, count := range spellings(c, rows) {
		name := category([]byte(spelling))
		if spelling == "NA" {
			if s.hasNA = true; all {
				name = spelling
			}
		}
		counts[name] += *count
	}
	s.distinct, s.filled = len(counts), len(rows)-counts[""]
	delete(counts, "")
	s.values = len(counts)
	// New rows have new dates, so an input for each date would only learn the training rows by heart.
	s.dates = !all && s.values > frame.FewValues && allMatch(c, date)
	if !all && (s.dates || s.values > frame.FewValues && 2*s.values > s.filled || s.values > 4 && s.values == s.filled) {
		return nil, s
	}
	kept = slices.Collect(maps.Keys(counts))
	if !all && len(kept) > most {
		slices.SortFunc(kept, func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
		kept = kept[:most]
	}
	label.Sort(kept)
	return kept, s
}

// spellings counts through pointers, since only a look-up in a map needs no copy of its key.
func spellings(c *frame.Column, rows []int) map[string]*int {
	counts := make(map[string]*int)
	for _, row := range rows {
		cell := c.Cell(row)
		if count := counts[string(cell)]; count != nil {
			*count++
		} else {
			counts[string(cell)] = new(1)
		}
	}
	return counts
}

var (
	date = regexp.MustCompile(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?[-/]\d\d?[-/]\d\d|\d\d\.\d\d\.\d\d|` +
		`\d\d?\.?[- ]\pL{3,}\.?[- ]\d{2,4}|\pL{3,}\.? \d\d?,? \d{4})($|,? |T)`)
	amount = regexp.MustCompile(`^[+-]?\d[\d.,]* ?[\pL°]\D{0,8}$`)
	code   = regexp.MustCompile(`^([A-Z][A-Z0-9]{0,4}|[A-Z][a-z])$`)
)

// allMatch tries each shape of cell once. The patterns take all digits alike.
func allMatch(c *frame.Column, pattern *regexp.Regexp) bool {
	matched := make(map[string]bool)
	var shape []byte
	for row := range c.Len() {
		cell := c.Cell(row)
		shape = append(shape[:0], cell...)
		for i, b := range shape {
			if b-'0' < 10 {
				shape[i] = '0'
			}
		}
		if frame.IsGap(cell) || matched[string(shape)] {
			continue
		}
		if !pattern.Match(cell) {
			return false
		}
		matched[string(shape)] = true
	}
	return true
}

// noteDoubts points out a text column that may not be read as its author meant it.
func (t *table) noteDoubts(c *frame.Column, categories []string, s survey) {
	notes := t.Notes
	if pair := label.NewIndex(categories).Lookalikes; pair != nil {
		notes.Add("In %v, %s and %s are two categories; if they mean the same, spell them alike.", c, input.Quote(pair[0]), input.Quote(pair[1]))
	}
	if s.distinct > frame.FewValues && c.Words() > 0 && allMatch(c, amount) {
		notes.Add("Values with a unit, such as %s in %v, are text; remove the unit to have them read as numbers.",
			input.Quote(c.FirstWord()), c)
	}
	if len(categories) > frame.FewValues && c.Numbers() > c.Words() && !c.IsBanded() {
		notes.Add("The numbers in %v are categories, since %s such as %s are among them; correct those to have a column of numbers.",
			c, input.Count(c.Words(), "word"), input.Quote(c.FirstWord()))
	}
	codes := 0
	for _, name := range categories {
		if _, isTruth := label.Truth(name); code.MatchString(name) && (!isTruth || name == strings.ToUpper(name)) {
			codes++
		}
	}
	if s.hasNA && 2*codes > len(categories) {
		notes.Add(`In %v, "NA" is read as missing; if it is a code like the others, --categorical %s makes it a category.`, c, c.Reference())
	}
	if len(categories) > 0 && c.IsBanded() {
		notes.Add("The counts in %v are categories, since %s is among them.", c, input.Quote(c.FirstWord()))
	}
}
