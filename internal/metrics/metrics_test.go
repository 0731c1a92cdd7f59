package metrics

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func tallyOf(logits [][]float32, labels []int, threshold float64) *Tally {
	classes := make([]string, len(logits[0]))
	for i := range classes {
		classes[i] = "c" + strconv.Itoa(i)
	}
	tally := NewTally(classes, threshold)
	for i, row := range logits {
		tally.Add(row, labels[i])
	}
	return tally
}

// near takes NaN for NaN, and for nothing else.
func near[T ~float64](got, want T) bool {
	return math.Abs(float64(got-want)) <= 1e-12 || math.IsNaN(float64(got)) && math.IsNaN(float64(want))
}

// scripts/score_fixtures.py wrote the cases, with scikit-learn.
func TestScoresAreScikitLearns(t *testing.T) {
	text, err := os.ReadFile("testdata/reference.jsonl")
	if err != nil || len(text) == 0 {
		t.Fatal("no cases: ", err)
	}
	for line := range strings.Lines(string(text)) {
		var want struct {
			Logits         [][]float32
			Labels         []int
			Loss, Accuracy float64
			Scores
		}
		if err := json.Unmarshal([]byte(line), &want); err != nil {
			t.Fatal(err)
		}
		tally := tallyOf(want.Logits, want.Labels, want.Threshold)
		// The scores pass through JSON, which refuses a NaN.
		var got Scores
		written, err := json.Marshal(tally.Scores())
		if err != nil || json.Unmarshal(written, &got) != nil {
			t.Fatal(err, string(written))
		}
		same := near(tally.Loss(), want.Loss) && near(tally.Accuracy(), want.Accuracy) && near(got.AUC, want.AUC) &&
			near(got.BaselineAccuracy, want.BaselineAccuracy) && near(got.BalancedAccuracy, want.BalancedAccuracy) &&
			reflect.DeepEqual(got.Confusion, want.Confusion) && slices.EqualFunc(got.PerClass, want.PerClass, func(a, b ClassScores) bool {
			return near(a.Precision, b.Precision) && near(a.Recall, b.Recall) && near(a.F1, b.F1) && near(a.AUC, b.AUC)
		})
		if !same {
			t.Fatalf("got the loss %v and %s\nwant %s", tally.Loss(), written, line)
		}
	}
}

func TestDecisions(t *testing.T) {
	for _, test := range []struct {
		logits    []float32
		threshold float64
		want      int
	}{
		{[]float32{1, 3, 3}, 0, 1},
		{[]float32{0, 0}, 0, 0},
		{[]float32{0, 0}, 0.5, 0},
		{[]float32{0, 0}, 0.49, 1},
		{[]float32{0, 2}, 0.9, 0},
		{[]float32{0, -40}, 1e-20, 1},
		{[]float32{2, 1, 0}, 0.1, 0},
	} {
		if got := Decide(test.logits, test.threshold); got != test.want {
			t.Errorf("%+v: got %d", test, got)
		}
	}
}

func TestExtremeLogits(t *testing.T) {
	for margin, want := range map[float32]float64{50: math.Exp(-50), -2000: 2000} {
		if got := tallyOf([][]float32{{0, margin}}, []int{1}, 0).Loss(); !(math.Abs(got/want-1) < 1e-12) {
			t.Errorf("a margin of %g has the loss %g, want %g", margin, got, want)
		}
	}
	tally := tallyOf([][]float32{{0, 1}, {0, float32(math.NaN())}, {0, float32(math.Inf(1))}}, []int{0, 1, 1}, 0)
	if s := tally.Scores(); !math.IsNaN(tally.Loss()) || !math.IsNaN(float64(s.AUC)) || tally.BestThreshold() != 0 || len(tally.Calibration(10)) != 1 {
		t.Errorf("logits that are not finite gave the loss %g and %+v", tally.Loss(), s)
	}
}

func drawTwoClasses(t *rapid.T) (logits [][]float32, labels []int) {
	for range rapid.IntRange(1, 20).Draw(t, "n") {
		logits = append(logits, []float32{0, rapid.SampledFrom([]float32{-900, -30, -2, -1, 0, 0.5, 3, 36.5, 37, 900}).Draw(t, "logit")})
		labels = append(labels, rapid.IntRange(0, 1).Draw(t, "label"))
	}
	return logits, labels
}

func TestNoThresholdBeatsTheBest(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		logits, labels := drawTwoClasses(t)
		balanced := func(threshold float64) Number { return tallyOf(logits, labels, threshold).Scores().BalancedAccuracy }
		threshold, best := tallyOf(logits, labels, 0).BestThreshold(), Number(0.5)
		if slices.Min(labels) == slices.Max(labels) {
			best = 1
		}
		if threshold != 0 {
			if best = balanced(threshold); !(threshold > 0 && threshold < 1 && best > 0.5) {
				t.Fatalf("the threshold %g scores %g", threshold, best)
			}
		}
		for _, row := range logits {
			if other := max(Softmax(nil, row)[1], 1e-300); !(balanced(other) <= best+1e-12) {
				t.Fatalf("%g scores %g, and %g scores %g", threshold, best, other, balanced(other))
			}
		}
	})
}

