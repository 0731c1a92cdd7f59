package dataset

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/model"
)

// Each case has the role of its second column, today and by the first release's rules.
func TestRoles(t *testing.T) {
	const id, number, ignored, category = model.IDColumn, model.NumberColumn, model.IgnoredColumn, model.CategoryColumn
	cycle := func(cells ...string) func(int) string { return func(i int) string { return cells[i%len(cells)] } }
	for _, c := range []struct {
		name string
		cell func(i int) string
		want model.Role
	}{
		{"customer_id", func(i int) string { return fmt.Sprintf("%d.0", 5000+3*i) }, id},
		{"customer_id", func(i int) string { return map[bool]string{true: fmt.Sprint(5000 + 3*i)}[i != 7] }, id},
		{"order no", func(i int) string { return map[bool]string{true: fmt.Sprintf("%d.0", 9*i)}[i%10 != 0] }, id},
		{"CUSTID", func(i int) string { return fmt.Sprintf("%d.0", 5000+i*7%41) }, id},
		{"user_id", func(i int) string { return fmt.Sprint(5000 + 3*(i%38)) }, id},
		{"ticket_id", func(i int) string { return map[bool]string{true: fmt.Sprint(5000 + 3*i)}[i%3 != 0] }, id},
		{"paid", func(i int) string { return fmt.Sprint(100 + 37*i) }, number},
		{"paid", func(i int) string { return fmt.Sprintf("$%d", 100+17*i) }, number},
		{"shop_id", func(i int) string { return fmt.Sprintf("%d.0", i%9) }, number},
		{"index", func(i int) string { return fmt.Sprintf("%d.5", i) }, number},
		{"gain", cycle("0.3", "0.30000000000000004"), ignored},
		{"gain", cycle("0.3", "0.30000001192092896"), ignored},
		{"rest", cycle("0", "5.551115123125783e-17", "-1.1102230246251565e-16"), ignored},
		{"charge", cycle("0", "1.6e-19", "3.2e-19"), number},
		{"stamp", cycle("1700000000", "1700000001"), number},
		{"children", cycle("0", "1", "2", "0", "1", "3+"), category},
		{"doors", cycle("2", "4", "4", "5more", "<2"), category},
		{"years", cycle("1", "2", "3", "1", "10+ years", "4 or above", "never"), category},
		{"ratio", func(i int) string { return cycle("NaN", "NaN", "inf", fmt.Sprint(i%12))(i) }, number},
	} {
		content := generated("x,"+c.name+",label", 40, func(i int) string { return fmt.Sprintf("%d.5,%s,%c", i%11, c.cell(i), 'a'+i%2) })
		if got := rolesOf(openWhole(t, content, Options{}))[1]; got != c.want {
			t.Errorf("%s, such as %s, is a %s", c.name, c.cell(1), got)
		}
	}
}

func TestAnIDAloneIsNoFeature(t *testing.T) {
	_, err := Open(saved(t, generated("id,status", 20, func(i int) string { return fmt.Sprintf("%04d,%c", i, 'a'+i%2) })), Options{})
	wantMessage(t, err, "no column is left as a feature")
}

func TestAGuessedLabelNamesTheOtherCandidate(t *testing.T) {
	content := generated("id,Class,width,satisfaction", 20, func(i int) string { return fmt.Sprintf("%d,%c,%d.5,%c", i, 'a'+i%3, i, 'x'+i%2) })
	wantNote(t, openWhole(t, content, Options{}).Notes, `The label could also be column "satisfaction".`)
	content = generated("sex,order_status,width,town", 150, func(i int) string { return fmt.Sprintf("%c,%d,%d.5,%c", 'a'+i%2, i%3, i, 'a'+i%25) })
	wantNote(t, openWhole(t, content, Options{}).Notes, `The label could also be column "order_status".`)
	content = generated("sex,label,width,town", 20, func(i int) string { return fmt.Sprintf("%c,%d,%d.5,%c", 'a'+i%2, i%3, i, 'a'+i%5) })
	if notes := fmt.Sprint(openWhole(t, content, Options{}).Notes); strings.Contains(notes, "could also") {
		t.Error(notes)
	}
}

func TestNumbersThatWordsMakeCategoriesGetANote(t *testing.T) {
	content := generated("age,label", 200, func(i int) string {
		return fmt.Sprintf("%d%s,%c", i%30, map[bool]string{true: " yrs"}[i%7 == 0], 'a'+i%2)
	})
	wantNote(t, openWhole(t, content, Options{}).Notes, `The numbers in column "age" are categories, since 29 words such as "0 yrs"`)
}

