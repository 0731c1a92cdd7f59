package dataset

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/model"
)

const pets = `id,weight,colour,label
a,1,red,cat
b,3,blue,dog
c,,red,cat
d,1,,dog
e,3,blue,dog
`

var petSamples = [][]float32{{-1, 0, 1}, {1, 1, 0}, {0, 0, 1}, {-1, 0, 0}, {1, 1, 0}}

func TestTableEncoding(t *testing.T) {
	set := openWhole(t, pets, Options{})
	want := []model.Column{
		{Name: "id", Role: model.IDColumn},
		{Name: "weight", Role: model.NumberColumn, Mean: 2, Deviation: 1},
		{Name: "colour", Role: model.CategoryColumn, Categories: []string{"blue", "red"}},
		{Name: "label", Role: model.LabelColumn},
	}
	if !reflect.DeepEqual(set.Encoding.Columns, want) {
		t.Errorf("columns %+v", set.Encoding.Columns)
	}
	if got := seen(set.Train); !reflect.DeepEqual(got, petSamples) || !slices.Equal(set.Train.Labels, []int32{0, 1, 0, 1, 1}) {
		t.Errorf("samples %v, labels %v", got, set.Train.Labels)
	}
	wantNote(t, set.Notes, `label is taken to be column "label"`)
	wantNote(t, set.Notes, "1 missing number")
}

func TestStatisticsComeFromTrainingRowsAlone(t *testing.T) {
	set := mustOpen(t, saved(t, newSheet(40).String()), Options{Seed: 3})
	var sum, squares float64
	for _, sample := range seen(set.Train) {
		sum, squares = sum+float64(sample[0]), squares+float64(sample[0]*sample[0])
	}
	if n := float64(set.Train.Len()); n != 32 || !(math.Abs(sum/n) < 1e-6 && math.Abs(squares/n-1) < 1e-6) {
		t.Errorf("%v training rows have mean %v and variance %v", n, sum/n, squares/n)
	}
}

func TestNewRowsAreMatchedToTheModel(t *testing.T) {
	set := openWhole(t, pets, Options{})
	for content, wantNames := range map[string][]string{
		"colour,extra,Weight\nred,x,1\nblue,y,3\n":        {"1", "2"},
		"id;weight;colour\np;1,0;red\nq;3,0;blue\n":       {"p", "q"},
		"id,weight,colour,label\np,1,red,?\nq,3,blue,x\n": {"p", "q"},
		"p,1,red,cat\nq,3,blue,dog\n":                     {"p", "q"},
		"1,red\n3,blue\n":                                 {"1", "2"},
		"weight,colour\n1,red\n":                          {"1"},
		"1,red":                                           {"1"},
	} {
		got := mustReadInputs(t, saved(t, content), set)
		if !reflect.DeepEqual(seen(got.Split), petSamples[:len(wantNames)]) || !slices.Equal(got.Names, wantNames) || got.Labels[0] != -1 {
			t.Errorf("%q: samples %v, names %q, labels %v", content, seen(got.Split), got.Names, got.Labels)
		}
	}
	unseen := mustReadInputs(t, saved(t, "weight,colour\n1,green\n"), set)
	if !reflect.DeepEqual(seen(unseen.Split), petSamples[3:4]) {
		t.Errorf("an unseen colour gives %v", seen(unseen.Split))
	}
	wantNote(t, unseen.Notes, `"green"`)

	for content, cause := range map[string]string{
		"weight,shade\n1,red\n":      `lacks 1 column of the training data: "colour"`,
		"weight,colour\nheavy,red\n": `line 2, column "weight": "heavy" is not a number`,
		"1,2,3,4,5\n":                "has 5 columns and the training data had 4",
		"p,1,red\n":                  "either the label or an unused column",
		"1 1:3\n":                    "this is a LIBSVM file, and the training data was a table",
	} {
		_, err := ReadInputs(saved(t, content), schemaOf(set), Options{})
		wantMessage(t, err, cause)
	}
	_, err := ReadLabelled(saved(t, "weight,colour\n1,red\n"), schemaOf(set), Options{})
	wantMessage(t, err, "lacks the training data's label column")
}

