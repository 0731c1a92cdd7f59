package frame

import (
	"bytes"
	"regexp"
	"time"
)

// DateEvidence is what a column's cells show of dates.
type DateEvidence int

// The kinds of evidence.
const (
	NoDates    DateEvidence = iota
	NoOrder                 // the dates need none
	OneOrder                // some date fits only one
	BothOrders              // every date fits both
)

// FindDates says whether a column holds dates or times, and in which order. A few of its cells may be other words.
// Where both orders fit, it returns day-first for dots and dashes, and month-first for slashes.
func (c *Column) FindDates() (DateOrder, DateEvidence) {
	const strayShare = 20
	filled := c.Numbers() + c.Words()
	switch {
	case c.Kind == TimeKind:
		return "", NoOrder
	case c.Words() == 0 && (c.hasFractions || c.largest < 1900_01_01 || c.largest > 2100_01_01 || c.Distinct(FewValues) <= FewValues/2):
		return "", NoDates
	}
	strays, byDay, byMonth, unordered := filled/strayShare, 0, 0, []byte(nil)
	if c.Words() == 0 {
		strays = 0 // numbers are dates only if all are
	}
	for row := range c.Len() {
		cell := c.Cell(row)
		if IsMissingNumber(cell) {
			continue
		}
		d, ok := scanMoment(cell)
		_, dayFits := d.in(DayFirst)
		_, monthFits := d.in(MonthFirst)
		switch {
		case !ok || !dayFits && !monthFits:
			if strays--; strays < 0 {
				return "", NoDates
			}
		case !monthFits:
			byDay++
		case !dayFits:
			byMonth++
		case d.unordered:
			unordered = cell
		}
	}
	switch {
	case byDay > byMonth:
		return DayFirst, OneOrder
	case byMonth > 0:
		return MonthFirst, OneOrder
	case unordered == nil:
		return "", NoOrder
	case bytes.IndexByte(unordered, '/') >= 0:
		return MonthFirst, BothOrders
	}
	return DayFirst, BothOrders
}

// SettleOrder has Moment read dates in a model's order. Where that is empty, the column's own cells may show one.
func (c *Column) SettleOrder(order DateOrder) {
	if order != "" {
		c.order = order
	} else if c.order == "" {
		if own, evidence := c.FindDates(); evidence == OneOrder {
			c.order = own
		}
	}
}

// Moment returns the date or the time in a row, or false where it has none. It is a fault if a date needs another order.
func (c *Column) Moment(row int) (_ time.Time, ok bool, err error) {
	if c.Kind == TimeKind {
		return c.times[row], !c.times[row].IsZero(), nil
	}
	d, ok := scanMoment(c.Cell(row))
	if ok && d.unordered && d.day != d.month {
		_, dayFits := d.in(DayFirst)
		_, monthFits := d.in(MonthFirst)
		switch {
		case !dayFits && !monthFits:
		case c.order == "":
			return time.Time{}, false, c.Errorf(row, "could be day-first or month-first; write it as 2024-12-31")
		case c.order == DayFirst && !dayFits, c.order == MonthFirst && !monthFits:
			return time.Time{}, false, c.Errorf(row, "is not %s, as the column's dates are taken to be; write them all alike, or as 2024-12-31", c.order)
		}
	}
	t, fits := d.in(c.order)
	return t, ok && fits, nil
}

var clockAlone = regexp.MustCompile(`^(\d\d?:\d\d)`)

// respellings turn further forms into those that scanDate knows.
var respellings = []struct {
	form *regexp.Regexp
	into string
}{
	{regexp.MustCompile(`^((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?$`), "$1-$2-$3"},
	{regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)[T ](\d\d):?(\d\d):?(\d\d)`), "$1-$2-$3 $4:$5:$6"},
	{clockAlone, "1970-01-01 $1"},
	{regexp.MustCompile(`^(\d{4})年(\d\d?)月(\d\d?)日`), "$1-$2-$3"},
	{regexp.MustCompile(`^(\pL{3,9})[ -](\d{4})$`), "1 $1 $2"},
	{regexp.MustCompile(`^(\d\d/\pL{3}/\d{4}):`), "$1 "},
	{regexp.MustCompile(`^\pL{3} (\pL{3} +\d\d?) (\d\d:.*) (\d{4})$`), "$1 $3 $2"},
	{regexp.MustCompile(`^(?i:(?:mon|tue|wed|thu|fri|sat|sun)\pL*\.?,? )?(.*?\d)(?:st|nd|rd|th)?([ ,].*?)(?: GMT)?$`), "$1$2"},
}

// scanMoment is scanDate for more forms, and for a time of day alone, which it takes to be on the first day of 1970.
func scanMoment(cell []byte) (date, bool) {
	const longest = 48
	d, ok := scanDate(cell)
	for i := 0; !ok && i < len(respellings) && len(cell) > 0 && len(cell) <= longest; i++ {
		if r := respellings[i]; r.form.Match(cell) {
			d, ok = scanDate(r.form.ReplaceAll(cell, []byte(r.into)))
		}
	}
	return d, ok
}
