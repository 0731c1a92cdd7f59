package frame

import (
	"bytes"
	"regexp"
	"unicode"
)

// measure matches a number with a unit after it, or with a currency's letters before it.
var measure = regexp.MustCompile(`^(?:[-+−]?[\d.,]*\d\s?(/?[\pL°"'′″][\pL°²³/. ]{0,14}[23]?)|(USD|EUR|GBP|CHF|INR|JPY|CNY|CAD|AUD|Rs\.?|R\$|US\$|kr\.?)\s?-?\d[\d.,]*)$`)

// Unit returns the unit that the column's numbers are written with, such as kg, or "". A few cells may have another, or none.
func (c *Column) Unit() string {
	const sampled, rareShare = 2000, 20
	if c.Kind != TextKind || c.Words() == 0 {
		return ""
	}
	counts, filled, unit := make(map[string]int), 0, ""
	for row := 0; row < c.Len(); row += 1 + (c.Numbers()+c.Words())/sampled {
		cell := c.Cell(row)
		if IsMissingNumber(cell) || LooksNumeric(cell) {
			continue
		}
		if filled++; !HasDigit(cell) || len(cell) > 40 {
			continue
		}
		if found := measure.FindSubmatch(cell); found != nil {
			own := string(bytes.ToLower(found[1])) + string(bytes.ToLower(found[2]))
			if counts[own]++; counts[own] > counts[unit] {
				unit = own
			}
		}
	}
	// A few values, such as 36 months and 60 months, are as well categories, and then none is lost.
	distinct := c.Distinct(FewValues)
	if others := filled - counts[unit]; distinct < 3 || others > 0 && (distinct <= FewValues || rareShare*others > filled) {
		return ""
	}
	return unit
}

// SetUnit has Number read numbers with this unit, in any case, or with none. Any other cell is then missing.
func (c *Column) SetUnit(unit string) {
	if unit != string(c.unit) && c.Kind == TextKind {
		c.unit, c.profile = []byte(unit), profile{}
		c.extendProfile(&c.cells)
	}
}

// bare returns a cell without the column's unit.
func (c *Column) bare(cell []byte) []byte {
	switch n := len(c.unit); {
	case n == 0 || len(cell) <= n:
	case bytes.EqualFold(cell[len(cell)-n:], c.unit):
		return Trim(cell[:len(cell)-n])
	case bytes.EqualFold(cell[:n], c.unit):
		return Trim(cell[n:])
	}
	return cell
}

// Form returns the first number that has a unit, a currency, a percent sign or parentheses, with nines for its digits. It may be "".
func (c *Column) Form(rows []int) string {
	isSign := func(r rune) bool {
		return r > '9' && r|0x20 != 'e' && r != '’' && !unicode.IsSpace(r) || r == '$' || r == '%' || r == '('
	}
	for i := 0; i < len(rows) && c.Kind == TextKind; i++ {
		if cell := c.Cell(rows[i]); bytes.ContainsFunc(cell, isSign) && LooksNumeric(c.bare(cell)) {
			return string(digit.ReplaceAll(cell, []byte("9")))
		}
	}
	return ""
}

var digit = regexp.MustCompile(`\d`)
