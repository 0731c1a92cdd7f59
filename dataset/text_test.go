package dataset

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/model"
)

// sentence returns n words, of so many different ones.
func sentence(random *rand.Rand, n, different int) string {
	words := make([]string, n)
	for i := range words {
		k := random.IntN(different)
		words[i] = fmt.Sprintf("w%c%c%c", 'a'+k%26, 'a'+k/26%26, 'a'+k/676)
	}
	return strings.Join(words, " ")
}

func TestLabelledMessages(t *testing.T) {
	set := openWhole(t, "ham\tsee you, at lunch\nspam\t\"WIN cash now\nham\tlunch at home then\nspam\twin a prize\"\n", robust)
	want := []string{"a", "at", "cash", "home", "lunch", "now", "prize", "see", "then", "win", "you"}
	if text := set.Encoding.Columns[1]; text.Role != model.TextColumn || !slices.Equal(text.Words, want) || set.Train.Sparse == nil || set.Train.Len() != 4 {
		t.Fatalf("%d rows, and the column %+v", set.Train.Len(), text)
	}
	// Messages to predict may stand alone on their lines, whatever their punctuation.
	samples := seen(set.Train)[:2]
	for _, content := range []string{"see you, at lunch\n\"win; cash, now\n", "?\tsee you at lunch\n?\twin cash now\n", "ham,see you at lunch\nspam,win cash now\n"} {
		if got := seen(mustReadInputs(t, saved(t, content), set).Split); !reflect.DeepEqual(got, samples) {
			t.Errorf("%q gives %v, want %v", content, got, samples)
		}
	}
	if got, err := schemaOf(set).EncodeRows(nil, []string{"See you at lunch"}); err != nil || !reflect.DeepEqual(seen(got), samples[:1]) {
		t.Errorf("a row from Go gives %v, %v", got, err)
	}
	wantNote(t, mustReadInputs(t, saved(t, "quite other words\n"), set).Notes, "1 row with none of the model's words")
}

func TestMessagesThatHoldTheirSeparator(t *testing.T) {
	file := func(header, layout string) string {
		random := rand.New(rand.NewPCG(1, 1))
		return generated(header, 40, func(i int) string {
			return fmt.Sprintf(layout, i%2, sentence(random, 3+i%4, 50)+strings.Repeat(", "+sentence(random, 2, 50), i%3))
		})
	}
	want := openWhole(t, file("", "%d\t%s"), robust)
	for _, content := range []string{file("label,text", "%d,%s"), file("", "%[2]s,%[1]d"), file("", "%d %s"), file("", "__label__%d %s")} {
		set := openWhole(t, content, robust)
		if !reflect.DeepEqual(seen(set.Train), seen(want.Train)) || !slices.Equal(set.Train.Labels, want.Train.Labels) ||
			!reflect.DeepEqual(seen(mustReadInputs(t, saved(t, content), set).Split), seen(want.Train)) {
			t.Errorf("%q is read otherwise than with tabs: %q", content[:40], set.Notes)
		}
	}
	for _, content := range []string{file("", "%[2]s"), file("", "__label__%d __label__b %s"), file("label,text,town", "%d,%s")} {
		if _, err := Open(saved(t, content), robust); err == nil {
			t.Errorf("%q is read", content[:40])
		}
	}
}

func TestALabelBetweenAnIDAndAMessage(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	content := generated("", 30, func(i int) string { return fmt.Sprintf("t%d\t%c\t%s", i, 'a'+i%2, sentence(random, 6, 99)) })
	if got := rolesOf(openWhole(t, content, robust)); !slices.Equal(got, []model.Role{model.IgnoredColumn, model.LabelColumn, model.TextColumn}) {
		t.Errorf("roles %q", got)
	}
}

