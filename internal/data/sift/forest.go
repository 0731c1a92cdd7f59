package sift

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/means"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
)

const (
	trees, depth = 96, 9
	// treeRows is the most rows that one tree learns from.
	treeRows = 3000
)

// forest is what extremely randomised trees (Geurts, Ernst and Wehenkel) have found.
type forest struct {
	// gains has the squared error that the splits on each column removed.
	gains []float64
	// answers has the targets that the trees expect of each held row.
	answers []float64
}

// grow fits trees to the kept rows. Its results do not depend on the number of threads.
func grow(columns [][]byte, targets means.Targets, kept, held []int) forest {
	const groups = 8
	var parts [groups]forest
	parallel.For(groups, func(group int) {
		t := tree{
			columns: columns, targets: targets, held: held, random: rand.NewPCG(uint64(group), 1),
			forest: forest{make([]float64, len(columns)), make([]float64, len(held)*targets.Width)},
			// A column that matters only together with others must be tried often.
			tries: min(len(columns), 2*int(math.Sqrt(float64(len(columns)))+1)),
		}
		rows, places := slices.Clone(kept), sample.All(len(held))
		for range trees / groups {
			split.Shuffle(rows, t.random)
			t.split(rows[:min(len(rows), treeRows)], places, 0)
		}
		parts[group] = t.forest
	})
	for _, part := range parts[1:] {
		for i, gain := range part.gains {
			parts[0].gains[i] += gain
		}
		for i, answer := range part.answers {
			parts[0].answers[i] += answer
		}
	}
	return parts[0]
}

// tree keeps no nodes: it answers for the held rows as it grows.
type tree struct {
	forest
	columns [][]byte
	targets means.Targets
	held    []int
	random  *rand.PCG
	tries   int
	// centred has the targets of the present node's rows, less their mean: one target after another.
	centred []float32
	sides   []float32
}

// split takes rows to learn from, and places in held.
func (t *tree) split(rows, places []int, level int) {
	const fewestRows = 8
	mean := t.centre(rows)
	best, bestCut, bestGain := -1, byte(0), 1e-9
	for try := 0; try < t.tries && level < depth && len(rows) >= fewestRows; try++ {
		column := int(t.random.Uint64() % uint64(len(t.columns)))
		cut := t.columns[column][rows[t.random.Uint64()%uint64(len(rows))]]
		if gain := t.gain(t.columns[column], cut, rows); gain > bestGain {
			best, bestCut, bestGain = column, cut, gain
		}
	}
	if best < 0 {
		for _, place := range places {
			for i, m := range mean {
				t.answers[place*len(mean)+i] += m / trees
			}
		}
		return
	}
	t.gains[best] += bestGain
	column := t.columns[best]
	low := partition(rows, func(row int) bool { return column[row] <= bestCut })
	lowHeld := partition(places, func(place int) bool { return column[t.held[place]] <= bestCut })
	t.split(rows[:low], places[:lowHeld], level+1)
	t.split(rows[low:], places[lowHeld:], level+1)
}

func (t *tree) centre(rows []int) (mean []float64) {
	mean = t.targets.Mean(rows)
	t.centred, t.sides = slices.Grow(t.centred[:0], len(rows)*len(mean))[:len(rows)*len(mean)], slices.Grow(t.sides[:0], len(rows))[:len(rows)]
	for n, row := range rows {
		for i, y := range t.targets.Of(row) {
			t.centred[i*len(rows)+n] = y - float32(mean[i])
		}
	}
	return mean
}

// gain returns the fall in the squared error if the rows up to cut are parted from the others.
func (t *tree) gain(column []byte, cut byte, rows []int) (gain float64) {
	high := 0
	for n, row := range rows {
		// Without a branch, which would be a coin toss.
		side := int(uint32(int32(cut)-int32(column[row])) >> 31)
		high, t.sides[n] = high+side, float32(side)
	}
	if high == 0 {
		return 0
	}
	for centred := range slices.Chunk(t.centred, len(rows)) {
		sum := float32(0)
		for n, y := range centred {
			sum += y * t.sides[n]
		}
		gain += float64(sum * sum)
	}
	return gain * float64(len(rows)) / float64(high*(len(rows)-high))
}

// partition moves the values that pass a test to the front, and counts them.
func partition(values []int, test func(int) bool) (passed int) {
	for i, v := range values {
		if test(v) {
			values[i], values[passed] = values[passed], v
			passed++
		}
	}
	return passed
}
