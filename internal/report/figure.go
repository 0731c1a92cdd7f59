package report

import (
	"fmt"
	"image/color"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
)

// Figure is one plot.
type Figure struct {
	// Name is the stem of the figure's files.
	Name string
	// Title is drawn in the image. Caption stands under it on the page.
	Title, Caption string
	X, Y           Axis
	Series         []Series

	bars   []Cases
	ranked rankedBars
	matrix *matrix
	// square makes the figure taller, for two axes of one kind.
	square bool
}

// Axis describes one axis of a figure.
type Axis struct {
	Label string
	// Log leaves out values that are not positive.
	Log bool
	// Percent shows 0.25 as 25%.
	Percent bool
	// Min and Max fix the range where Min < Max. Otherwise it fits the data.
	Min, Max float64
}

// Style says how a series is drawn.
type Style int

// The styles.
const (
	Solid  Style = iota
	Dashed       // for a bound or a reference
	Thin         // for one run among several
	Marked       // a line with a dot at each point
	Dots         // no line
	area         // a strong fill from Low to High
	failed       // a cross at each X, above the data
)

// Series is a curve, a band, or both. A value that is not finite leaves a gap. A long series
// whose X ascends is thinned for drawing, and keeps its peaks.
type Series struct {
	// Name labels the legend. Series of one name share a colour, a line style and an entry.
	Name string
	X, Y []float64
	// Low and High are the edges of a band, or nil.
	Low, High []float64
	Style     Style

	color color.NRGBA
	pen   pen
	// behind puts the series under the others, wherever it stands in the legend.
	behind bool
	// bands counts the figure's curves that have one.
	bands int
}

// Cases counts the steps in each of TRish's three cases.
type Cases struct {
	Label  string
	Counts [3]int
}

// Trial is one point of a sensitivity plot.
type Trial struct {
	Method       string
	Alpha, Value float64
	Diverged     bool
}

var caseNames = [3]string{"case 1: small gradient", "case 2: step of length α", "case 3: large gradient"}

// Spread returns the mean of several runs, in a band of one standard deviation to each side.
// At each x it reads the runs that have a finite value there.
func Spread(name string, x []float64, runs [][]float64) Series {
	s := Series{Name: name, X: x}
	var values []float64
	for i := range x {
		values = values[:0]
		for _, run := range runs {
			if i < len(run) && finite(run[i]) {
				values = append(values, run[i])
			}
		}
		mean, deviation := math.NaN(), 0.0
		if len(values) == 1 {
			mean = values[0]
		} else if len(values) > 1 {
			mean, deviation = stat.MeanStdDev(values, nil)
		}
		s.Y = append(s.Y, mean)
		s.Low = append(s.Low, mean-deviation)
		s.High = append(s.High, mean+deviation)
	}
	return s
}

// GradientNorm plots each step's gradient norm against the band [1/γ1, 1/γ2]. Each of low and
// high has a value for every step, or one for all, or none.
func GradientNorm(name string, norms, low, high []float64) Figure {
	return gradientNorm(name, countFromOne(len(norms)), norms, low, high)
}

func gradientNorm(name string, steps, norms, low, high []float64) Figure {
	f := Figure{Name: name, Title: "Gradient norm", X: Axis{Label: "step"}, Y: Axis{Label: "norm of g", Log: true}}
	if len(low) == 1 {
		low = slices.Repeat(low, len(norms))
	}
	if len(high) == 1 {
		high = slices.Repeat(high, len(norms))
	}
	switch {
	case len(low) > 0 && len(high) > 0:
		f.Title = "Gradient norm against the band [1/γ1, 1/γ2]"
		f.Caption = "Inside the band a step has length α. Below it the step is α·γ1·g, and above it α·γ2·g."
		f.Series = []Series{{Name: "1/γ1 to 1/γ2: case 2", X: steps, Low: low, High: high, color: caseColors[1]}}
	case len(low) > 0:
		f.Caption = "Above the line a step is cut to length α."
		f.Series = []Series{{Name: "1/γ1", X: steps, Y: low, Style: Dashed, color: caseColors[1]}}
	}
	if slices.Contains(norms, 0) {
		f.Caption = strings.TrimSpace(f.Caption + " A gap is a zero gradient, as when every ReLU is off; a smaller α may help.")
	}
	f.Series = append(f.Series, noisy("gradient norm", steps, norms, palette[0])...)
	return f
}

