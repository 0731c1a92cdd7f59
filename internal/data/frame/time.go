package frame

import (
	"bytes"
	"cmp"
	"strings"
	"time"
)

// DateOrder says how a date such as 03/04/2024 is read. One that starts with its year, or names its month, needs none.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "day-first"
	MonthFirst DateOrder = "month-first"
)

// Dates is FindDates for a column that can order rows, which times of day cannot. Where both orders fit, isSure is false.
func (c *Column) Dates() (order DateOrder, isSure, ok bool) {
	order, evidence := c.FindDates()
	return cmp.Or(order, DayFirst), evidence != BothOrders, evidence != NoDates && !clockAlone.Match(c.FirstWord())
}

// Time returns the moment in a row, or false where it has none. One without a zone is taken to be in UTC.
func (c *Column) Time(row int, order DateOrder) (time.Time, bool) {
	if c.Kind == TimeKind {
		return c.times[row], !c.times[row].IsZero()
	}
	return ParseTime(c.Cell(row), order)
}

// ParseTime reads a date, such as 2024-03-01, 2024-03, 1.3.24, 1 Mar 2024 or March 1, 2024, and any time of day after it.
func ParseTime(cell []byte, order DateOrder) (time.Time, bool) {
	d, ok := scanMoment(cell)
	t, fits := d.in(order)
	return t, ok && fits
}

// date is a scanned cell.
type date struct {
	year, month, day int
	// unordered says that day holds the first number, and month the second.
	unordered bool
	clock     time.Time
}

func (d date) in(order DateOrder) (time.Time, bool) {
	if d.unordered && order == MonthFirst {
		d.day, d.month = d.month, d.day
	}
	hour, minute, second := d.clock.Clock()
	t := time.Date(d.year, time.Month(d.month), d.day, hour, minute, second, d.clock.Nanosecond(), d.clock.Location())
	return t, t.Day() == d.day && int(t.Month()) == d.month
}

func scanDate(cell []byte) (d date, ok bool) {
	var fields [3]dateField
	for i := range fields {
		if i > 0 {
			cell = bytes.TrimLeft(cell, "-/., ")
		}
		fields[i], cell = scanField(cell)
	}
	year := fields[2]
	switch a, b, c := fields[0], fields[1], fields[2]; {
	case a.digits == 4 && b.digits == 2 && c == dateField{} && a.next == '-':
		year, d.month, d.day = a, b.value, 1
	case a.digits == 4:
		year, d.month, d.day = a, b.value, c.value
	case a.digits == 0:
		d.month, d.day = a.value, b.value
	default:
		d.day, d.month, d.unordered = a.value, b.value, b.digits > 0
	}
	// Versions and measurements have parts of one digit, or spaces.
	if d.unordered && (fields[0].next != fields[1].next || fields[0].next == ' ' || fields[0].next == ',' ||
		year.digits == 2 && fields[0].next == '.' && fields[0].digits+fields[1].digits < 4) {
		return d, false
	}
	const pivot = 69 // as POSIX has it
	if d.year = year.value; year.digits == 2 {
		d.year = 1900 + pivot + (year.value+100-pivot)%100
	}
	d.clock, ok = scanClock(bytes.TrimLeft(cell, "T, "))
	return d, ok && (year.digits == 2 || year.digits == 4 && d.year >= 1000)
}

// dateField is a number of so many digits, or a month's name, and the byte that follows it.
type dateField struct {
	value, digits int
	next          byte
}

func scanField(cell []byte) (f dateField, rest []byte) {
	n := 0
	for ; n < len(cell) && n < 5 && cell[n]-'0' < 10; n++ {
		f.value, f.digits = 10*f.value+int(cell[n]-'0'), n+1
	}
	for f.digits == 0 && n < len(cell) && cell[n]|0x20-'a' < 26 {
		n++
	}
	for month := time.January; f.digits == 0 && n >= 3 && month <= time.December; month++ {
		if name := month.String(); n <= len(name) && strings.EqualFold(name[:n], string(cell[:n])) {
			f.value = int(month)
		}
	}
	if n < len(cell) {
		f.next = cell[n]
	}
	return f, cell[n:]
}

// clockLayouts take fractions of a second too.
var clockLayouts = []string{"15:04:05", "15:04", "15:04:05Z07:00", "3:04:05 PM", "3:04 PM", "3:04PM", "15:04Z07:00",
	"15:04:05Z0700", "15:04:05Z07", "15:04:05 Z07:00", "15:04:05 -0700", "15:04:05 UTC", "15:04:05 -0700 MST"}

func scanClock(text []byte) (time.Time, bool) {
	if len(text) == 0 {
		return time.Time{}, true
	}
	upper := strings.ToUpper(string(text))
	for _, layout := range clockLayouts {
		if t, err := time.ParseInLocation(layout, upper, time.UTC); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}
