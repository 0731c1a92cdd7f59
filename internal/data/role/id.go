package role

import (
	"math"
	"regexp"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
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
func isID(f *frame.Frame, c *frame.Column, leftmost bool) bool {
	const fewestToCount = 5
	if surelyID.MatchString(c.Name) {
		return true
	}
	if c.HasFractions() && c.Words() == 0 {
		return false
	}
	blanks := min(c.Len()-c.Numbers()-c.Words(), (c.Len()+4)/5)
	if leftmost && c.Len()-blanks >= fewestToCount && countsUp(f, c, blanks) {
		return true
	}
	if isNumberedID(c) {
		return true
	}
	if c.Name == "x" || !maybeID.MatchString(c.Name) || c.StartsAsProse() {
		return false
	}
	distinct := c.Distinct(c.Len())
	if distinct >= c.Len()-blanks && (blanks == 0 || distinct >= fewestToCount) {
		return true
	}
	// An index that pandas wrote starts again wherever two frames were joined.
	return leftmost && unnamed.MatchString(c.Name) && distinct > frame.FewValues && (!hasClasses(c, c.Len()/5) || c.IsNumeric())
}

// isNumberedID recognises whole numbers that are an id despite many blanks, a few repeated rows or an unsure name.
func isNumberedID(c *frame.Column) bool {
	filled, isWord := c.Numbers(), wordID.MatchString(c.Name)
	if filled <= frame.FewValues || c.Words() > 0 || !isWord && !hintedID.MatchString(c.Name) {
		return false
	}
	distinct := c.Distinct(filled)
	if isWord {
		return 10*distinct >= 9*filled
	}
	// Amounts drawn from a range r would have about n²/2r equal pairs.
	const pairs = 10
	low, high := math.Inf(1), math.Inf(-1)
	for row := range c.Len() {
		if value, ok := input.ParseNumber(c.Cell(row)); !ok && frame.LooksNumeric(c.Cell(row)) {
			return false // an amount, with its currency or its thousands
		} else if ok {
			low, high = min(low, value), max(high, value)
		}
	}
	return distinct >= filled && low >= 0 && 2*pairs*(high-low) <= float64(filled)*float64(filled)
}

// countsUp allows so many blanks.
func countsUp(f *frame.Frame, c *frame.Column, blanks int) bool {
	start, started := 0.0, false
	for row := range c.Len() {
		value, ok := input.ParseNumber(c.Cell(row))
		if !ok {
			if blanks--; blanks < 0 {
				return false
			}
			continue
		}
		number := float64(f.Number(row))
		if !started {
			start, started = value-number, true
		}
		if value != start+number {
			return false
		}
	}
	return started
}