// Each row to predict must keep its place, or predictions no longer line up with the file.
func TestNoRowToPredictIsLost(t *testing.T) {
	set := openWhole(t, "town,a,b,label\nNew York,1,2,x\nRome,3,4,y\nRome,5,1,y\n", Options{})
	for content, want := range map[string]int{
		"town,a,b\nRome,1,2\nRome,2,2\nNew York,,\n": 3,
		"town,a,b\nRome,,\n":                         1,
		"town,a,b\nRome,,\nRome,1,2\n":               2,
		"town,a,b\nRome,1,2\nTotal,1,2\n":            1,
		"Rome,,\nRome,1,2\nRome,3,2\n":               3,
	} {
		if got := mustReadInputs(t, saved(t, content), set); got.Len() != want {
			t.Errorf("%q gives %d rows, want %d; notes %q", content, got.Len(), want, got.Notes)
		}
	}
}

func TestEncodeRows(t *testing.T) {
	schema := schemaOf(openWhole(t, pets, Options{}))
	split, err := schema.EncodeRows([]string{"colour", "weight"}, []string{"red", "1"}, []string{"blue", " 3"})
	if err != nil || !reflect.DeepEqual(seen(split), petSamples[:2]) {
		t.Errorf("got %v, %v", split, err)
	}
	_, err = schema.EncodeRows([]string{"colour", "weight"}, []string{"red"})
	wantMessage(t, err, "row 1 has 1 cell")
	_, err = schema.EncodeRows(nil, nil)
	wantMessage(t, err, "0 columns")
}

// generated returns a table of a header and n rows.
func generated(header string, n int, row func(i int) string) string {
	lines := []string{header}
	for i := range n {
		lines = append(lines, row(i))
	}
	return strings.TrimPrefix(strings.Join(lines, "\n"), "\n") + "\n"
}

func TestAmbiguityIsNamedAndAnOptionSettlesIt(t *testing.T) {
	for _, c := range []struct {
		content  string
		message  []string
		settle   Options
		features int
	}{
		{generated("a,b,c", 20, func(i int) string { return fmt.Sprintf("%d,%d.5,%d", i%2, i, i%3) }),
			[]string{`"a"`, `"c"`, "--label"}, Options{Label: "3"}, 2},
		{generated("a,b,c", 20, func(i int) string { return fmt.Sprintf("%d.1,%d,%d.5", i, i%2, i) }),
			[]string{"--label"}, Options{Label: "B"}, 2},
		{generated("class,x,target", 20, func(i int) string { return fmt.Sprintf("%d,%d.5,%d", i%2, i, i%3) }),
			[]string{`"class"`, `"target"`, "--label"}, Options{Label: "target"}, 2},
		{generated("x;label", 20, func(i int) string { return fmt.Sprintf("%d,250;%d", i+1, i%2) }),
			[]string{"line 2", `"1,250"`, "--decimal"}, Options{Decimal: ","}, 1},
		{generated("x;label", 20, func(i int) string { return fmt.Sprintf("%d.250;%d", i+1, i%2) }),
			[]string{"line 2", `"1.250"`, "--decimal"}, Options{Decimal: "."}, 1},
		{generated("400,450,kind", 30, func(i int) string { return fmt.Sprintf("%d.5,%d.1,%c", i, i, 'a'+i%2) }),
			[]string{"line 1", "--header"}, Options{Header: "yes"}, 2},
		{generated("x,doors,label", 20, func(i int) string { return fmt.Sprintf("%d.5,%s,%d", i, []string{"2", "4", "five"}[i%3], i%2) }),
			[]string{"line 4", `"five"`, "--categorical"}, Options{Categorical: []string{"doors"}}, 4},
		{generated("x,z,label", 20, func(i int) string { return fmt.Sprintf("%d.5,%v,%d", i, []any{"n.d.", i, i, i}[i%4], i%2) }),
			[]string{"line 2", `"n.d."`, "--missing"}, Options{Missing: []string{"n.d."}}, 2},
		{generated("x,label", 20, func(i int) string { return fmt.Sprintf("%d.5,%s", i, []string{"1", "2", "III"}[i%3]) }),
			[]string{"line 4", `"III"`, "--categorical"}, Options{Categorical: []string{"label"}}, 1},
		{generated("x~label", 20, func(i int) string { return fmt.Sprintf("%d.5~%d", i, i%2) }),
			[]string{"--separator"}, Options{Separator: "~"}, 1},
	} {
		path := saved(t, c.content)
		_, err := Open(path, Options{})
		wantMessage(t, err, c.message...)
		set := mustOpen(t, path, c.settle)
		if got := set.Train.Shape.Size(); got != c.features {
			t.Errorf("with %+v: %d features, want %d", c.settle, got, c.features)
		}
		// What the flags settled about columns, the model remembers.
		if _, err := ReadLabelled(path, schemaOf(set), Options{Decimal: c.settle.Decimal, Separator: c.settle.Separator}); err != nil {
			t.Errorf("after %+v: %v", c.settle, err)
		}
	}
}