func TestAFirstMessageWithARareLabelIsNoHeader(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	rows := generated("", 30, func(i int) string { return fmt.Sprintf("%c\t%s", 'a'+i%2, sentence(random, 6, 99)) })
	for first, want := range map[string]int{"rare\tsee you at lunch\n": 31, "label\twhat did you think?\n": 30} {
		if got := openWhole(t, first+rows, Options{}).Train.Len(); got != want {
			t.Errorf("%q above 30 rows gives %d", first, got)
		}
	}
}

func TestTextThatSpilledIntoFurtherColumns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	set := openWhole(t, generated("v1,v2,,", 200, func(i int) string {
		return fmt.Sprintf("%c,%s,%s", 'a'+i%2, sentence(random, 6, 99), map[bool]string{true: "the,rest", false: ","}[i%70 == 9])
	}), Options{})
	if got := rolesOf(set); !slices.Equal(got, []model.Role{model.LabelColumn, model.TextColumn, model.IgnoredColumn, model.IgnoredColumn}) {
		t.Errorf("roles %v", got)
	}
}

func TestWhichTextBecomesWords(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	name := func(n int) string { return strings.ReplaceAll(sentence(random, n, 200), "w", "W") }
	for kind, c := range map[string]struct {
		cell func(i int) string
		want model.Role
	}{
		"remarks":   {func(int) string { return sentence(random, 5, 200) }, model.TextColumn},
		"Chinese":   {func(i int) string { return fmt.Sprintf("今天天气%c很好我们%c去", 0x4e00+i%50, 0x4f00+i) }, model.TextColumn},
		"titles":    {func(i int) string { return []string{"Drill ", "Teddy "}[i%2] + name(2) }, model.TextColumn},
		"names":     {func(int) string { return name(3) }, model.IgnoredColumn},
		"addresses": {func(i int) string { return fmt.Sprintf("%d rue de la %s", i, name(1)) }, model.IgnoredColumn},
		"codes":     {func(int) string { return fmt.Sprintf("%x-%x", random.Uint32(), random.IntN(99)) }, model.IgnoredColumn},
		"dates":     {func(i int) string { return fmt.Sprintf("%d May %d at noon", 1+i%28, 2000+i%2*10+i%9) }, model.IgnoredColumn},
		"answers":   {func(i int) string { return []string{"not at all true", "true in some way"}[i/2%2] }, model.CategoryColumn},
	} {
		content := generated("x,cell,label", 300, func(i int) string { return fmt.Sprintf("%d.5,%s,%d", i%9, c.cell(i), i%2) })
		if got := rolesOf(openWhole(t, content, Options{Scaling: "robust"}))[1]; got != c.want {
			t.Errorf("%s have the role %s", kind, got)
		}
	}
}

func TestVocabularyIsCappedBesideOtherFeatures(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 3))
	content := generated("title,body,x,label", 400, func(i int) string {
		return fmt.Sprintf("%s,%s,%d.5,%d", sentence(random, 4, 100), sentence(random, 40, 2000), i, i%2)
	})
	if set := openWhole(t, content, robust); set.Train.Shape.Size() != 1000+1 || set.Train.Dense == nil {
		t.Errorf("%d inputs beside a number", set.Train.Shape.Size())
	}
	if size := openWhole(t, content, Options{Ignore: []string{"x"}}).Train.Shape.Size(); size < 2000 {
		t.Errorf("%d words alone", size)
	}
}

func TestWordsAreNotDrownedByRamps(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	content := generated("review,x,label", 100, func(i int) string { return fmt.Sprintf("%s,%d.5,%d", sentence(random, 12, 50), i, i%2) })
	for scaling, want := range map[string]float64{"standard": 1, "bins": 2.5} {
		set := openWhole(t, content, Options{Scaling: scaling})
		row, length := make([]float32, set.Train.Shape.Size()), 0.0
		set.Train.Sample(0, row)
		for _, value := range row[:set.Encoding.Columns[0].Inputs()] {
			length = math.Hypot(length, float64(value))
		}
		if !(math.Abs(length-want) < 1e-6) {
			t.Errorf("under %s the words have length %v, want %v", scaling, length, want)
		}
	}
}
