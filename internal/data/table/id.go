package table

import (
	"math"
	"regexp"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

var (
	// surelyID is a name that no feature has, and maybeID one that an id often has.
	surelyID = regexp.MustCompile(`(?i)^(id|uuid|guid|rowid|row[ _.]?names?|row[ _.]?(number|num|no))$`)
	maybeID  = regexp.MustCompile(`(?i:^(#|index|idx|row|key|no\.?|nr\.?|number|x|\.\.\.1|unnamed: \d+(\.\d+)?)$|[ _.-](id|no|nr|number)\.?$|^id[ _.-])|[a-z](Id|ID)$`)
	// wordID has id as a word of its own, and hintedID ends as an id's name does, or as "paid" and "barcode" do.
	wordID   = regexp.MustCompile(`(?i:[ _.-]id$|^id[ _.-])|[a-z](Id|ID)$`)
	hintedID = regexp.MustCompile(`(?i)(id|num|number|nummer|code|key|ref|record|serial|account)$`)
	unnamed  = regexp.MustCompile(`^Unnamed: \d+$`)
)

// isID recognises a column that only identifies its row: by its name and its distinct values,
// or as a leftmost column that counts up by one.
func (c *Column) isID(leftmost bool) bool { return c.isIDBy(c.table.options.FirstRules, leftmost) }

func (c *Column) isIDBy(firstRules, leftmost bool) bool {
	const fewestToCount = 5
	if surelyID.MatchString(c.Name) {
		return true
	}
	// pandas writes whole numbers with a point once one of them is missing.
	if c.numbers() > c.counts[eitherMark] && c.counts[notNumber] == 0 && (c.hasFractions || firstRules) {
		return false
	}
	blanks := 0
	if !firstRules {
		blanks = min(c.len()-c.numbers()-c.counts[notNumber], (c.len()+4)/5)
	}
	if leftmost && c.len()-blanks >= fewestToCount && c.countsUp(blanks) {
		return true
	}
	if !firstRules && c.isNumberedID() {
		return true
	}
	if c.Name == "x" || !maybeID.MatchString(c.Name) || !firstRules && c.startsAsProse() {
		return false
	}
	distinct := c.distinct(c.len())
	if distinct >= c.len()-blanks && (blanks == 0 || distinct >= fewestToCount) {
		return true
	}
	// An index that pandas wrote starts again wherever two frames were joined.
	return leftmost && unnamed.MatchString(c.Name) && distinct > fewValues && (firstRules || !c.hasClasses(c.len()/5) || c.isNumeric())
}

// isNumberedID recognises whole numbers that are an id despite many blanks, a few repeated rows or an unsure name.
func (c *Column) isNumberedID() bool {
	filled, isWord := c.numbers(), wordID.MatchString(c.Name)
	if filled <= fewValues || c.counts[notNumber] > 0 || !isWord && !hintedID.MatchString(c.Name) {
		return false
	}
	distinct := c.distinct(filled)
	if isWord {
		return 10*distinct >= 9*filled
	}
	// Amounts drawn from a range r would have about n²/2r equal pairs.
	const pairs = 10
	low, high := math.Inf(1), math.Inf(-1)
	for row := range c.len() {
		if kind, value := readingOf(c.Cell(row)); kind != notNumber {
			low, high = min(low, value), max(high, value)
		}
	}
	return distinct >= filled && low >= 0 && 2*pairs*(high-low) <= float64(filled)*float64(filled)
}

// countsUp allows so many blanks.
func (c *Column) countsUp(blanks int) bool {
	start, started := 0.0, false
	for row := range c.len() {
		value, ok := input.ParseNumber(c.Cell(row))
		if !ok {
			if blanks--; blanks < 0 {
				return false
			}
			continue
		}
		number := float64(c.table.Number(row))
		if !started {
			start, started = value-number, true
		}
		if value != start+number {
			return false
		}
	}
	return started
}

// distinct counts the different values, and stops once it has passed most.
func (c *Column) distinct(most int) int {
	seen := make(map[string]bool)
	for row := 0; row < c.len() && len(seen) <= most; row++ {
		if cell := c.Cell(row); !seen[string(cell)] && !isAbsent(cell) && (c.table.options.FirstRules || !label.IsNaN(cell)) {
			seen[string(cell)] = true
		}
	}
	return len(seen)
}
