package read

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/data/leak"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
)

// noise spells four numbers that only rows of the same seed share.
func noise(seed int) string {
	r := rand.New(rand.NewPCG(uint64(seed), 1))
	return fmt.Sprintf("%.4f,%.4f,%.4f,%.4f", r.NormFloat64(), r.NormFloat64(), r.NormFloat64(), r.NormFloat64())
}

func toss(seed int) int { return rand.New(rand.NewPCG(uint64(seed), 2)).IntN(2) }

func mustOpen(t *testing.T, path string, options spec.Options, earlier Earlier) *Opened {
	t.Helper()
	set, err := Open(path, options, earlier)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// straddles reports whether two rows of one group are on different sides.
func straddles(set *Opened, groupOf func(row int) int) bool {
	sides := make(map[int]byte)
	for row := range set.Split.Rows {
		side := set.Split.Test[row/8] >> (row % 8) & 1
		if earlier, ok := sides[groupOf(row)]; ok && earlier != side {
			return true
		}
		sides[groupOf(row)] = side
	}
	return false
}

func TestWhatStaysTogether(t *testing.T) {
	of := func(row int) int { return row % 100 }
	withID := func(id string, label func(int) int) func(int) string {
		return func(i int) string { return fmt.Sprintf("%s,%s,%d", fmt.Sprintf(id, of(i), i/100), noise(i), label(i)) }
	}
	ofGroup := func(i int) int { return toss(of(i)) }
	copies := func(i int) string { return fmt.Sprintf("k%x,%s,%d", i*7919, noise(of(i)), ofGroup(i)) }
	for name, c := range map[string]struct {
		first    string
		row      func(i int) string
		group    string
		together bool
	}{
		"copies with ids of their own": {"ref", copies, "", true},
		"copies, with --group none":    {"ref", copies, "none", false},
		"a given group":                {"who", withID("P%[1]d", toss), "who", true},
		"a person's id":                {"patient_id", withID("P%[1]d", toss), "", true},
		"an id that tells the label":   {"batch_id", withID("%[1]d", ofGroup), "", true},
		"an id with a count":           {"MouseID", withID("%d_%d", ofGroup), "", true},
		"a code":                       {"shop_id", withID("%[1]d", toss), "", false},
		"a few categories": {"e", func(i int) string {
			return fmt.Sprintf("%d,%d,%d,%d,0,%d", of(i)%2, of(i)/2%5, of(i)/10%2, of(i)/20, ofGroup(i))
		}, "", false},
	} {
		set := mustOpen(t, saveRows(t, c.first+",a,b,c,d,label\n", 300, c.row), spec.Options{Group: c.group}, Earlier{})
		if straddles(set, of) == c.together || set.Test.Len() < 54 || set.Test.Len() > 66 || (set.Splitter.Groups != nil) != c.together {
			t.Errorf("%s: %d test rows, and the notes %q", name, set.Test.Len(), set.Notes)
		}
		if c.together && set.Encoding.Columns[0].Inputs() > 0 {
			t.Errorf("%s is a feature", name)
		}
	}
}

func TestNearCopiesOfPicturesStayTogether(t *testing.T) {
	write := func(dir string, from, to int) {
		for i := from; i < to; i++ {
			pixels, own := []byte("P5 16 16 255\n"), rand.New(rand.NewPCG(uint64(i), 3))
			for shared := rand.New(rand.NewPCG(uint64(i/3), 4)); len(pixels) < 13+256; {
				pixels = append(pixels, byte(shared.IntN(200)+10*(i%3)+own.IntN(6)))
			}
			path := filepath.Join(dir, fmt.Sprint(i/60), fmt.Sprintf("%03d.pgm", i))
			if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, pixels, 0o600)); err != nil {
				t.Fatal(err)
			}
		}
	}
	all, train, test := t.TempDir(), t.TempDir(), t.TempDir()
	write(all, 0, 120)
	if set := mustOpen(t, all, spec.Options{}, Earlier{}); straddles(set, func(row int) int { return row / 3 }) || !strings.Contains(fmt.Sprint(set.Notes), "80 of the 120") {
		t.Errorf("the notes are %q", set.Notes)
	}
	write(train, 0, 91)
	write(test, 91, 99)
	if set := mustOpen(t, train, spec.Options{Test: test}, Earlier{}); !slices.Equal(set.Seen, []int{0, 1}) {
		t.Errorf("the test pictures %v are taken as seen", set.Seen)
	}
}