func TestTextColumnsWithManyValues(t *testing.T) {
	content := generated("name,town,x,label", 3000, func(i int) string { return fmt.Sprintf("n%d,t%d,%d.5,%d", i, i%600, i%7, i/3%2) })
	set := openWhole(t, content, Options{})
	if got := set.Train.Shape.Size(); got != 256+1 {
		t.Errorf("%d features", got)
	}
	wantNote(t, set.Notes, `seldom repeats: column "name"`)
	wantNote(t, set.Notes, `256 commonest values count in column "town"`)
	if got := openWhole(t, content, Options{Categorical: []string{"town"}, Ignore: []string{"x"}}).Train.Shape.Size(); got != 600 {
		t.Errorf("%d features with --categorical", got)
	}
}

func TestLabelsInATable(t *testing.T) {
	set := openWhole(t, "x,label\n1,+1\n2,-1\n3,1.0\n4,\n5,10\n6,2\n7,NA\n8,-0\n", Options{})
	if !slices.Equal(set.Classes, []string{"-1", "0", "1", "2", "10"}) || !slices.Equal(set.Train.Labels, []int32{2, 0, 2, 4, 3, 1}) {
		t.Errorf("classes %q, labels %v", set.Classes, set.Train.Labels)
	}
	wantNote(t, set.Notes, "2 rows with no label (first: line 5)")

	train := saved(t, pets)
	few := generated("weight,colour,label", 20, func(i int) string { return "1,red," + []string{"cat", "fish"}[i/19] })
	set = mustOpen(t, train, Options{Test: saved(t, few)})
	if wantNote(t, set.Notes, `"fish" (line 21)`); set.Test.Len() != 19 {
		t.Errorf("%d test rows", set.Test.Len())
	}
	_, err := Open(train, Options{Test: saved(t, "weight,colour,label\n1,red,kitten\n")})
	wantMessage(t, err, "line 2", `"kitten"`, `"cat", "dog"`)
}

