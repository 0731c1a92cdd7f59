package frame

import (
	"fmt"
	"math"
	"regexp"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/spell"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
)

// Kind is the type of a column's values.
type Kind uint8

// The kinds of column. Text may spell numbers or dates, which Number and Times then read.
const (
	TextKind Kind = iota
	NumberKind
	TimeKind
	PictureKind
	ArrayKind
	SparseKind
)

// FewValues is the most that a column of whole numbers can have and look like classes at first sight.
const FewValues = 20

// Column is one column of a frame.
type Column struct {
	// Name is empty where the table has no header.
	Name string
	Kind Kind
	// Nominal says that the file declares the cells to be categories.
	Nominal bool
	// Truths says that words for false and true stand for a model's 0 and 1.
	Truths bool

	// Each of these holds the values of its kind.
	Pictures []Picture
	Array    *Array
	Sparse   *Sparse
	cells    cells
	// A missing number is NaN, and a missing time is zero.
	numbers []float64
	times   []time.Time

	// array takes the place of numbers in a view, whose values lie stride apart.
	array  *Array
	stride int
	// precision and zoned say how the times are spelled.
	precision spell.Precision
	zoned     bool
	// mark is the decimal mark of text, and keepsMark says that an earlier part has settled it.
	mark      byte
	keepsMark bool
	// unit is what SetUnit has set, and order what SettleOrder has.
	unit  []byte
	order DateOrder
	profile
	frame    *Frame
	position int
}

// Len returns the number of rows.
func (c *Column) Len() int { return c.frame.Len() }

// Position returns the column's number from 1.
func (c *Column) Position() int { return c.position }

// Cell returns a value as a CSV file spells it. It is empty where the value is missing.
func (c *Column) Cell(row int) []byte {
	switch {
	case c.Kind == NumberKind:
		return spell.Float(nil, c.typed(row), 64)
	case c.Kind != TimeKind:
		return c.cells.at(row)
	case c.times[row].IsZero():
		return nil
	case c.zoned:
		return spell.Zoned(nil, c.times[row])
	}
	return c.precision.Moment(nil, c.times[row])
}

func (c *Column) typed(row int) float64 {
	if c.array != nil {
		return c.array.At(row*c.stride + c.position - 1)
	}
	return c.numbers[row]
}

// Number returns the value in a row, or NaN where it is missing. Text needs [Frame.SettleMarks] first.
func (c *Column) Number(row int) (float64, error) {
	var (
		cell  []byte
		value float64
		ok    bool
	)
	if c.Kind == NumberKind {
		value = c.typed(row)
		ok = math.Abs(value) <= math.MaxFloat64
	} else if page := row / pageRows; c.mark == '.' && page < len(c.parsed) && c.parsed[page] != nil && !math.IsNaN(c.parsed[page][row%pageRows]) {
		value, ok = c.parsed[page][row%pageRows], true
	} else {
		cell = c.Cell(row)
		value, ok = parseNumber(c.bare(cell), c.mark)
	}
	switch {
	case ok && math.Abs(value) <= math.MaxFloat32:
		return value + 0, nil // −0 becomes 0
	case ok:
		return 0, c.Errorf(row, "is too large for float32")
	case IsMissingNumber(cell), c.unit != nil && !LooksNumeric(c.bare(cell)):
		return math.NaN(), nil
	case c.Truths:
		truth, _ := label.Truth(string(cell))
		return float64(truth), nil
	case c.frame.options.InMemory:
		return 0, c.Errorf(row, "is not a finite number with a decimal point; a missing value is an empty cell, or is spelled as in the training data")
	case LooksNumeric(c.bare(cell)):
		return 0, c.advise(row, fmt.Sprintf("is not a number with the column's decimal mark, %q", string(c.mark)), "correct the cell, or see --decimal")
	}
	return 0, c.advise(row, "is not a number",
		fmt.Sprintf("correct the cell, or pass --missing %s, --categorical %s or --ignore %[2]s", input.Quote(cell), c.Reference()))
}

// String names the column in a message.
func (c *Column) String() string { return "column " + c.Reference() }

// Reference is how a flag refers to the column.
func (c *Column) Reference() string {
	if c.Name == "" {
		return fmt.Sprint(c.position)
	}
	return input.Quote(c.Name)
}

// Errorf returns the fault of a cell, with its place and its text.
func (c *Column) Errorf(row int, format string, args ...any) error {
	return fmt.Errorf("%s, %v: %s %s", c.frame.Place(row), c, input.Quote(c.Cell(row)), fmt.Sprintf(format, args...))
}

// advise is Errorf with a way to mend the fault.
func (c *Column) advise(row int, fault, advice string) error {
	return input.Advised{Cause: c.Errorf(row, "%s", fault).Error(), Advice: advice}
}

// Describe names some columns in a note.
func Describe(columns []*Column) string {
	if len(columns) == 1 {
		return columns[0].String()
	}
	return "columns " + termtext.List(columns, 6, (*Column).Reference)
}

// IsNumeric says whether the column is one of numbers, in which any word is then a fault.
// Many different words among whole numbers make it text, such as ticket or part numbers.
func (c *Column) IsNumeric() bool {
	if c.Nominal || c.IsBanded() {
		return false
	}
	numbers, words := c.Numbers(), c.counts[notNumber]
	if numbers == 0 || 10*words < numbers || numbers-c.counts[eitherMark] > words {
		return numbers > 0
	}
	distinctWords, distinctNumbers := make(map[string]bool), make(map[string]bool)
	for row := range c.Len() {
		switch cell := c.Cell(row); {
		case IsMissingNumber(cell):
		case LooksNumeric(cell):
			distinctNumbers[string(cell)] = true
		default:
			distinctWords[string(cell)] = true
		}
		if len(distinctWords) > 4 {
			return false
		}
	}
	return numbers >= words || len(distinctNumbers) > FewValues
}

// bound matches the top or the bottom band of a count, such as 3+, <5, 5more or 6-10.
var bound = regexp.MustCompile(`(?i)^((([<>]=?|[≤≥]|(more|less|fewer) than|over|under|above|below|at least|up to) ?\d+|` +
	`\d+[ _-]?(\+|plus|((or|and|&)[ _-]?)?(more|less|fewer|over|under|above|below|up))|\d+ ?([-–]|to) ?\d+)( \pL+)?|more|many|never)$`)

// IsBanded says whether the column holds a few whole numbers, and bands that stand for the others.
func (c *Column) IsBanded() bool {
	const mostCounts = 32
	if c.Numbers() == 0 || c.counts[notNumber] == 0 || c.hasFractions || c.Distinct(mostCounts) > mostCounts {
		return false
	}
	return !c.anyCell(func(cell []byte) bool { return !LooksNumeric(cell) && !bound.Match(cell) })
}

// HoldsTruths says whether the column has words for false and true, and no other values but 0 and 1.
func (c *Column) HoldsTruths() bool {
	return c.counts[notNumber] > 0 && !c.anyCell(func(cell []byte) bool {
		_, ok := label.Truth(label.Canonical(string(cell)))
		return !ok || cell[0] == '-'
	})
}

// anyCell tries each different value that is not missing.
func (c *Column) anyCell(test func(cell []byte) bool) bool {
	tried := make(map[string]bool)
	for row := range c.Len() {
		if cell := c.Cell(row); !tried[string(cell)] && !IsMissingNumber(cell) {
			if test(cell) {
				return true
			}
			tried[string(cell)] = true
		}
	}
	return false
}
