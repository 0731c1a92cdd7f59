package feature

import (
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/scaling"
	"github.com/trish-gpu/trish-gpu/model"
)

// timeStep gives the inputs of a column of dates, or those of a column that is derived from it.
type timeStep struct {
	*model.Column
	// since is the other column of a SinceColumn.
	source, since *frame.Column
}

// timeStepOf takes column i itself, or one of its Derived.
func (t *table) timeStepOf(i int, column *model.Column) timeStep {
	s := timeStep{Column: column, source: t.Sources[i]}
	if column.Role == model.SinceColumn {
		s.since = t.Sources[column.Since-1]
	}
	return s
}

// number is NaN where a date is missing.
func (s timeStep) number(row int) float64 {
	moment, ok, _ := s.source.Moment(row) // the screen has found the faults
	value := s.Role.Of(moment)
	if ok && s.Role == model.SinceColumn {
		moment, ok, _ = s.since.Moment(row)
		value -= s.Role.Of(moment)
	}
	if !ok {
		return math.NaN()
	}
	return value
}

func (s timeStep) nonZeros() int {
	if len(s.Seen) > 0 {
		return 1
	}
	return s.OwnInputs()
}

func (s timeStep) transform(rows []int, out *block) error {
	inputs := make([]float32, s.OwnInputs())
	for n, row := range rows {
		value := s.number(row)
		if len(s.Seen) > 0 {
			if slot, ok := slices.BinarySearch(s.Seen, value); ok {
				out.set(n, slot, 1)
			}
			continue
		}
		if s.Role == model.TimeColumn {
			if math.IsNaN(value) && !frame.IsGap(s.source.Cell(row)) {
				out.odd[failedNumber].Add(row)
			}
			// A trend that went on would take the network where it has never been.
			value = min(max(value, s.Earliest), s.Latest)
		}
		s.Encode(value, inputs)
		out.set(n, 0, inputs...)
	}
	return nil
}

// fitTime learns the trend of column i, the parts of its dates that vary, and the time since the columns of dates before it,
// which must have been fitted.
func (t *table) fitTime(i int, rows []int, rule scaling.Rule) {
	column := &t.Columns[i]
	values := make([]float64, 0, len(rows))
	read := func(c *model.Column) []float64 {
		values = values[:0]
		for s, n := t.timeStepOf(i, c), 0; n < len(rows); n++ {
			if value := s.number(rows[n]); !math.IsNaN(value) {
				values = append(values, value)
			}
		}
		return values
	}
	if t.learnNumber(column, read(column), len(rows), rule); column.Deviation == 0 {
		return
	}
	column.Earliest, column.Latest = slices.Min(values), slices.Max(values)
	column.Zoned = slices.ContainsFunc(rows, func(row int) bool {
		moment, _, _ := t.Sources[i].Moment(row)
		_, offset := moment.Zone()
		return offset != 0
	})
	for _, role := range []model.Role{model.HourColumn, model.WeekdayColumn, model.MonthColumn} {
		cycle := model.Column{Role: role}
		if cycle.Seen = slices.Clone(slices.Compact(sorted(read(&cycle)))); len(cycle.Seen) > 1 {
			column.Derived = append(column.Derived, cycle)
		}
	}
	const day, mostEarlier = 24 * 60 * 60, 3
	var numbers []model.Column
	// Within one day, or one month, these would repeat the trend.
	if span := column.Latest - column.Earliest; span > 62*day {
		numbers = []model.Column{{Role: model.ClockColumn}, {Role: model.DayColumn}}
	} else if span > day {
		numbers = []model.Column{{Role: model.ClockColumn}}
	}
	for earlier, found := i-1, 0; earlier >= 0 && found < mostEarlier; earlier-- {
		if t.Columns[earlier].Role == model.TimeColumn && t.Columns[earlier].Deviation > 0 {
			numbers, found = append(numbers, model.Column{Role: model.SinceColumn, Since: earlier + 1}), found+1
		}
	}
	for _, number := range numbers {
		if rule.Learn(&number, read(&number)); number.Deviation > 0 {
			number.MarksMissing = false // the dates' own columns do
			column.Derived = append(column.Derived, number)
		}
	}
}

func sorted(values []float64) []float64 {
	slices.Sort(values)
	return values
}
