package onnx

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/model"
)

const secondsPerDay = 24 * 60 * 60

// moments is the inputs of a column of dates: seconds since 1970, and the same as a clock at their place shows them.
type moments struct{ instant, local string }

// moments adds the column's inputs.
func (t *tableGraph) moments(i int) moments {
	c := t.columns[i]
	m := moments{instant: t.prepared(t.names[i], i, asSeconds, "seconds since 1970 in UTC, or NaN")}
	if m.local = m.instant; c.Zoned {
		m.local = t.op("Add", m.instant, t.prepared(t.freeName(t.names[i]+"_offset"), i, asOffset, "its zone's seconds ahead of UTC, or 0"))
	}
	return m
}

// time is the column of dates itself, or one that is derived from it.
func (t *tableGraph) time(of int, c column) {
	m := t.times[of]
	var x string
	switch c.Role {
	case model.TimeColumn:
		x = t.op("Where", t.isFinite(m.instant), t.op("Clip", m.instant, t.double(c.Earliest), t.double(c.Latest)), m.instant)
	case model.SinceColumn:
		x = t.op("Sub", m.instant, t.times[c.Since-1].instant)
	default:
		x = t.calendar(c.Role, t.op("Floor", m.local))
	}
	if len(c.Seen) == 0 {
		t.derived.add(x, c)
		return
	}
	t.blocks = append(t.blocks, block{t.cast(t.op("Equal", x, t.doubles(c.Seen)), Float32), c.places()})
}

// calendar is model.Role.Of for whole seconds, which float64 holds exactly. NaN stays NaN.
func (g *graph) calendar(role model.Role, seconds string) string {
	plus := func(x string, n float64) string { return g.op("Add", x, g.double(n)) }
	times := func(x string, n float64) string { return g.op("Mul", x, g.double(n)) }
	over := func(x string, n float64) string { return g.op("Floor", g.op("Div", x, g.double(n))) }
	rest := func(x string, n float64) string { return g.op("Sub", x, times(over(x, n), n)) }
	if slices.Contains([]model.Role{model.ClockColumn, model.HourColumn}, role) {
		if seconds = rest(seconds, secondsPerDay); role == model.HourColumn {
			return over(seconds, 60*60)
		}
		return seconds
	}
	days := over(seconds, secondsPerDay)
	if role == model.WeekdayColumn {
		return rest(plus(days, 4), 7) // 1970 began on a Thursday
	}
	// Years begin in March here, so that the leap day is their last. In quarters of a day, all centuries and all years then have one length.
	const daysTo1970, century, year, fiveMonths = 719468, 146097, 1461, 153
	ofCentury := over(rest(plus(times(plus(days, daysTo1970), 4), 3), century), 4)
	ofYear := over(rest(plus(times(ofCentury, 4), 3), year), 4)
	fifths := plus(times(ofYear, 5), 2)
	if role == model.DayColumn {
		return plus(over(rest(fifths, fiveMonths), 5), 1)
	}
	return plus(rest(plus(over(fifths, fiveMonths), 2), 12), 1)
}
