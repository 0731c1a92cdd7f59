package feature

import (
	"math"
	"testing"
)

func TestAVectorWeighsMoreWhereEachClassHasFewRows(t *testing.T) {
	for _, c := range []struct {
		rows, classes int
		want          float64
	}{{160, 2, 1}, {6160, 77, 1}, {405, 1, 2.0 / 3}, {20, 4, 1.6}, {100_000, 2, 0.6}} {
		// The rows that follow are for testing, and their class must not count.
		rows, labels := make([]int, c.rows), make([]int32, 2*c.rows)
		for i := range rows {
			rows[i], labels[i], labels[c.rows+i] = i, int32(i%c.classes), int32(c.classes)
		}
		if got := vectorLength(rows, labels); !(math.Abs(got-c.want) < 1e-12) {
			t.Errorf("%d rows of %d classes give %v, want %v", c.rows, c.classes, got, c.want)
		}
	}
}
