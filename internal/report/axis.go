package report

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/trish-gpu/trish-gpu/internal/recipe"
)

// position places a value on the axis, or is NaN where it has no place. Logarithms are taken
// here, since gonum's own log scale panics on a value that is not positive.
func (a Axis) position(v float64) float64 {
	if a.Log {
		v = math.Log10(v)
	}
	if !finite(v) {
		return math.NaN()
	}
	return v
}

// span is a range of positions. It is empty while low > high.
type span struct{ low, high float64 }

func emptySpan() span { return span{math.Inf(1), math.Inf(-1)} }

func (s *span) include(a Axis, values []float64) {
	for _, v := range values {
		if p := a.position(v); !math.IsNaN(p) {
			s.low, s.high = min(s.low, p), max(s.high, p)
		}
	}
}

func (s span) empty() bool { return s.low > s.high }

// limits returns the range to show: the fixed one, or the data's with a margin.
func (a Axis) limits(data span, margin float64) span {
	if fixed := (span{a.position(a.Min), a.position(a.Max)}); fixed.low < fixed.high {
		return fixed
	}
	if data.empty() {
		return span{0, 1}
	}
	pad := margin * (data.high - data.low)
	if size := max(math.Abs(data.low), math.Abs(data.high)); data.high-data.low <= 1e-9*size+1e-200 {
		if pad = 0.05 * size; a.Log || size < 1e-100 {
			pad = 0.5
		}
	}
	return span{data.low - pad, data.high + pad}
}

// ticks labels round values. With whole set, it labels no fractions.
func (a Axis) ticks(s span, whole bool) []plot.Tick {
	var values []float64
	switch low, high := math.Pow(10, s.low), math.Pow(10, s.high); {
	case !a.Log:
		values = roundValues(s.low, s.high, whole)
	case s.high-s.low < 0.8 && finite(high) && low > 1e-300:
		values = roundValues(low, high, whole)
	default:
		values = decades(s)
	}
	var ticks []plot.Tick
	for _, v := range values {
		if p := a.position(v); p >= s.low && p <= s.high && (!a.Percent || v <= 1) {
			ticks = append(ticks, plot.Tick{Value: p, Label: a.label(v)})
		}
	}
	return ticks
}

// roundValues returns up to eight multiples of 1, 2 or 5 times a power of ten.
func roundValues(low, high float64, whole bool) []float64 {
	least := (high - low) / 7
	step := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor >= least {
			step *= factor
			break
		}
	}
	if whole {
		step = max(step, 1)
	}
	var values []float64
	for i := range 9 {
		values = append(values, recipe.RoundTo((math.Floor(low/step)+float64(i))*step, 12))
	}
	return values
}

func decades(s span) []float64 {
	factors := []float64{1}
	if s.high-s.low < 2.5 {
		factors = []float64{1, 2, 5}
	}
	stride := math.Ceil((s.high - s.low) / 8)
	var values []float64
	for power := math.Floor(s.low/stride) * stride; power <= s.high; power += stride {
		for _, factor := range factors {
			values = append(values, recipe.RoundTo(factor*math.Pow(10, power), 12))
		}
	}
	return values
}

func (a Axis) label(v float64) string {
	if a.Percent {
		return number(100*v, 10) + "%"
	}
	return number(v, 12)
}

// number writes v with at most the given digits, and with an exponent only where it is needed.
func number(v float64, digits int) string {
	v = recipe.RoundTo(v, digits)
	switch size := math.Abs(v); {
	case v == 0:
		return "0"
	case size < 1e-4 || size >= 1e7:
		return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(v, 'e', -1, 64))
	case v >= 1000 && v == math.Trunc(v):
		return grouped(int(v))
	default:
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
}

// grouped writes a count with commas between the thousands.
func grouped(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}
