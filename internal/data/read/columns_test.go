package read

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/data/means"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/model"
)

// found reads a table as train does by default, with all its rows for training.
func found(t *testing.T, header string, n int, row func(i int) string) *Opened {
	t.Helper()
	separator := regexp.MustCompile(`[,;]`).FindString(header)
	set, err := Open(saveRows(t, header, n, row), spec.Options{
		Separator: separator, Scaling: "bins", Features: spec.AutoFeatures, NoHoldOut: true, Group: spec.NoGroups,
	}, Earlier{})
	if err == nil {
		err = set.Encoding.Validate(set.Train.Shape)
	}
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func schemaOf(set *Opened) spec.Schema {
	return spec.Schema{Shape: set.Train.Shape, Classes: set.Classes, Encoding: set.Encoding}
}

func inputsOf(s *sample.Samples, row int) []float32 {
	inputs := make([]float32, s.Shape.Size())
	s.Sample(row, inputs)
	return inputs
}

// encoded returns the inputs of a row that has the first columns of a set.
func encoded(t *testing.T, set *Opened, cells ...string) []float32 {
	t.Helper()
	samples, err := Cells(schemaOf(set), nil, [][]string{cells})
	if err != nil {
		t.Fatal(err)
	}
	return inputsOf(samples, 0)
}

func rolesOf(c model.Column) string {
	roles := []string{string(c.Role)}
	for _, derived := range c.Derived {
		roles = append(roles, string(derived.Role))
	}
	return strings.Join(roles, " ")
}

func hasNote(set *Opened, part string) bool {
	return slices.ContainsFunc(set.Notes, func(note string) bool { return strings.Contains(note, part) })
}

func momentOf(i int) time.Time {
	return time.Date(2023, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(i) * 61 * time.Hour)
}

func TestEverySpellingOfADateGivesTheSameInputs(t *testing.T) {
	var want []float32
	for _, layout := range []string{
		time.DateTime, time.RFC3339, "02/01/2006 15:04", "1/2/06 3:04 PM", "2.1.2006 15:04", "20060102T150405", time.ANSIC,
		"Mon, 02 Jan 2006 15:04:05 GMT", "Monday, January 2, 2006 15:04", "02/Jan/2006:15:04:05 -0700", "2006年1月2日 15:04",
	} {
		set := found(t, "when,label\n", 120, func(i int) string { return fmt.Sprintf("%q,%c", momentOf(i).Format(layout), 'a'+i%2) })
		if want == nil {
			want = set.Train.Dense
		}
		if got := rolesOf(set.Encoding.Columns[0]); got != "time hour weekday month clock day" || !slices.Equal(set.Train.Dense, want) || hasNote(set, "could be day") {
			t.Errorf("%s gives %s, with the notes %q", layout, got, set.Notes)
		}
	}
}

func TestKindsOfColumn(t *testing.T) {
	for name, c := range map[string]struct {
		cell func(i int) string
		want string
	}{
		"times of day":     {func(i int) string { return momentOf(i).Format("15:04") }, "time hour"},
		"dates as numbers": {func(i int) string { return momentOf(i).Format("20060102") }, "time weekday month day"},
		"stray words":      {func(i int) string { return []string{"unknown", momentOf(i).Format(time.DateOnly)}[min(i%50, 1)] }, "time weekday month day"},
		"large numbers":    {func(i int) string { return fmt.Sprint(20230101 + 7*i*i) }, "number"},
		"versions":         {func(i int) string { return fmt.Sprintf("1.%d.%d", 1+i%3, 10+i%7) }, "category"},
		"one unit":         {func(i int) string { return fmt.Sprintf("%d.5 kg", i%37) }, "number"},
		"two units":        {func(i int) string { return fmt.Sprint(i%7, []string{" kg", " g", " g"}[i%3]) }, "category"},
		"a tick":           {func(i int) string { return []string{"1", "", ""}[i%3] }, "number"},
	} {
		set := found(t, "x,v,label\n", 120, func(i int) string { return fmt.Sprintf("%s,%d.5,%c", c.cell(i), i%11, 'a'+i/60) })
		if got := rolesOf(set.Encoding.Columns[0]); got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}

func TestTheOrderOfDatesIsKept(t *testing.T) {
	set := found(t, "when,label\n", 120, func(i int) string { return fmt.Sprintf("%s,%c", momentOf(i).Format("02/01/2006"), 'a'+i%2) })
	if !slices.Equal(encoded(t, set, "03/04/2023"), encoded(t, set, "2023-04-03")) {
		t.Error("03/04/2023 is not the third of April")
	}
	if _, err := Cells(schemaOf(set), nil, [][]string{{"04/23/2023"}}); err == nil || !strings.Contains(err.Error(), "is not day-first") {
		t.Errorf("a date in the other order: %v", err)
	}
	// The two have the same weekday, month and day.
	if !slices.Equal(encoded(t, set, "2025-03-05"), encoded(t, set, "2053-03-05")) {
		t.Error("the trend goes on past the training rows")
	}
	unsure := func(i int) string { return fmt.Sprintf("%d/%d/2023", 1+i%12, 1+i%11) }
	if set = found(t, "when,label\n", 60, func(i int) string { return fmt.Sprintf("%s,%c", unsure(i), 'a'+i%2) }); !hasNote(set, `"when" could be day-first or month-first`) {
		t.Errorf("notes: %q", set.Notes)
	}
	set = found(t, "a,b,label\n", 60, func(i int) string { return fmt.Sprintf("%s,%s,%c", unsure(i), momentOf(i).Format("2/1/2006"), 'a'+i%2) })
	if a, b := set.Encoding.Columns[0], set.Encoding.Columns[1]; a.DateOrder != "day-first" || !strings.HasSuffix(rolesOf(b), "since") {
		t.Errorf("beside day-first dates, the order is %q, and the others give %s", a.DateOrder, rolesOf(b))
	}
}

func TestAUnitChangesNoInput(t *testing.T) {
	with := func(unit string) *Opened {
		return found(t, "mass;label\n", 90, func(i int) string { return fmt.Sprintf("%d,25%s;%c", i*i%89, unit, 'a'+i%2) })
	}
	set := with(" kg")
	if c := set.Encoding.Columns[0]; !slices.Equal(set.Train.Dense, with("").Train.Dense) || c.Written != "9,99 kg" {
		t.Errorf("the column is %+v", c)
	}
	if !slices.Equal(encoded(t, set, "7.5KG"), encoded(t, set, "7.5")) || !slices.Equal(encoded(t, set, "7.5 lb"), encoded(t, set, "")) {
		t.Error("a number with the unit must be that number, and with another one missing")
	}
}

const shopRows = 1200

// shops has codes of which half decide the label, as a number, as text and as a word.
func shops(t *testing.T, isQuantity bool) *Opened {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	return found(t, "number,shop,title,label\n", shopRows, func(int) string {
		shop, noise := random.IntN(300), random.Float64()
		class := shop * shop / 7 % 2
		if shop%2 == 0 {
			class = int(2 * noise)
		}
		label := fmt.Sprint("c", class)
		if isQuantity {
			label = fmt.Sprint(float64(class) + noise)
		}
		return fmt.Sprintf("%d,s%d,we went to shop%d on day%d,%s", 7919*shop%10007, shop, shop, random.IntN(40), label)
	})
}

func TestNoMeanSeesItsOwnLabelOrThoseOfItsJudges(t *testing.T) {
	for _, isQuantity := range []bool{false, true} {
		set := shops(t, isQuantity)
		for i, want := range []string{"number category means", "category means"} {
			if got := rolesOf(set.Encoding.Columns[i]); !strings.HasPrefix(got, want) {
				t.Fatalf("column %d gives %s, want %s", i+1, got, want)
			}
		}
		if got := rolesOf(set.Encoding.Columns[2]); !strings.HasSuffix(got, "word_means") {
			t.Fatalf("the words give %s", got)
		}
		same, err := means.From(set.Train, sample.All(shopRows))
		if err != nil || !slices.Equal(same.Dense, set.Train.Dense) {
			t.Fatalf("the means differ when they are computed anew: %v", err)
		}
		folds, _ := set.Splitter.Folds(3, 1)
		nested, _ := means.Nest(set.Train, folds)
		changed := func(rows ...int32) *sample.Samples {
			s := set.Train.Subset(sample.All(shopRows))
			for _, row := range rows {
				if isQuantity {
					s.Targets[row] += 3
				} else {
					s.Labels[row] = 1 - s.Labels[row]
				}
			}
			again, _ := means.Nest(s, folds)
			return again.Samples
		}
		if one := changed(7); !slices.Equal(inputsOf(one, 7), inputsOf(nested.Samples, 7)) || slices.Equal(one.Dense, nested.Samples.Dense) {
			t.Error("a label must change other rows' inputs, and not its own")
		}
		other := changed(folds[1].Held...)
		for _, row := range slices.Concat(nested.Folds[1].Kept, nested.Folds[1].Held) {
			if !slices.Equal(inputsOf(other, int(row)), inputsOf(nested.Samples, int(row))) {
				t.Fatalf("row %d of the fold depends on the labels that judge it", row)
			}
		}
	}
}

func TestSparseRowsAreNestedAsDenseOnesAre(t *testing.T) {
	set := shops(t, false)
	sparse := new(*set.Train)
	sparse.Dense, sparse.Sparse = nil, sample.GatherSparse(func(row int) (columns []int32, values []float32) {
		for i, x := range inputsOf(set.Train, row) {
			if x != 0 {
				columns, values = append(columns, int32(i)), append(values, x)
			}
		}
		return columns, values
	}, sample.All(shopRows))
	folds, _ := set.Splitter.Folds(2, 1)
	want, _ := means.Nest(set.Train, folds)
	got, _ := means.Nest(sparse, folds)
	for row := range want.Samples.Len() {
		if !slices.Equal(inputsOf(got.Samples, row), inputsOf(want.Samples, row)) {
			t.Fatalf("row %d differs", row)
		}
	}
}

func TestFurtherTrainingTakesTheMeansOutOfFoldAgain(t *testing.T) {
	row := func(i int) string { return fmt.Sprintf("s%d,%d.5,c%d", i%100, i%7, i%100*i%100/7%2) }
	set := found(t, "shop,v,label\n", 600, func(i int) string { return row(i % 100) })
	again := func(rows int) *Opened {
		next, err := Open(saveRows(t, "shop,v,label\n", rows, func(i int) string { return row(i % 100) }),
			spec.Options{NoHoldOut: true, Group: spec.NoGroups}, Earlier{Schema: new(schemaOf(set))})
		if err != nil {
			t.Fatal(err)
		}
		return next
	}
	before := encoded(t, set, "s90", "1.5")
	if set.Train.Codes == nil || !slices.Equal(again(600).Train.Dense, set.Train.Dense) {
		t.Error("the same rows get other inputs")
	}
	if !slices.Equal(encoded(t, again(50), "s90", "1.5"), before) || !slices.Equal(encoded(t, set, "s90", "1.5"), before) {
		t.Error("a value that the new rows lack has lost its means")
	}
}

func TestUselessColumnsGoOnlyWhereThatHelps(t *testing.T) {
	const columns = 60
	kept := func(score func(x []float64) float64) (names []int) {
		random, x := rand.New(rand.NewPCG(3, 4)), make([]float64, columns)
		set := found(t, "", 700, func(int) (row string) {
			for i := range x {
				x[i] = random.NormFloat64()
				row += fmt.Sprintf("%.2f,", x[i])
			}
			return row + map[bool]string{true: "yes", false: "no"}[score(x) > 0]
		})
		for i, c := range set.Encoding.Columns {
			if c.Inputs() > 0 {
				names = append(names, i)
			}
		}
		return names
	}
	if got := kept(func(x []float64) float64 { return x[3]*x[3] + x[40]*x[40] - 1.4 }); len(got) > 6 || !slices.Contains(got, 3) || !slices.Contains(got, 40) {
		t.Errorf("of two useful columns, it keeps %v", got)
	}
	for name, score := range map[string]func([]float64) float64{
		"many weak columns": func(x []float64) (sum float64) {
			for _, v := range x {
				sum += v
			}
			return sum
		},
		"no useful column": func(x []float64) float64 { return math.Sin(1e6 * x[0]) },
	} {
		if got := kept(score); len(got) != columns {
			t.Errorf("of %s, it keeps %v", name, got)
		}
	}
}

func TestASentinelIsAMissingValue(t *testing.T) {
	with := func(gap string) *Opened {
		return found(t, "", 200, func(i int) string {
			return fmt.Sprintf("%d 1:%s 2:%d", i%2, []string{gap, fmt.Sprint(float64(i%17-8) / 4)}[min(i%5, 1)], []int{1, 2, 3, 500}[i%4])
		})
	}
	got, want := with("-999"), with("nan")
	if s := got.Encoding.SparseScaling; len(s.Sentinels) != 1 || !slices.Equal(got.Train.Sparse.Values, want.Train.Sparse.Values) {
		t.Errorf("the scaling is %+v", s)
	}
}