// CaseShares draws a bar for each row, divided among the three cases.
func CaseShares(name string, rows []Cases) Figure {
	return Figure{
		Name: name, Title: "Share of each case", bars: rows,
		X: Axis{Label: "share of steps", Percent: true, Max: 1},
	}
}

// Sensitivity plots each trial's value against its α, and marks the trials that diverged. Where a
// method has several trials at one α, each is a dot, and the line joins their medians.
func Sensitivity(name string, y Axis, trials []Trial) Figure {
	f := Figure{Name: name, Title: "Sensitivity to α", X: Axis{Label: "α", Log: true}, Y: y}
	var methods []string
	for _, trial := range trials {
		if !slices.Contains(methods, trial.Method) {
			methods = append(methods, trial.Method)
		}
	}
	for _, method := range methods {
		line := Series{Name: method, Style: Marked}
		dots := Series{Name: method, Style: Dots}
		crosses := Series{Name: method, Style: failed}
		byAlpha := map[float64][]float64{}
		for _, trial := range trials {
			switch {
			case trial.Method != method:
			case trial.Diverged || !finite(trial.Value):
				crosses.X = append(crosses.X, trial.Alpha)
			default:
				byAlpha[trial.Alpha] = append(byAlpha[trial.Alpha], trial.Value)
				dots.X, dots.Y = append(dots.X, trial.Alpha), append(dots.Y, trial.Value)
			}
		}
		for _, alpha := range slices.Sorted(maps.Keys(byAlpha)) {
			line.X, line.Y = append(line.X, alpha), append(line.Y, quantile(byAlpha[alpha], 0.5))
		}
		f.Series = append(f.Series, line, crosses)
		if len(dots.X) > len(line.X) {
			f.Series = append(f.Series, dots)
			f.Caption = "Each dot is a trial, and a line joins the medians at each α."
		}
	}
	return f
}

// means is the number of local means that stand for a noisy curve.
const means = 100

// noisy draws a value that jumps from step to step: faintly as it is, and firmly as local means.
func noisy(name string, x, y []float64, ink color.NRGBA) []Series {
	if len(y) < 3*means {
		return []Series{{Name: name, X: x, Y: y, color: ink}}
	}
	smooth := localMeans(x, y, means)
	smooth.Name = fmt.Sprintf("mean of %s steps", number(math.Round((x[len(x)-1]-x[0]+1)/means), 12))
	smooth.Low, smooth.High, smooth.color = nil, nil, ink
	return []Series{faint(name, x, y, ink), smooth}
}

// faint is a curve to stand under its local means. A long one is paler, since its strokes lie over each other.
func faint(name string, x, y []float64, ink color.NRGBA) Series {
	opacity := 0.6
	if len(y) > 2*columns {
		opacity = 0.3
	}
	return Series{Name: name, X: x, Y: y, Style: Thin, color: faded(ink, opacity), behind: true}
}

// localMeans returns the means of n equal parts of a curve of n points or more, in a band of one standard deviation.
func localMeans(x, y []float64, n int) (s Series) {
	for i := range n {
		from, to := i*len(y)/n, (i+1)*len(y)/n
		mean, deviation := stat.PopMeanStdDev(y[from:to], nil)
		s.X, s.Y = append(s.X, stat.Mean(x[from:to], nil)), append(s.Y, mean)
		s.Low, s.High = append(s.Low, mean-deviation), append(s.High, mean+deviation)
	}
	return s
}

func countFromOne(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(i + 1)
	}
	return x
}

// quantile sorts values, of which there is at least one, and interpolates between them.
func quantile(values []float64, share float64) float64 {
	slices.Sort(values)
	whole, part := math.Modf(share * float64(len(values)-1))
	i := int(whole)
	return values[i] + part*(values[min(i+1, len(values)-1)]-values[i])
}

// finite also turns down values so large that their differences would overflow.
func finite(v float64) bool { return math.Abs(v) < 1e300 }
