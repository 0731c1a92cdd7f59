package onnx

import (
	"math"
	"slices"
	"strconv"
)

// numbers is model.Column.Encode for a matrix with these columns. It works in float64, since float32
// would blur time stamps, and on all columns at once, so that a wide table takes no more nodes.
func (g *graph) numbers(matrix string, columns []column, missing []string) []block {
	present := g.isFinite(matrix)
	for _, text := range missing {
		if code, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(code) {
			present = g.op("And", present, g.op("Not", g.op("Equal", matrix, g.double(code))))
		}
	}
	blocks := []block{g.scaled(matrix, present, columns)}
	if slices.ContainsFunc(columns, func(c column) bool { return len(c.RampMeans) > 0 }) {
		blocks = append(blocks, g.ramps(matrix, present, columns))
	}
	if slices.ContainsFunc(columns, func(c column) bool { return c.MarksMissing }) {
		blocks = append(blocks, g.marks(present, columns))
	}
	return blocks
}

func (g *graph) scaled(matrix, present string, columns []column) (b block) {
	// A column that has no clip has the inverse 0.
	var means, deviations, inverseClips []float64
	for _, c := range columns {
		inverse := 0.0
		if c.Clip > 0 {
			inverse = 1 / c.Clip
		}
		means, deviations, inverseClips = append(means, c.Mean), append(deviations, c.Deviation), append(inverseClips, inverse)
		b.places = append(b.places, c.offset)
	}
	x := g.op("Div", g.op("Sub", matrix, g.doubles(means)), g.doubles(deviations))
	if slices.Max(inverseClips) > 0 {
		const far = 1e100 // its square is finite
		x = g.op("Clip", x, g.double(-far), g.double(far))
		ratio := g.op("Mul", x, g.doubles(inverseClips))
		x = g.op("Div", x, g.op("Sqrt", g.op("Add", g.op("Mul", ratio, ratio), g.double(1))))
	}
	b.name = g.op("Where", present, g.cast(x, Float32), g.float(0))
	return b
}

func (g *graph) ramps(matrix, present string, columns []column) (b block) {
	var (
		sources      []int
		lows, widths []float64
		means        []float32
	)
	for source, c := range columns {
		for i, mean := range c.RampMeans {
			sources, means = append(sources, source), append(means, mean)
			lows, widths = append(lows, c.Knots[i]), append(widths, c.Knots[i+1]-c.Knots[i])
			b.places = append(b.places, c.offset+1+i)
		}
	}
	x := g.op("Div", g.op("Sub", g.pick(matrix, len(columns), sources), g.doubles(lows)), g.doubles(widths))
	x = g.op("Sub", g.op("Clip", g.cast(x, Float32), g.float(0), g.float(1)), g.floats(means))
	b.name = g.op("Where", g.pick(present, len(columns), sources), x, g.float(0))
	return b
}

func (g *graph) marks(present string, columns []column) (b block) {
	var sources []int
	for source, c := range columns {
		if c.MarksMissing {
			sources, b.places = append(sources, source), append(b.places, c.offset+1+len(c.RampMeans))
		}
	}
	b.name = g.cast(g.op("Not", g.pick(present, len(columns), sources)), Float32)
	return b
}

func (g *graph) isFinite(x string) string { return g.op("Less", g.op("Abs", x), g.double(math.Inf(1))) }