func TestTableOfPixels(t *testing.T) {
	shape := model.Shape{Height: 2, Width: 2}
	set := openWhole(t, "label,p0,p1,p2,p3\n0,0,255,0,51\n1,0,0,255,51\n", Options{Shape: shape})
	want := [][]float32{{0, 1, 0, 51 * byteScale}, {0, 0, 1, 51 * byteScale}}
	if set.Train.Shape != (model.Shape{Channels: 1, Height: 2, Width: 2}) || set.Train.Pixels == nil || !reflect.DeepEqual(seen(set.Train), want) {
		t.Fatalf("shape %v, samples %v", set.Train.Shape, seen(set.Train))
	}
	// A model from a named set lists no columns.
	bare := *set
	bare.Encoding.Columns = nil
	for _, trained := range []*Set{set, &bare} {
		for _, content := range []string{"p0,p1,p2,p3\n0,255,0,51\n", "0,255,0,51\n", "label,p0,p1,p2,p3\n1,0,255,0,51\n"} {
			if got := seen(mustReadInputs(t, saved(t, content), trained).Split); !reflect.DeepEqual(got, want[:1]) {
				t.Errorf("%q gives %v", content, got)
			}
		}
	}
	if got := seen(mustReadInputs(t, saved(t, "0,1,0,0.5\n"), set).Split); !reflect.DeepEqual(got, [][]float32{{0, 1, 0, 0.5}}) {
		t.Errorf("pixels from 0 to 1 give %v", got)
	}
	sixteen := openWhole(t, "0,16,0,4,a\n0,0,16,4,b\n0,0,16,4,a\n", Options{Shape: shape})
	if got := seen(sixteen.Train)[0]; !slices.Equal(got, []float32{0, 1, 0, 0.25}) {
		t.Errorf("pixels up to 16 give %v", got)
	}
	_, err := Open(saved(t, "label,a,b,c\n0,1,2,3\n1,4,5,6\n"), Options{Shape: shape})
	wantMessage(t, err, "line 2", "3 values", "needs 4")
}

func TestDatesAndUnitsAreNotTakenForCategories(t *testing.T) {
	for _, layout := range []string{"2024-01-%02d", "%d/1/2024", "%02d.01.24", "%d-Jan-24", `"Jan %d, 2024"`, "2024-01-%02dT09:30:00Z"} {
		set := openWhole(t, generated("day,x,label", 200, func(i int) string { return fmt.Sprintf(layout+",%d.5,%d", i%28+1, i, i%2) }), Options{})
		if wantNote(t, set.Notes, `Left out as dates, or as text that seldom repeats: column "day"`); set.Train.Shape.Size() != 1 {
			t.Errorf("%s: %d features", layout, set.Train.Shape.Size())
		}
	}
	set := openWhole(t, generated("mass,label", 200, func(i int) string { return fmt.Sprintf("%d kg,%d", 50+i%30, i%2) }), Options{})
	wantNote(t, set.Notes, `unit, such as "50 kg" in column "mass"`)

	// Remarks of many kinds don't turn measurements into text.
	remarks := []string{"unknown", "n.d.", "<5", "TBD", "broken", "late"}
	_, err := Open(saved(t, generated("x,z,label", 48, func(i int) string {
		if i%4 == 3 {
			return fmt.Sprintf("%s,%d.5,%d", remarks[i/4%6], i, i%2)
		}
		return fmt.Sprintf("%d.25,%[1]d.5,%d", i, i%2)
	})), Options{})
	wantMessage(t, err, `line 5, column "x": "unknown" is not a number`)
}

// With no names, an empty last cell must not shift a row by one column.
func TestEmptyLastColumnWithoutAHeader(t *testing.T) {
	labelLast := openWhole(t, "1.5,1.5,a\n3.5,3.5,b\n", Options{Label: "3", Header: "no"})
	for content, want := range map[string][]float32{"3.5,\n": {1, 0}, "3.5,1.5,\n": {1, -1}} {
		if got := seen(mustReadInputs(t, saved(t, content), labelLast).Split)[0]; !slices.Equal(got, want) {
			t.Errorf("%q gives %v, want %v", content, got, want)
		}
	}
	labelFirst := openWhole(t, "0,1.5,1.5\n1,3.5,3.5\n", Options{Label: "1", Header: "no"})
	_, err := ReadInputs(saved(t, "1,3.5,\n"), schemaOf(labelFirst), Options{})
	wantMessage(t, err, "line 1", "ends in a separator")
	if got := seen(mustReadInputs(t, saved(t, "1,3.5,NA\n"), labelFirst).Split)[0]; !slices.Equal(got, []float32{1, 0}) {
		t.Errorf("with NA: %v", got)
	}
}
