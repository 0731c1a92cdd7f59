package dataset

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
)

func TestNewDataMayBeSpelledOtherwise(t *testing.T) {
	set := mustOpen(t, saved(t, pets), Options{Test: saved(t, "weight,colour,label\n1,RED,Cat\n3,ｂｌｕｅ,dog.\n")})
	if !reflect.DeepEqual(seen(set.Test), petSamples[:2]) || !slices.Equal(set.Test.Labels, []int32{0, 1}) {
		t.Errorf("samples %v, labels %v", seen(set.Test), set.Test.Labels)
	}
	wantNote(t, set.Notes, `"Cat", "dog.", read as "cat", "dog"`)
	wantNote(t, set.Notes, `"RED", read as "red"`)
}

func TestLookalikesStayApartAndAreNamed(t *testing.T) {
	set := openWhole(t, "town,label\nRome,yes\nrome,Yes\nRome,yes\nrome,Yes\n", Options{})
	if !reflect.DeepEqual(seen(set.Train)[:2], [][]float32{{1, 0}, {0, 1}}) || !slices.Equal(set.Train.Labels, []int32{1, 0, 1, 0}) {
		t.Errorf("samples %v, labels %v", seen(set.Train), set.Train.Labels)
	}
	wantNote(t, set.Notes, `"Yes" and "yes" are two classes`)
	wantNote(t, set.Notes, `"Rome" and "rome" are two categories`)
	_, err := ReadLabelled(saved(t, "town,label\nRome,YES\n"), schemaOf(set), Options{})
	wantMessage(t, err, `"YES" is not one of`)
}

func TestLabelsThatAreCodes(t *testing.T) {
	for _, content := range []string{"x,label\n1.5,007\n2.5,012\n", "x;label\n1,5;007\n2,5;012\n", "007 1:1\n012 1:2\n"} {
		if got := openWhole(t, content, Options{}).Classes; !slices.Equal(got, []string{"007", "012"}) {
			t.Errorf("%q has classes %q", content, got)
		}
	}
	// A spreadsheet has dropped the zeros of the test file.
	set := mustOpen(t, saved(t, "x,label\n1.5,007\n2.5,012\n"), Options{Test: saved(t, "x,label\n1.5,12\n2.5,7\n")})
	if !slices.Equal(set.Test.Labels, []int32{1, 0}) {
		t.Errorf("test labels %v", set.Test.Labels)
	}
	wantNote(t, openWhole(t, "x,label\n1,1.1\n2,1.10\n3,1.2\n", Options{}).Notes, `"1.1" and "1.10" are one number`)
}

func TestAClassCalledNA(t *testing.T) {
	const regions = "x,label\n1,EU\n2,NA\n3,AS\n4,NA\n"
	wantNote(t, openWhole(t, regions, Options{}).Notes, `"NA" is read as a missing label; --categorical "label"`)
	set := openWhole(t, regions, Options{Categorical: []string{"label"}})
	// The model remembers the class, so scoring needs no flag.
	again, err := ReadLabelled(saved(t, regions), schemaOf(set), Options{})
	if err != nil || !slices.Equal(again.Labels, []int32{1, 2, 0, 2}) {
		t.Errorf("got %v, %v", again, err)
	}
}

func TestRepeatingMeasurementsAsLabels(t *testing.T) {
	set := openWhole(t, generated("x,target", 300, func(i int) string { return fmt.Sprintf("%d.5,%d.5", i, i%30) }), Options{})
	wantNote(t, set.Notes, "a quantity, with 30 values from 0.5 to 29.5")
}
