package report

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// curves draws a figure's series.
type curves struct {
	Figure
	failures []Series
	blank    bool
}

// Plot implements plot.Plotter.
func (f curves) Plot(c draw.Canvas, p *plot.Plot) {
	if f.blank {
		style := textStyle(11, greyInk)
		style.XAlign = draw.XCenter
		c.FillText(style, c.Center(), "no values to show")
		return
	}
	// A point far outside the canvas is pulled in, so that clipping keeps its precision.
	share := func(a plot.Axis, position float64) float64 { return max(-1e4, min(a.Norm(position), 1e4)) }
	place := func(x, y float64) vg.Point {
		return vg.Point{X: c.X(share(p.X, f.X.position(x))), Y: c.Y(share(p.Y, f.Y.position(y)))}
	}
	for _, s := range f.Series {
		if len(s.Low) > 0 && len(s.High) > 0 {
			s.drawBand(c, place, f.Y.Log)
		}
	}
	for _, behind := range []bool{true, false} {
		for _, s := range f.Series {
			if s.behind == behind {
				s.drawCurve(c, place)
			}
		}
	}
	for row, s := range f.failures {
		for _, x := range s.X {
			if at := (vg.Point{X: place(x, 1).X, Y: c.Max.Y - 4 - 9*vg.Length(row)}); c.Contains(at) {
				s.drawCross(c, at)
			}
		}
	}
}

func missing(p vg.Point) bool { return math.IsNaN(float64(p.X + p.Y)) }

func (s Series) drawBand(c draw.Canvas, place func(x, y float64) vg.Point, log bool) {
	var lower, upper []vg.Point
	flush := func() {
		if s.Y == nil && s.Style != area {
			c.StrokeLines(draw.LineStyle{Color: s.color, Width: 0.8}, c.ClipLinesXY(lower, upper)...)
		}
		slices.Reverse(upper)
		c.FillPolygon(s.fill(), c.ClipPolygonXY(append(lower, upper...)))
		lower, upper = nil, nil
	}
	for i, x := range s.X {
		low, high := place(x, s.Low[i]), place(x, s.High[i])
		if log && s.Low[i] <= 0 {
			low.Y = c.Min.Y
		}
		if !missing(low) && !missing(high) {
			lower, upper = append(lower, low), append(upper, high)
		} else if lower != nil {
			flush()
		}
	}
	if lower != nil {
		flush()
	}
}

func (s Series) drawCurve(c draw.Canvas, place func(x, y float64) vg.Point) {
	var piece []vg.Point
	flush := func() {
		if s.Style != Dots && len(piece) > 1 {
			c.StrokeLines(s.line(), c.ClipLinesXY(piece)...)
		}
		switch {
		case s.Style == Dots || s.Style == Marked || len(piece) == 1:
			s.drawMarks(c, piece)
		case s.hasSomeMarks() && len(piece) > len(s.Y)/4:
			s.drawMarks(c, s.pen.markPlaces(piece))
		}
		piece = nil
	}
	for i, y := range s.Y {
		if at := place(s.X[i], y); missing(at) {
			flush()
		} else {
			piece = append(piece, at)
		}
	}
	flush()
}

func (s Series) line() draw.LineStyle {
	switch s.Style {
	case Thin:
		return draw.LineStyle{Color: faded(s.color, 0.65), Width: 0.8, Dashes: s.pen.dashes()}
	case Dashed:
		return draw.LineStyle{Color: s.color, Width: 1.5, Dashes: []vg.Length{5, 3}}
	default:
		return draw.LineStyle{Color: s.color, Width: 1.5, Dashes: s.pen.dashes()}
	}
}

// hasSomeMarks is true of a plain curve among others.
func (s Series) hasSomeMarks() bool { return s.Style == Solid && s.pen.among > 1 && !s.pen.unbroken }

func (s Series) drawMarks(c draw.Canvas, places []vg.Point) {
	for _, at := range places {
		switch {
		case !c.Contains(at):
		case s.Style == Dots:
			c.DrawGlyph(draw.GlyphStyle{Color: faded(s.color, 0.5), Radius: 1.9, Shape: draw.CircleGlyph{}}, at)
		default:
			s.pen.drawMark(c, s.color, at)
		}
	}
}

func (s Series) drawCross(c draw.Canvas, at vg.Point) {
	const arm = 2.8
	style := draw.LineStyle{Color: s.color, Width: 1.4}
	c.StrokeLine2(style, at.X-arm, at.Y-arm, at.X+arm, at.Y+arm)
	c.StrokeLine2(style, at.X-arm, at.Y+arm, at.X+arm, at.Y-arm)
}

// drawKey draws a sample of the series for the legend.
func (s Series) drawKey(c draw.Canvas, left vg.Point, width vg.Length) {
	middle := vg.Point{X: left.X + width/2, Y: left.Y}
	if s.Low != nil || s.Style == area {
		fillBox(c, s.fill(), left.X, left.Y-4, left.X+width, left.Y+4)
	}
	switch {
	case s.Style == failed:
		s.drawCross(c, middle)
	case s.Style == area || s.Low != nil && s.Y == nil:
	default:
		if s.Style != Dots && (s.Style != Marked || len(s.X) > 1) {
			c.StrokeLine2(s.line(), left.X, left.Y, left.X+width, left.Y)
		}
		if s.Style == Dots || s.Style == Marked || s.hasSomeMarks() {
			s.drawMarks(c, []vg.Point{middle})
		}
	}
}

// columns is how many slices of the x axis a long series is thinned to: about one for two pixels.
const columns = 500

// thinned keeps, of each column, the first point, the lowest, the highest and a gap if there is one.
func (s Series) thinned(x Axis) Series {
	n := len(s.X)
	if n <= 4*columns || s.Style == Dots || !slices.IsSorted(s.X) {
		return s
	}
	all := emptySpan()
	all.include(x, s.X)
	column := func(i int) float64 {
		return math.Floor((x.position(s.X[i]) - all.low) / (all.high - all.low) * columns)
	}
	var kept []int
	for from, to := 0, 0; from < n; from = to {
		here := column(from)
		for to = from + 1; to < n && column(to) == here; {
			to++
		}
		kept = append(kept, from)
		for _, values := range [][]float64{s.Y, s.Low, s.High} {
			if len(values) > 0 {
				kept = append(kept, extremes(values, from, to)...)
			}
		}
	}
	slices.Sort(kept)
	kept = slices.Compact(append(kept, n-1))
	for _, values := range []*[]float64{&s.X, &s.Y, &s.Low, &s.High} {
		if len(*values) > 0 {
			picked := make([]float64, len(kept))
			for i, index := range kept {
				picked[i] = (*values)[index]
			}
			*values = picked
		}
	}
	return s
}

// extremes finds the least and the greatest of values[from:to], and one that is not finite.
func extremes(values []float64, from, to int) []int {
	least, greatest, gap := from, from, from
	for i := from; i < to; i++ {
		if !finite(values[i]) {
			gap = i
			continue
		}
		if !finite(values[least]) || values[i] < values[least] {
			least = i
		}
		if !finite(values[greatest]) || values[i] > values[greatest] {
			greatest = i
		}
	}
	return []int{least, greatest, gap}
}