func TestTheAreaUnderTheROCIsTheAUC(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		logits, labels := drawTwoClasses(t)
		tally, area := tallyOf(logits, labels, 0), 0.0
		x, y := tally.ROC(1)
		for i := 1; i < len(x); i++ {
			area += (x[i] - x[i-1]) * (y[i] + y[i-1]) / 2
		}
		if x == nil {
			area = math.NaN()
		}
		if auc := float64(tally.Scores().AUC); !near(area, auc) {
			t.Fatalf("the area is %g, and the AUC %g", area, auc)
		}
	})
}

func TestCalibrationAndMistakes(t *testing.T) {
	odds := func(p float64) []float32 { return []float32{0, float32(math.Log(p / (1 - p)))} }
	tally := tallyOf([][]float32{odds(0.1), odds(0.2), odds(0.6), odds(0.95), odds(0.8), {0, 50}, {0, 60}}, []int{0, 1, 1, 0, 1, 0, 0}, 0)
	if got := fmt.Sprintf("%.4v", tally.Calibration(4)); got != "[{0002 0.15 0.5} {0001 0.6 1} {0004 0.9375 0.25}]" {
		t.Errorf("the bins are %s", got)
	}
	var order []int
	for _, m := range tally.Mistakes() {
		order = append(order, m.Sample)
	}
	if !slices.Equal(order, []int{6, 5, 3, 1}) {
		t.Errorf("the mistakes are %v", order)
	}
}

func TestWarnings(t *testing.T) {
	first, second := []float32{1, 0, 0}, []float32{0, 1, 0}
	for _, test := range []struct {
		logits [][]float32
		labels []int
		want   string
	}{
		{slices.Repeat([][]float32{first, first, second}, 5), slices.Repeat([]int{0, 0, 1}, 5), ""},
		{append(slices.Repeat([][]float32{first}, 99), second), slices.Repeat([]int{0, 0, 0, 1}, 25), `Warning: the accuracy, 76.00%, is hardly better than always answering "c0", which scores 75.00%.` +
			` The balanced accuracy is 52.00%, against that answer's 50.00%.`},
		{[][]float32{first}, []int{0}, ""},
		{[][]float32{first, first, first, first}, []int{0, 0, 1, 2}, `Warning: the accuracy, 50.00%, is no better than always answering "c0", which scores 50.00%.` +
			`|Warning: the model never predicts the classes "c1" and "c2".`},
		{[][]float32{first, second, second}, []int{0, 0, 1}, `Warning: the accuracy, 66.67%, is no better than always answering "c0", which scores 66.67%.` +
			` The balanced accuracy is 75.00%, against that answer's 50.00%.`},
		{slices.Repeat([][]float32{first, second, second}, 9), slices.Repeat([]int{0, 1, 2}, 9), `Warning: the model never predicts the class "c2".`},
	} {
		if got := strings.Join(tallyOf(test.logits, test.labels, 0).Scores().Warnings(), "|"); got != test.want {
			t.Errorf("%v: got %s", test.labels, got)
		}
	}
}

func TestManyClassesLeaveOutTheMatrixAndTheAUC(t *testing.T) {
	tally := NewTally(make([]string, 10_000), 0)
	tally.Grow(maxRanked/10_000 + 1)
	logits := make([]float32, 10_000)
	tally.Add(logits, 0)
	tally.Add(logits, 7)
	if s := tally.Scores(); tally.columns != nil || s.Confusion != nil || !math.IsNaN(float64(s.AUC)) || s.BalancedAccuracy != 0.5 {
		t.Errorf("the AUC is %g, and the balanced accuracy %g", s.AUC, s.BalancedAccuracy)
	}
}

func TestTheIntervalCountsGroups(t *testing.T) {
	rows, grouped := NewTally([]string{"a", "b"}, 0), NewTally([]string{"a", "b"}, 0)
	for i := range 400 {
		for _, tally := range []*Tally{rows, grouped} {
			tally.Add([]float32{1, 0}, i/20%2)
		}
		grouped.SetGroup(int32(i / 20))
	}
	// Wilson's intervals of a half, of 400 and of 20.
	if a, b := rows.Scores().AccuracyInterval[0], grouped.Scores().AccuracyInterval[0]; !(math.Abs(float64(a)-0.4512) < 1e-4 && math.Abs(float64(b)-0.2993) < 1e-4) {
		t.Errorf("the intervals begin at %g and %g", a, b)
	}
}