func TestSquareListsAreImages(t *testing.T) {
	table := func(header, layout string) string {
		return generated(header, 8, func(i int) string { return fmt.Sprintf(layout, i%2, strings.Repeat("200 ", 63)+fmt.Sprint(i), i/2%2) })
	}
	want := openWhole(t, table("label,pixels", "%d,%[2]s"), Options{Shape: model.Shape{Height: 8, Width: 8}})
	for _, content := range []string{table("emotion,pixels,Usage", "%d,%s,part%d"), table("", "%d,%[2]s")} {
		wantSameData(t, content[:9], openWhole(t, content, Options{}), want)
	}
	if got := openWhole(t, table("label,pixels,age", "%d,%s,%d"), Options{}).Train.Shape.Size(); got != 1 {
		t.Errorf("a table with a number of its own has %d features", got)
	}
}

func TestAWildPixelLeavesTheScale(t *testing.T) {
	content := generated("label,a,b,c,d", 40, func(i int) string { return fmt.Sprintf("%d,%d,0,1,%d", i%2, i+1, map[bool]int{true: 999999}[i == 3]) })
	for scaling, want := range map[string]float32{"robust": 40, "": 999999} {
		if got := openWhole(t, content, Options{Shape: model.Shape{Height: 2, Width: 2}, Scaling: scaling}).Encoding.ValueScale; got != 1/want {
			t.Errorf("scaling %q divides by %v", scaling, 1/got)
		}
	}
}

func TestTruthValuesMatchBetweenFiles(t *testing.T) {
	spelt := func(pair [2]string) string {
		return generated("x,dry,label", 12, func(i int) string { return fmt.Sprintf("%d.5,%s,%s", i, pair[i%2], pair[i/2%2]) })
	}
	pairs := [][2]string{{"0", "1"}, {"0.0", "1.0"}, {"False", "True"}, {"no", "yes"}, {"N", "Y"}, {"FALSCH", "WAHR"}}
	for _, train := range pairs {
		for _, test := range pairs {
			set := mustOpen(t, saved(t, spelt(train)), Options{Test: saved(t, spelt(test))})
			if !reflect.DeepEqual(seen(set.Test), seen(set.Train)) || !slices.Equal(set.Test.Labels, set.Train.Labels) {
				t.Errorf("%q after %q gives %v and %v", test, train, seen(set.Test), set.Test.Labels)
			}
		}
	}
	_, err := ReadInputs(saved(t, "x,dry\nyes,1\n"), schemaOf(openWhole(t, spelt(pairs[2]), Options{})), Options{})
	wantMessage(t, err, `"yes" is not a number`)
	_, err = Open(saved(t, spelt(pairs[0])), Options{Test: saved(t, "x,dry,label\n1,1,-1\n1,1,1\n")})
	wantMessage(t, err, `"-1" is not one of`)
}

func TestListsOfPixels(t *testing.T) {
	options := Options{Shape: model.Shape{Height: 2, Width: 3}, Label: "label"}
	table := func(header, layout string) string {
		return generated(header, 8, func(i int) string { return fmt.Sprintf(layout, i%2, i, 2*i, 255, 0, 7, 9) })
	}
	want := openWhole(t, table("label,a,b,c,d,e,f", "%d,%d,%d,%d,%d,%d,%d"), options)
	var set *Set
	for _, layout := range []string{`%d,"[[%d, %d, %d], [%d, %d, %d]]",Training`, "%d,%d;%d;%d;%d;%d;%d,Training", "%d,%d %d %d %d %d %d,Training"} {
		set = openWhole(t, table("label,pixels,Usage", layout), options)
		wantSameData(t, layout, set, want)
	}
	bare := *set
	bare.Encoding.Columns = nil
	for content, trained := range map[string]*Set{"pixels\n0 0 255 0 7 9\n": set, "0 0 255 0 7 9\n": set, "id,image\nq,0 0 255 0 7 9\n": &bare} {
		if got := seen(mustReadInputs(t, saved(t, content), trained).Split); !reflect.DeepEqual(got, seen(want.Train)[:1]) {
			t.Errorf("%q gives %v", content, got)
		}
	}
	lists := table("label,pixels", "%d,%d %d %d %d %d %d")
	_, err := Open(saved(t, lists+"1,1 2 3 4 5\n"), options)
	wantMessage(t, err, "line 10", "lists 5 numbers, and an image needs 6", "--skip-bad")
	_, err = Open(saved(t, lists), Options{})
	wantMessage(t, err, "--shape reads a list of numbers")
}
