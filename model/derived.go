package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// The roles of a [Column.Derived] column, beside CategoryColumn. Each reads the cell of the column that it belongs to.
const (
	// These are parts of a date, as it is written.
	HourColumn    Role = "hour"    // 0 to 23
	WeekdayColumn Role = "weekday" // Sunday is 0
	MonthColumn   Role = "month"   // 1 to 12
	DayColumn     Role = "day"     // of the month
	ClockColumn   Role = "clock"   // seconds since midnight

	SinceColumn Role = "since" // seconds since the time in column Since
	MeansColumn Role = "means" // the inputs of Means for the cell's value
	// WordMeansColumn adds up those of the cell's k different words, and divides the means by √k and the last input by k.
	WordMeansColumn Role = "word_means"
)

// Means stands for each value of a column by the labels that its training rows have.
type Means struct {
	Values []string `json:"values"`
	// Inputs has Width + 1 for each of Values: its means, and how common it is. Any other value gives zeros.
	Width  int       `json:"width"`
	Inputs []float32 `json:"inputs"`
	// Scale has multiplied the means, and Rows is how many they come from. Only further training needs them.
	Scale float64 `json:"scale"`
	Rows  int     `json:"rows"`
}

// Inputs returns how many of the network's inputs the column fills, with those that are derived from it.
func (c Column) Inputs() int {
	n := c.OwnInputs()
	for _, derived := range c.Derived {
		n += derived.OwnInputs()
	}
	return n
}

// Of returns the part of a date that a role stands for. For any other role it returns the seconds since 1970.
func (r Role) Of(t time.Time) float64 {
	switch r {
	case HourColumn:
		return float64(t.Hour())
	case WeekdayColumn:
		return float64(t.Weekday())
	case MonthColumn:
		return float64(t.Month())
	case DayColumn:
		return float64(t.Day())
	case ClockColumn:
		hour, minute, second := t.Clock()
		return float64(3600*hour + 60*minute + second)
	default:
		return float64(t.Unix()) + float64(t.Nanosecond())/1e9
	}
}

func (c Column) validateTime() error {
	if c.DateOrder != "" && c.DateOrder != "day-first" && c.DateOrder != "month-first" {
		return fmt.Errorf("its dates are %q, not day-first or month-first", c.DateOrder)
	}
	if !(c.Earliest <= c.Latest) || len(c.Seen) > 0 {
		return errors.New("it has no range of times")
	}
	return c.validateNumber()
}

// validateDerived takes the columns before c.
func (c Column) validateDerived(earlier []Column) error {
	for _, d := range c.Derived {
		var err error
		switch ofDates := c.Role == TimeColumn; {
		case len(d.Derived) > 0 || (d.Means != nil) != (d.Role == MeansColumn || d.Role == WordMeansColumn):
			err = errors.New("it has parts that it cannot have there")
		case d.Role == CategoryColumn && c.Role == NumberColumn:
			err = d.validate(TableInput)
		case d.Role == MeansColumn && c.Role == NumberColumn, d.Means != nil && (c.Role == CategoryColumn || c.Role == TextColumn):
			err = d.Means.validate()
		case ofDates && (d.Role == HourColumn || d.Role == WeekdayColumn || d.Role == MonthColumn) && len(d.Seen) > 0 && slices.IsSorted(d.Seen):
		case ofDates && len(d.Seen) == 0 && (d.Role == DayColumn || d.Role == ClockColumn ||
			d.Role == SinceColumn && d.Since >= 1 && d.Since <= len(earlier) && earlier[d.Since-1].Role == TimeColumn):
			err = d.validateNumber()
		default:
			err = fmt.Errorf("it is incomplete, or does not suit a %s column", c.Role)
		}
		if err != nil {
			return fmt.Errorf("its derived %q: %w", d.Role, err)
		}
	}
	return nil
}

func (m *Means) validate() error {
	if len(m.Values) == 0 || m.Width < 1 || m.Width > len(m.Inputs) || len(m.Inputs) != len(m.Values)*(m.Width+1) {
		return fmt.Errorf("it has %d inputs for %d values with %d means each", len(m.Inputs), len(m.Values), m.Width)
	}
	if !isPositive(m.Scale) || m.Rows < 1 || slices.ContainsFunc(m.Inputs, func(x float32) bool { return math.IsNaN(float64(x - x)) }) {
		return errors.New("its means are not finite, or have no scale")
	}
	return checkDistinct("value", m.Values)
}
