package table

import (
	"bytes"
	"fmt"
	"math"
	"regexp"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

// Column is one column of a table.
type Column struct {
	// Name is empty where the table has no header.
	Name   string
	table  *Table
	number int
	cells
	// nominal says that the file declares the cells to be categories.
	nominal bool

	profile
	mark byte
	// truths says that words for false and true stand for a model's 0 and 1.
	truths bool
}

// holdsBefore says whether the cell in a row also appears above it.
func (c *Column) holdsBefore(row int) bool {
	for above := range row {
		if bytes.Equal(c.Cell(above), c.Cell(row)) {
			return true
		}
	}
	return false
}

// String names the column in a message.
func (c *Column) String() string { return "column " + c.reference() }

// reference is how a flag refers to the column.
func (c *Column) reference() string {
	if c.Name == "" {
		return fmt.Sprint(c.number)
	}
	return input.Quote(c.Name)
}

func (c *Column) isMissingNumber(cell []byte) bool {
	return isGap(cell) || !c.table.options.FirstRules && isFailure(cell)
}

func (c *Column) numbers() int {
	total := 0
	for _, count := range c.counts[eitherMark:] {
		total += count
	}
	return total
}

// isNumeric says whether the column is one of numbers, in which any word is then a fault.
// Many different words among whole numbers make it text, such as ticket or part numbers.
func (c *Column) isNumeric() bool {
	if c.nominal || c.isBanded() {
		return false
	}
	numbers, words := c.numbers(), c.counts[notNumber]
	if numbers == 0 || 10*words < numbers || numbers-c.counts[eitherMark] > words {
		return numbers > 0
	}
	distinctWords, distinctNumbers := make(map[string]bool), make(map[string]bool)
	for row := range c.len() {
		switch cell := c.Cell(row); {
		case c.isMissingNumber(cell):
		case looksNumeric(cell):
			distinctNumbers[string(cell)] = true
		default:
			distinctWords[string(cell)] = true
		}
		if len(distinctWords) > 4 {
			return false
		}
	}
	return numbers >= words || len(distinctNumbers) > fewValues
}

// bound matches the top or the bottom band of a count, such as 3+, <5, 5more or 6-10.
var bound = regexp.MustCompile(`(?i)^((([<>]=?|[≤≥]|(more|less|fewer) than|over|under|above|below|at least|up to) ?\d+|` +
	`\d+[ _-]?(\+|plus|((or|and|&)[ _-]?)?(more|less|fewer|over|under|above|below|up))|\d+ ?([-–]|to) ?\d+)( \pL+)?|more|many|never)$`)

// isBanded says whether the column holds a few whole numbers, and bands that stand for the others.
func (c *Column) isBanded() bool {
	const mostCounts = 32
	if c.table.options.FirstRules || c.numbers() == 0 || c.counts[notNumber] == 0 || c.hasFractions || c.distinct(mostCounts) > mostCounts {
		return false
	}
	return !c.anyCell(func(cell []byte) bool { return !looksNumeric(cell) && !bound.Match(cell) })
}

// holdsTruths says whether the column has words for false and true, and no other values but 0 and 1.
func (c *Column) holdsTruths() bool {
	return c.counts[notNumber] > 0 && !c.anyCell(func(cell []byte) bool {
		_, ok := label.Truth(label.Canonical(string(cell)))
		return !ok || cell[0] == '-'
	})
}

// anyCell tries each different value that is not missing.
func (c *Column) anyCell(test func(cell []byte) bool) bool {
	tried := make(map[string]bool)
	for row := range c.len() {
		if cell := c.Cell(row); !tried[string(cell)] && !c.isMissingNumber(cell) {
			if test(cell) {
				return true
			}
			tried[string(cell)] = true
		}
	}
	return false
}

// Number returns the value in a row, or NaN where it is missing.
func (c *Column) Number(row int) (float64, error) {
	cell := c.Cell(row)
	value, ok := parseNumber(cell, c.mark)
	switch {
	case ok && math.Abs(value) <= math.MaxFloat32:
		return value + 0, nil // −0 becomes 0
	case ok:
		return 0, c.errorf(row, "is too large for float32")
	case isGap(cell) || isFailure(cell):
		return math.NaN(), nil
	case c.truths:
		truth, _ := label.Truth(string(cell))
		return float64(truth), nil
	case c.table.fromRows:
		return 0, c.errorf(row, "is not a finite number with a decimal point; a missing value is an empty cell, or one of the training data's Options.Missing")
	case looksNumeric(cell):
		return 0, c.advise(row, fmt.Sprintf("is not a number with the column's decimal mark, %q", string(c.mark)), "correct the cell, or see Options.Decimal")
	}
	return 0, c.advise(row, "is not a number",
		fmt.Sprintf("correct the cell, or pass Options.Missing %s, Options.Categorical %s or Options.Ignore %[2]s", input.Quote(cell), c.reference()))
}

// describe names some columns in a note.
func describe(columns []*Column) string {
	const most = 6
	text := columns[0].String()
	if len(columns) > 1 {
		text = "columns " + columns[0].reference()
	}
	for _, column := range columns[1:min(len(columns), most)] {
		text += ", " + column.reference()
	}
	if len(columns) > most {
		text += fmt.Sprintf(" and %d more", len(columns)-most)
	}
	return text
}
