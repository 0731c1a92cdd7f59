package dataset

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/model"
)

var robust = Options{Scaling: "robust"}

func sparseFile(rows int, features func(random *rand.Rand, i int) string) string {
	random := rand.New(rand.NewPCG(1, 4))
	return generated("", rows, func(i int) string { return fmt.Sprint(i%2, " ", features(random, i)) })
}

func indicators(random *rand.Rand, _ int) string {
	return fmt.Sprintf("1:1 %d:1 %d:1", 2+random.IntN(5), 7+random.IntN(300))
}

func TestWellScaledSparseDataStaysAsItIs(t *testing.T) {
	files := map[string]string{
		"indicators":   sparseFile(300, indicators),
		"from −1 to 1": sparseFile(300, func(r *rand.Rand, _ int) string { return fmt.Sprintf("1:%.3f 2:%.3f", 2*r.Float64()-1, r.Float64()/20) }),
		"standardised": sparseFile(300, func(r *rand.Rand, _ int) string {
			return fmt.Sprintf("1:%.3f 2:%.3f", r.NormFloat64(), 1.5*r.NormFloat64())
		}),
		"TF-IDF": sparseFile(300, func(r *rand.Rand, _ int) string {
			return fmt.Sprintf("1:0.001 %d:0.6 %d:0.8", 2+r.IntN(99), 200+r.IntN(9999))
		}),
	}
	if content, err := os.ReadFile(filepath.Join(os.Getenv("TRISH_DATA_DIR"), "a1a", "a1a")); err == nil {
		files["a1a"] = string(content)
	}
	for name, content := range files {
		if s := openWhole(t, content, robust).Encoding.SparseScaling; s != nil {
			t.Errorf("%s are scaled by %+v", name, s)
		}
	}
}

func TestAnOutlierInSparseDataIsClipped(t *testing.T) {
	clean := sparseFile(300, indicators)
	for _, damaged := range []string{strings.Replace(clean, " 1:1", " 1:999999", 1), strings.Replace(clean, ":1\n", ":999999\n", 1)} {
		set := openWhole(t, damaged, robust)
		wantSameData(t, "", set, openWhole(t, clean, Options{}))
		wantNote(t, set.Notes, "Outliers are clipped to ±1")
		for _, scaling := range []string{"", "standard"} {
			if got := slices.Max(openWhole(t, damaged, Options{Scaling: scaling}).Train.Sparse.Values); got != 999999 {
				t.Errorf("with the scaling %q, the largest value is %v", scaling, got)
			}
		}
	}
}

func TestBadlyScaledSparseData(t *testing.T) {
	// Each feature has the median of its values as the border between the two classes.
	content := sparseFile(1000, func(r *rand.Rand, i int) string {
		z := (float64(i%2)*2 - 1) * math.Abs(r.NormFloat64())
		return fmt.Sprintf("1:%.0f 2:%g 3:%g 4:%.1f %d:%d", 1.7e9+1e6*z, 1e-6*z, math.Exp(4*z), 2005+3*z, 5+r.IntN(50), 100+r.IntN(900))
	})
	set := openWhole(t, content, robust)
	if len(set.Train.Sparse.Values) > 5*1000 || len(set.Encoding.SparseScaling.Indices) != 4 || set.Encoding.Validate(set.Train.Shape) != nil {
		t.Fatalf("%d non-zeros, and the scaling %+v", len(set.Train.Sparse.Values), set.Encoding.SparseScaling)
	}
	var right, squares [4]float64
	for i, sample := range seen(set.Train) {
		for j, x := range sample[:4] {
			if squares[j] += float64(x*x) / 1000; (x > 0) == (i%2 == 1) {
				right[j]++
			}
		}
		if rare := slices.Max(sample[4:]); !(rare > 0.05 && rare < 2) {
			t.Fatalf("a rare feature has the input %v", rare)
		}
	}
	if !(slices.Min(right[:]) > 970 && slices.Min(squares[:]) > 0.5 && slices.Max(squares[:]) < 2) {
		t.Errorf("the signs are right in %v rows, and the mean squares are %v", right, squares)
	}
	if again := mustReadInputs(t, saved(t, content), set); !reflect.DeepEqual(again.Sparse, set.Train.Sparse) || !reflect.DeepEqual(set.Test.Sparse, set.Train.Sparse) {
		t.Error("new data is scaled otherwise than the training data")
	}
}

func TestSmallFeaturesOfUnlikeScales(t *testing.T) {
	set := openWhole(t, sparseFile(200, func(r *rand.Rand, i int) string {
		return fmt.Sprintf("%d:%g", 1+i%4, r.Float64()/[]float64{1, 1, 1, 128}[i%4])
	}), robust)
	if s := set.Encoding.SparseScaling; s == nil || !slices.Equal(s.Indices, []int32{4}) || s.Scales[0] != 1.0/128 || s.Scale != 1 {
		t.Errorf("the scaling is %+v", s)
	}
}

func TestSparseInputsAreThoseOfTheScaling(t *testing.T) {
	s := &model.SparseScaling{Scale: 2, Clip: 3, Indices: []int32{1, 3, 4}, Scales: []float32{1, 4, 1}, Centres: []float32{2, 0, -1}}
	schema, dir := Schema{Shape: model.Vector(5), Encoding: model.Encoding{Kind: model.SparseInput, SparseScaling: s}}, t.TempDir()
	rapid.Check(t, func(t2 *rapid.T) {
		line, want := "1", make([]float32, 5)
		for i, value := range rapid.SliceOfN(rapid.SampledFrom([]float32{0, 0, 2, -1, 99, float32(math.NaN())}), 5, 5).Draw(t2, "values") {
			line, want[i] = fmt.Sprintf("%s %d:%v", line, i+1, value), s.Encode(int32(i+1), value)
		}
		got, err := ReadInputs(saveAs(t, dir, "row", line), schema, Options{})
		if err != nil || !slices.Equal(seen(got.Split)[0], want) || slices.Contains(got.Sparse.Values, 0) {
			t2.Fatalf("%q gives %+v, %v, want %v", line, got, err, want)
		}
	})
}

func TestASparseTableSkipsOnlyADenseChecksum(t *testing.T) {
	sum := func(value float32) Checksum {
		rows := &Sparse{RowStart: []int64{0, 1}, Columns: []int32{0}, Values: []float32{value}}
		return (&Set{Train: &Split{Labels: []int32{0}, Sparse: rows, Encoding: &model.Encoding{Kind: model.TableInput}}}).Checksum()
	}
	dense := (&Set{Train: &Split{Labels: []int32{0}, Dense: []float32{1}}}).Checksum()
	if sum(1).Changes(dense) != nil || sum(1).Changes(sum(1)) != nil || sum(2).Changes(sum(1)) == nil {
		t.Errorf("%v, %v and %v", sum(1), sum(2), dense)
	}
}