func TestTheLatestRowsAreHeldOut(t *testing.T) {
	day := func(i int) int { return i * 37 % 100 }
	path := saveRows(t, "day,a,b,c,d,label\n", 300, func(i int) string {
		return fmt.Sprintf("%s,%s,%d", time.Date(2024, 1, 1+day(i), 0, 0, 0, 0, time.UTC).Format("02/01/2006"), noise(i), toss(i))
	})
	if set := mustOpen(t, path, spec.Options{Time: "day"}, Earlier{}); set.Test.Len() != 60 || straddles(set, func(row int) int { return day(row) / 80 }) {
		t.Errorf("%d test rows, and the notes %q", set.Test.Len(), set.Notes)
	}
	if set := mustOpen(t, path, spec.Options{}, Earlier{}); len(set.Dates.Times) != set.Train.Len() {
		t.Errorf("the dates are %v", set.Dates)
	}
	for options, want := range map[*spec.Options]string{{Time: "label", Label: "label"}: "is the label", {Group: "who"}: "--group: no column"} {
		if _, err := Open(path, *options, Earlier{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSeenRowsAreFound(t *testing.T) {
	rows := func(from, n int) string {
		return saveRows(t, "a,b,c,d,label\n", n, func(i int) string { return fmt.Sprintf("%s,%d", noise(from+i), toss(from+i)) })
	}
	if set := mustOpen(t, rows(0, 200), spec.Options{Test: rows(197, 50)}, Earlier{}); !slices.Equal(set.Seen, []int{0, 1, 2}) {
		t.Errorf("the test rows %v are taken as seen", set.Seen)
	}
	may := mustOpen(t, rows(0, 200), spec.Options{}, Earlier{})
	init := Earlier{Schema: &spec.Schema{Shape: may.Train.Shape, Classes: may.Classes, Encoding: may.Encoding}, InitSplit: may.Split}
	june := mustOpen(t, rows(0, 250), spec.Options{Seed: 9}, init)
	if june.Test.Len() != 50 || june.Seen != nil || slices.ContainsFunc(june.Split.Tested, may.Split.Trained.Has) {
		t.Errorf("%d test rows, of which %v are seen", june.Test.Len(), june.Seen)
	}
	init.InitSplit = mustOpen(t, rows(0, 200), spec.Options{NoHoldOut: true}, Earlier{}).Split
	if again := mustOpen(t, rows(0, 200), spec.Options{}, init); len(again.Seen) != 40 {
		t.Errorf("%d of the test rows are seen", len(again.Seen))
	}
}

func TestAColumnThatGivesTheLabelAwayIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		cell  func(i int) string
		leaks bool
	}{
		"a code":             {func(i int) string { return fmt.Sprint("c", 3*toss(i)+i%3) }, true},
		"an amount":          {func(i int) string { return fmt.Sprint(toss(i) * (100 + i)) }, true},
		"a gap":              {func(i int) string { return strings.Repeat(fmt.Sprint(i%50), toss(i)) }, true},
		"a strong predictor": {func(i int) string { return fmt.Sprint(toss(i)*90 + i*37%100) }, false},
	} {
		path := saveRows(t, "a,b,c,d,extra,label\n", 400, func(i int) string { return fmt.Sprintf("%s,%s,%d", noise(i), c.cell(i), toss(i)) })
		if notes := fmt.Sprint(mustOpen(t, path, spec.Options{}, Earlier{}).Notes); strings.Contains(notes, `read off column "extra" alone`) != c.leaks {
			t.Errorf("%s: %s", name, notes)
		}
	}
}

func TestAnOrderInTheFileIsFound(t *testing.T) {
	for name, c := range map[string]struct {
		label   func(i int) int
		ordered bool
	}{
		"spells of one label": {func(i int) int { return toss(i / 10) }, true},
		"shuffled":            {toss, false},
		"sorted by class":     {func(i int) int { return i / 200 }, false},
	} {
		path := saveRows(t, "a,b,c,d,label\n", 400, func(i int) string { return fmt.Sprintf("%s,%d", noise(i), c.label(i)) })
		if got := leak.FileOrder(mustOpen(t, path, spec.Options{}, Earlier{}).Train) != nil; got != c.ordered {
			t.Errorf("%s: ordered is %v", name, got)
		}
	}
}

func TestTheTestDataLeavesTheFoldsAlone(t *testing.T) {
	rows := func(n int, seed func(i int) int) string {
		return saveRows(t, "a,b,c,d,label\n", n, func(i int) string { return fmt.Sprintf("%s,%d", noise(seed(i)), toss(seed(i))) })
	}
	few, many := rows(300, func(i int) int { return i % 250 }), rows(300, func(i int) int { return i % 100 })
	alike, fresh := rows(100, func(i int) int { return 10 * i }), rows(100, func(i int) int { return 1000 + i })
	for paths, repeated := range map[[2]string]float64{{few, alike}: 1.0 / 3, {few, fresh}: 1.0 / 3, {many, many}: 0} {
		if set := mustOpen(t, paths[0], spec.Options{Test: paths[1]}, Earlier{}); set.Splitter.Groups == nil || set.Repeated != repeated {
			t.Errorf("%g of the rows repeat, and the notes are %q", set.Repeated, set.Notes)
		}
	}
}
