package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// pen tells a series from the others by more than its colour, so that curves which coincide all show:
// each has its own dashes, and its own marks at its own places. The zero pen is a plain line.
type pen struct {
	// rank counts from 0, among so many names.
	rank, among int
	// unbroken keeps the line whole, where dashes have another meaning.
	unbroken bool
}

// There is one colour more than there are of these, so whole pens repeat late.
var (
	dashes = [][]vg.Length{nil, {6, 3}, {1.6, 2.4}, {8, 2.5, 1.6, 2.5}, {3.5, 3.5}, {12, 4}, {5, 2, 1.5, 2, 1.5, 2}}
	// Each mark is a regular polygon.
	marks = []struct {
		corners      int
		turn, radius float64
	}{{16, 0, 2.5}, {4, 0.5, 4}, {3, 0, 4.4}, {4, 0, 4.2}, {3, 0.5, 4.4}, {16, 0, 3.6}, {5, 0, 4}}
)

// marksPerCurve is the number along a curve that has no mark at each point.
const marksPerCurve = 5

// styled returns a copy of the series in which each has a colour, and each name a pen.
func styled(series []Series) []Series {
	series = slices.Clone(series)
	var names []string
	bands := 0
	for _, s := range series {
		if s.color.A == 0 && !slices.Contains(names, s.Name) {
			names = append(names, s.Name)
		}
		if s.Y != nil && s.Low != nil {
			bands++
		}
	}
	hasBounds := slices.ContainsFunc(series, func(s Series) bool { return s.Style == Dashed && s.color.A == 0 })
	for i, s := range series {
		if series[i].bands = bands; s.color.A == 0 {
			rank := slices.Index(names, s.Name)
			series[i].color, series[i].pen = palette[rank%len(palette)], pen{rank, len(names), hasBounds}
		}
	}
	return series
}

func (l pen) dashes() []vg.Length {
	if l.unbroken {
		return nil
	}
	return dashes[l.rank%len(dashes)]
}

// drawMark fills only the first mark, so that the others hide nothing.
func (l pen) drawMark(c draw.Canvas, ink color.Color, at vg.Point) {
	mark := marks[l.rank%len(marks)]
	var outline vg.Path
	for i := range mark.corners {
		sin, cos := math.Sincos(2 * math.Pi * (float64(i) + mark.turn) / float64(mark.corners))
		corner := at.Add(vg.Point{X: vg.Length(mark.radius * sin), Y: vg.Length(mark.radius * cos)})
		if i == 0 {
			outline.Move(corner)
		} else {
			outline.Line(corner)
		}
	}
	outline.Close()
	if c.SetLineStyle(draw.LineStyle{Color: ink, Width: 1.1}); l.rank == 0 {
		c.Fill(outline)
	} else {
		c.Stroke(outline)
	}
}

// markPlaces spaces the marks evenly along a line, shifted by the rank.
func (l pen) markPlaces(line []vg.Point) (places []vg.Point) {
	walked := make([]float64, len(line))
	for i := 1; i < len(line); i++ {
		step := line[i].Sub(line[i-1])
		walked[i] = walked[i-1] + math.Hypot(float64(step.X), float64(step.Y))
	}
	for mark := range marksPerCurve {
		share := (float64(mark) + (float64(l.rank)+0.5)/float64(l.among)) / marksPerCurve
		goal := share * walked[len(line)-1]
		if i, _ := slices.BinarySearch(walked, goal); i > 0 && i < len(line) {
			part := vg.Length((goal - walked[i-1]) / (walked[i] - walked[i-1]))
			places = append(places, line[i-1].Add(line[i].Sub(line[i-1]).Scale(part)))
		}
	}
	return places
}
