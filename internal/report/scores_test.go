package report

import (
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/model"
)

func TestALargeMatrixKeepsItsCommonestMistakes(t *testing.T) {
	classes := make([]string, 100)
	for i := range classes {
		classes[i] = "a long name that differs only at its end " + strconv.Itoa(i)
	}
	tally := metrics.NewTally(classes, 0)
	add := func(truth, predicted, times int) {
		logits := make([]float32, len(classes))
		for logits[predicted] = 1; times > 0; times-- {
			tally.Add(logits, truth)
		}
	}
	for class := range 60 {
		add(class, class+1, 1)
	}
	add(97, 83, 1234)
	f := confusionFigure(tally.Scores())
	if last := f.matrix.counts[maxMatrixClasses-1]; last[maxMatrixClasses-2] != 1234 {
		t.Errorf("the last row is %v", last)
	}
	svg, _, err := f.render()
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"30 most confused of 100", "1234", "end 97", "end 83"} {
		if !strings.Contains(svgText(t, string(svg)), want) {
			t.Errorf("the plot lacks %q", want)
		}
	}
}

func TestCurvesThatCoincideAllShow(t *testing.T) {
	series := make([]Series, 7)
	for i := range series {
		series[i].Name = strconv.Itoa(i)
	}
	var places []vg.Point
	series = styled(series)
	for i, s := range series {
		if slices.ContainsFunc(series[:i], func(other Series) bool { return slices.Equal(other.line().Dashes, s.line().Dashes) }) {
			t.Errorf("curve %d has the dashes of another", i)
		}
		for _, at := range s.pen.markPlaces([]vg.Point{{}, {X: 100}, {X: 100}, {X: 400}}) {
			if slices.ContainsFunc(places, func(other vg.Point) bool { return !(math.Abs(float64(at.X-other.X)) > 10) }) {
				t.Errorf("the mark of curve %d at %v covers another", i, at)
			}
			places = append(places, at)
		}
	}
	if len(places) != len(series)*marksPerCurve {
		t.Errorf("there are %d marks", len(places))
	}
}

// The values are those of scipy's binomtest(8, 10).proportion_ci(method="wilson").
func TestWilsonsInterval(t *testing.T) {
	if low, high := metrics.Wilson(0.8, 10); !(math.Abs(low-0.4902) < 1e-4 && math.Abs(high-0.9433) < 1e-4) {
		t.Errorf("got %g to %g", low, high)
	}
}

func TestPicturesKeepTheirColours(t *testing.T) {
	colours := &sample.Samples{Shape: model.Shape{Channels: 3, Height: 1, Width: 2}, Pixels: []byte{0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6}}
	if got := imageOf(colours, 1).RGBAAt(1, 0); got != (color.RGBA{2, 4, 6, 255}) {
		t.Errorf("bytes give %v", got)
	}
	greys := &sample.Samples{Shape: model.Shape{Channels: 1, Height: 3, Width: 1}, Dense: []float32{-1, 0, 4}}
	if got := imageOf(greys, 0).RGBAAt(0, 1); got != (color.RGBA{51, 51, 51, 255}) {
		t.Errorf("floats give %v", got)
	}
}

func TestRunsGetTheShortestNamesThatDiffer(t *testing.T) {
	for want, dirs := range map[string][]string{"a b": {"x/a/", "y/b"}, "x/run y/run": {"w/x/run", "w/y/run"}} {
		if got := strings.Join(runNames(dirs), " "); got != want {
			t.Errorf("%v: got %s", dirs, got)
		}
	}
}
