package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Sizes, in points.
const (
	figureWidth  = 480
	figureHeight = 300
	squareHeight = 400
	margin       = 12
	rowHeight    = 15
	pngDPI       = 180
)

// mostNarrowCurves is the number of names past which a figure takes the page's whole width.
const mostNarrowCurves = 4

// render draws the figure in both formats.
func (f Figure) render() (svg, png []byte, err error) {
	for _, s := range f.Series {
		for _, values := range [][]float64{s.Y, s.Low, s.High} {
			if len(values) != 0 && len(values) != len(s.X) {
				return nil, nil, fmt.Errorf("series %q has %d values for %d points", s.Name, len(values), len(s.X))
			}
		}
	}
	width, height := f.size()
	f.Series = styled(f.Series)
	for i, s := range f.Series {
		f.Series[i] = s.thinned(f.X)
	}
	vector := &svgCanvas{Canvas: vgsvg.New(width, height)}
	f.draw(draw.New(vector))
	if svg, err = vector.bytes(); err != nil {
		return nil, nil, err
	}
	raster := &rasterCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(pngDPI))}
	f.draw(draw.New(raster))
	png, err = raster.bytes()
	return svg, png, err
}

func (f Figure) size() (width, height vg.Length) {
	switch {
	case f.matrix != nil:
		return f.matrix.size()
	case len(f.bars) > 0:
		return figureWidth, 100 + barHeight*vg.Length(len(f.bars))
	case len(f.ranked) > 0:
		return figureWidth, max(figureHeight, 80+rankedHeight*vg.Length(len(f.ranked)))
	case f.square:
		return figureWidth, squareHeight
	case slices.ContainsFunc(styled(f.Series), func(s Series) bool { return s.pen.among > mostNarrowCurves }):
		return 2 * figureWidth, 1.6 * figureHeight
	default:
		return figureWidth, figureHeight
	}
}

func (f Figure) draw(c draw.Canvas) {
	c.SetColor(color.White)
	c.Fill(c.Path())
	c = draw.Crop(c, margin, -margin-6, margin-4, -margin)
	if f.Title != "" {
		c.FillText(titleStyle(), vg.Point{X: c.Min.X, Y: c.Max.Y - 6}, fitted(f.Title, titleStyle(), c.Size().X))
		c.Max.Y -= 20
	}
	c.Max.Y -= drawLegend(c, f.legend()) + 6
	if f.matrix != nil {
		f.matrix.draw(c, f.X, f.Y)
		return
	}

	p := plot.New()
	p.BackgroundColor = nil
	styleAxis(&p.X, f.X.Label, c.Size().X-60)
	styleAxis(&p.Y, f.Y.Label, c.Size().Y-30)
	p.Y.Width, p.Y.Tick.Length = 0, 0
	p.Y.Tick.Width, p.Y.Padding = 0, 3
	if len(f.bars) > 0 {
		f.addBars(p)
	} else if len(f.ranked) > 0 {
		f.addRanked(p)
	} else {
		f.addCurves(p)
	}
	p.Draw(c)
}

func styleAxis(a *plot.Axis, label string, room vg.Length) {
	a.Label.TextStyle.Font, a.Label.TextStyle.Color = textStyle(10.5, darkInk).Font, darkInk
	a.Label.Text, a.Label.Padding = fitted(label, a.Label.TextStyle, room), 5
	a.Tick.Label.Font, a.Tick.Label.Color = textStyle(9.5, greyInk).Font, greyInk
	a.Color, a.Tick.Color = axisInk, axisInk
	a.Width, a.Tick.Length, a.Padding = 0.75, 4, 0
}

func setRange(a *plot.Axis, s span, ticks []plot.Tick) {
	a.Min, a.Max, a.Tick.Marker = s.low, s.high, plot.ConstantTicks(ticks)
}

func (f Figure) addCurves(p *plot.Plot) {
	xs, ys := emptySpan(), emptySpan()
	whole, marginX := true, 0.01
	var failures []Series
	for _, s := range f.Series {
		xs.include(f.X, s.X)
		ys.include(f.Y, s.extent())
		whole = whole && !slices.ContainsFunc(s.X, func(x float64) bool { return x != math.Trunc(x) })
		if s.Style == Marked || s.Style == Dots || s.Style == failed {
			marginX = 0.03
		}
		if s.Style == failed && len(s.X) > 0 {
			failures = append(failures, s)
		}
	}
	x, y := f.X.limits(xs, marginX), f.Y.limits(ys, 0.05)
	ticksX, ticksY := f.X.ticks(x, whole), f.Y.ticks(y, false)
	if xs.empty() {
		ticksX = nil
	}
	if ys.empty() {
		ticksY = nil
	}
	// Each method's diverged trials get a row of their own above the data.
	y.high += 0.05 * float64(len(failures)) * (y.high - y.low)
	setRange(&p.X, x, ticksX)
	setRange(&p.Y, y, ticksY)

	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = gridInk, gridInk
	grid.Vertical.Width, grid.Horizontal.Width = 0.6, 0.6
	p.Add(grid, curves{Figure: f, failures: failures, blank: ys.empty() && len(failures) == 0})
}

// extent returns the values that the y axis must reach. A band around a curve may be cut at its
// widest twentieth, or one outlier would flatten all the curves.
func (s Series) extent() []float64 {
	if s.Y == nil {
		return slices.Concat(s.Low, s.High)
	}
	values := slices.Clone(s.Y)
	for share, edge := range map[float64][]float64{0.05: s.Low, 0.95: s.High} {
		if edge = slices.DeleteFunc(slices.Clone(edge), func(v float64) bool { return !finite(v) }); len(edge) > 0 {
			values = append(values, quantile(edge, share))
		}
	}
	return values
}

// legend returns one series for each name.
func (f Figure) legend() []Series {
	var entries []Series
	if len(f.bars) > 0 {
		for i, name := range caseNames {
			entries = append(entries, Series{Name: name, Style: area, color: caseColors[i]})
		}
		return entries
	}
	anyFailed := false
	for _, s := range f.Series {
		anyFailed = anyFailed || s.Style == failed && len(s.X) > 0
		if s.Name != "" && !slices.ContainsFunc(entries, func(e Series) bool { return e.Name == s.Name }) {
			entries = append(entries, s)
		}
	}
	if anyFailed {
		entries = append(entries, Series{Name: "diverged", Style: failed, color: greyInk})
	}
	return entries
}

// drawLegend sets the entries in rows at the top of c, clear of the data, and returns their height.
func drawLegend(c draw.Canvas, entries []Series) vg.Length {
	const keyWidth, mostRows = 28, 6
	if len(entries) == 0 {
		return 0
	}
	style := textStyle(9.5, darkInk)
	at, rows := vg.Point{X: c.Min.X, Y: c.Max.Y - rowHeight/2}, 1
	for _, entry := range entries {
		name := fitted(entry.Name, style, c.Size().X/2)
		width := keyWidth + 5 + style.Width(name)
		if at.X+width > c.Max.X {
			if rows == mostRows {
				c.FillText(style, at, "…")
				break
			}
			at, rows = vg.Point{X: c.Min.X, Y: at.Y - rowHeight}, rows+1
		}
		entry.drawKey(c, at, keyWidth)
		c.FillText(style, vg.Point{X: at.X + keyWidth + 5, Y: at.Y + 1}, name)
		at.X += width + 14
	}
	return vg.Length(rows) * rowHeight
}
