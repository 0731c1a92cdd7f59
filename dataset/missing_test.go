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

func rolesOf(set *Set) (roles []model.Role) {
	for _, column := range set.Encoding.Columns {
		roles = append(roles, column.Role)
	}
	return roles
}

func wantSameData(t *testing.T, name string, got, want *Set) {
	t.Helper()
	if changes := got.Checksum().Changes(want.Checksum()); changes != nil {
		t.Errorf("%s: %q; notes %q", name, changes, got.Notes)
	}
}

func TestFailedNumbersAreMissing(t *testing.T) {
	withGaps := func(gap string, share int) string {
		return generated("age,x,label", 40, func(i int) string {
			age := fmt.Sprint(20 + i%7)
			if i%10 < share {
				age = gap
			}
			return fmt.Sprintf("%s,%d.5,%c", age, i, 'a'+i%2)
		})
	}
	for _, gap := range []string{"NaN", "nan", "-nan", "inf", "-Inf", "Infinity", "#DIV/0!", "#NAME?", "#¡VALOR!", "#ЗНАЧ!", "Err:502", "####", "-1.#IND", "-1.#QNAN", "#N/A N/A", "#Н/Д", "#Error", "NaN%", "NaT"} {
		for _, share := range []int{1, 7} {
			set := openWhole(t, withGaps(gap, share), Options{})
			wantSameData(t, gap, set, openWhole(t, withGaps("", share), Options{}))
			wantNote(t, set.Notes, fmt.Sprintf("%d cells such as %q, read as missing", 4*share, gap))
		}
	}
	for scaling, standIn := range map[string]string{"robust": "The training mean", "bins": "A central value of the training rows"} {
		wantNote(t, openWhole(t, withGaps("inf", 1), Options{Scaling: scaling}).Notes, standIn+" stands in for 4 missing numbers")
	}
}

func TestFailedValuesInOtherFormatsAreMissing(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	arrays := archiveOf(t, "x", arrayOf("<f8", "5, 2", []float64{1, nan, 3, 2, -inf, 4, 9, 9, 7, 7}), "y", arrayOf("<f8", "5,", []float64{0, 1, 1, nan, inf}))
	for _, scaling := range []string{"", "robust", "bins"} {
		set := openWhole(t, arrays, Options{Scaling: scaling})
		wantSameData(t, scaling, set, openWhole(t, "a,b,label\n1,,0\n3,2,1\n,4,1\n9,9,nan\n7,7,inf\n", Options{Scaling: scaling}))
		wantNote(t, set.Notes, "2 missing numbers")
		wantNote(t, set.Notes, "2 rows with no label")
	}
	set := openWhole(t, "1 1:nan 2:3\n0 1:2 2:-inf\nNaN 1:5\ninf 1:6\n", Options{})
	wantSameData(t, "LIBSVM", set, openWhole(t, "1 2:3\n0 1:2\n", Options{}))
	wantNote(t, set.Notes, "missing value, whose input is 0, in 2 rows (first: line 1)")
	// Among words, inf may be short for infected.
	for _, content := range []string{"inf 1:1\nok 1:2\nnan 1:3\n", "x,label\n1,inf\n2,ok\n3,nan\n4,#REF!\n"} {
		if got := openWhole(t, content, Options{}).Classes; !slices.Equal(got, []string{"inf", "ok"}) {
			t.Errorf("%q has the classes %q", content, got)
		}
	}
}

func TestNAAmongCodes(t *testing.T) {
	const regions = "region,label\nEU,a\nNA,b\nAS,a\nNA,b\nEU,b\n"
	set := openWhole(t, regions, Options{})
	if wantNote(t, set.Notes, `"NA" is read as missing; if it is a code`); set.Train.Shape.Size() != 2 {
		t.Errorf("%d features", set.Train.Shape.Size())
	}
	set = openWhole(t, regions, Options{Categorical: []string{"region"}})
	if got := seen(mustReadInputs(t, saved(t, "region\nNA\n?\n"), set).Split); !reflect.DeepEqual(got, [][]float32{{0, 0, 1}, {0, 0, 0}}) {
		t.Errorf("NA and ? give %v", got)
	}
	if notes := openWhole(t, strings.NewReplacer("EU", "red", "AS", "blue").Replace(regions), Options{}).Notes; strings.Contains(fmt.Sprint(notes), "code") {
		t.Errorf("among words, NA gives %q", notes)
	}
}
