// Package label gives labels and categories one spelling and one order.
package label

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// Canonical returns the one spelling of a label: +1, 1.0 and 1 are all "1", and TRUE is "true",
// since spreadsheets and libraries rewrite both as they please.
func Canonical(text string) string {
	if value, ok := Value(text); ok {
		// Past 2⁵³, two whole numbers can share one float64.
		if math.Abs(value) < 1<<53 {
			return strconv.FormatFloat(value+0, 'f', -1, 64)
		}
		return text
	}
	if strings.EqualFold(text, "true") || strings.EqualFold(text, "false") {
		return strings.ToLower(text)
	}
	if !utf8.ValidString(text) { // a folder's name may be any bytes, and two must stay two
		return strings.Trim(strconv.Quote(text), `"`)
	}
	return norm.NFC.String(text)
}

// Value returns the number that a label spells, if it spells one.
func Value(text string) (float64, bool) {
	value, ok := input.ParseNumber([]byte(text))
	return value, ok && !math.IsInf(value, 0)
}

// IsNaN recognises how programs write a missing value, even among words.
func IsNaN[T string | []byte](text T) bool { return string(text) == "NaN" || string(text) == "nan" }

// Sort puts numbers first, by value, and then text, with class2 before class10.
func Sort(names []string) { slices.SortFunc(names, Compare) }

// Compare is the order of Sort.
func Compare(a, b string) int {
	x, aIsNumber := Value(a)
	y, bIsNumber := Value(b)
	switch {
	case aIsNumber && bIsNumber:
		return cmp.Or(cmp.Compare(x, y), strings.Compare(a, b))
	case aIsNumber:
		return -1
	case bIsNumber:
		return 1
	}
	return cmp.Or(compareText(a, b), strings.Compare(a, b))
}

func compareText(a, b string) int {
	for a != "" && b != "" {
		x, y := leadingDigits(a), leadingDigits(b)
		if x == "" || y == "" {
			if a[0] != b[0] {
				return cmp.Compare(a[0], b[0])
			}
			a, b = a[1:], b[1:]
			continue
		}
		a, b = a[len(x):], b[len(y):]
		x, y = strings.TrimLeft(x, "0"), strings.TrimLeft(y, "0")
		if order := cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(x, y)); order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a), len(b))
}

func leadingDigits(text string) string {
	return text[:len(text)-len(strings.TrimLeft(text, "0123456789"))]
}

// The IDs of rows that are in no class.
const (
	Missing = -1 // it has no label
	Dropped = -2 // it cannot be read
)

// Column holds one label for each row. Its zero value is empty and ready.
type Column struct {
	// Names lists the distinct labels, in the order in which they first appear.
	Names []string
	// IDs holds each row's index into Names, Missing or Dropped.
	IDs []int32
	// Merged holds the first two spellings of one number that Add was given, or is nil.
	Merged []string
	ids    map[string]int32
	// spellings holds the first spelling of each of Names.
	spellings []string
}

// Add appends a row. Empty text is a missing label.
func (c *Column) Add(text []byte) {
	id, known := c.ids[string(text)]
	if !known {
		id = c.intern(string(text))
	}
	if c.Merged == nil && id != Missing && c.spellings[id] != string(text) {
		if _, isNumber := input.ParseNumber(text); isNumber {
			c.Merged = []string{c.spellings[id], string(text)}
		}
	}
	c.IDs = append(c.IDs, id)
}

// Append appends all the rows of other.
func (c *Column) Append(other *Column) {
	ids := make([]int32, len(other.Names))
	for i, name := range other.Names {
		ids[i] = c.intern(name)
	}
	for _, id := range other.IDs {
		if id >= 0 {
			id = ids[id]
		}
		c.IDs = append(c.IDs, id)
	}
}

func (c *Column) intern(text string) int32 {
	if c.ids == nil {
		c.ids = map[string]int32{"": Missing}
	}
	name := Canonical(text)
	id, known := c.ids[name]
	if !known {
		id = int32(len(c.Names))
		c.ids[name] = id
		// A code such as 007 is to come back in predictions as it was written.
		if text[0] == '0' && leadingDigits(text) == text {
			name = text
		}
		c.Names, c.spellings = append(c.Names, name), append(c.spellings, text)
	}
	c.ids[text] = id
	return id
}

// Drop marks the rows that cannot be read, and forgets the labels that only they had. No row may be added afterwards.
func (c *Column) Drop(isBad func(row int) bool) {
	for row := range c.IDs {
		if isBad(row) {
			c.IDs[row] = Dropped
		}
	}
	c.Forget(func(int32) bool { return false })
}

// Forget takes some of Names for missing labels, and removes those that no row has. No row may be added afterwards.
func (c *Column) Forget(isMissing func(id int32) bool) {
	var names []string
	ids := slices.Repeat([]int32{Missing}, len(c.Names))
	for row, id := range c.IDs {
		if id < 0 {
			continue
		}
		if ids[id] == Missing && !isMissing(id) {
			ids[id], names = int32(len(names)), append(names, c.Names[id])
		}
		c.IDs[row] = ids[id]
	}
	c.Names, c.ids, c.spellings = names, nil, nil
}

// Readable returns the rows that have not been dropped.
func (c *Column) Readable() []int {
	rows := make([]int, 0, len(c.IDs))
	for row, id := range c.IDs {
		if id != Dropped {
			rows = append(rows, row)
		}
	}
	return rows
}

// Counts returns the number of rows of each of Names.
func (c *Column) Counts() []int {
	counts := make([]int, len(c.Names))
	for _, id := range c.IDs {
		if id >= 0 {
			counts[id]++
		}
	}
	return counts
}

// Unknown returns a column of rows that have no label.
func Unknown(rows int) *Column {
	return &Column{IDs: slices.Repeat([]int32{Missing}, rows)}
}
