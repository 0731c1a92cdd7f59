package study

import (
	"math"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/run"
)

// Student's sleep data (Biometrika, 1908): the paired difference is 1.58, from 0.7001 to 2.4599.
func TestPairedIntervalOfStudentsSleepData(t *testing.T) {
	first := describe([]run.Number{1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4})
	second := describe([]run.Number{0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0, 2})
	d := first.minus(second)
	if !near(float64(d.Mean), 1.58, 1e-12) || !near(float64(d.Low), 0.7001, 1e-4) || !near(float64(d.High), 2.4599, 1e-4) {
		t.Errorf("got %+v", d)
	}
	if got := d.starred("%+.2f", 1); got != "+1.58 ± 0.88 *" {
		t.Errorf("got %q", got)
	}
}

func TestWordsAndMissingValues(t *testing.T) {
	nan := run.Number(math.NaN())
	for _, c := range []struct {
		values      []run.Number
		text, words string
	}{
		{[]run.Number{nan, nan}, "-", "-"},
		{[]run.Number{nan, -2}, "-2.0", "lower, in one run"},
		{[]run.Number{1, nan, 3}, "2.0 ± 12.7", "higher, within the noise"},
		{[]run.Number{-1, -1}, "-1.0 ± 0.0", "lower"},
		{[]run.Number{0, 0}, "0.0 ± 0.0", "equal"},
	} {
		if s := describe(c.values); s.format("%.1f", 1) != c.text || s.inWords() != c.words {
			t.Errorf("%v: got %q and %q, want %q and %q", c.values, s.format("%.1f", 1), s.inWords(), c.text, c.words)
		}
	}
}
