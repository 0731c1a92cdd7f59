// Package spell writes typed values as the cells of a CSV file, the way pandas does, so that a table
// gives the same model in every format.
package spell

import (
	"math"
	"strconv"
	"time"
)

// Float appends the shortest text that gives value back at this many bits. NaN is an empty cell.
func Float(cell []byte, value float64, bits int) []byte {
	switch size := math.Abs(value); {
	case math.IsNaN(value):
		return cell
	case math.IsInf(value, 1):
		return append(cell, "inf"...)
	case math.IsInf(value, -1):
		return append(cell, "-inf"...)
	case size != 0 && (size < 1e-4 || size >= 1e16):
		return strconv.AppendFloat(cell, value, 'e', -1, bits)
	}
	return strconv.AppendFloat(cell, value, 'f', -1, bits)
}

// Item names the column of a list's item, which counts from 0.
func Item(list string, index int) string { return list + "." + strconv.Itoa(index) }

// Precision is the finest unit that a moment needs. A column is written with the highest of its cells'.
type Precision uint8

// The precisions, from the coarsest.
const (
	Days Precision = iota
	Seconds
	Milliseconds
	Microseconds
	Nanoseconds
)

// PrecisionOf returns the coarsest precision that holds t.
func PrecisionOf(t time.Time) Precision {
	hour, minute, second := t.Clock()
	switch fraction := t.Nanosecond(); {
	case fraction%1e3 != 0:
		return Nanoseconds
	case fraction%1e6 != 0:
		return Microseconds
	case fraction != 0:
		return Milliseconds
	case hour+minute+second != 0:
		return Seconds
	}
	return Days
}

// Moment appends a date, and its time of day unless p is Days.
func (p Precision) Moment(cell []byte, t time.Time) []byte {
	layouts := [...]string{time.DateOnly, time.DateTime, time.DateTime + ".000", time.DateTime + ".000000", time.DateTime + ".000000000"}
	return t.AppendFormat(cell, layouts[p])
}

// Clock appends a time of day.
func Clock(cell []byte, t time.Time) []byte {
	layouts := [...]string{time.TimeOnly, time.TimeOnly, time.TimeOnly + ".000000", time.TimeOnly + ".000000", time.TimeOnly + ".000000000"}
	return t.AppendFormat(cell, layouts[PrecisionOf(t)])
}

// Zoned appends a moment with its offset from UTC.
func Zoned(cell []byte, t time.Time) []byte {
	return t.AppendFormat(Clock(t.AppendFormat(cell, time.DateOnly+" "), t), "-07:00")
}
