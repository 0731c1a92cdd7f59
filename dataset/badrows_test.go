package dataset

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// edited returns a table of 30 rows with this separator, in which some rows are replaced.
func edited(separator string, rows map[int]string) string {
	return strings.ReplaceAll(generated("width|remark|label", 30, func(i int) string {
		if row, ok := rows[i]; ok {
			return row
		}
		return fmt.Sprintf("%d.5|%s|%s", i, []string{"worn", "fine", "new"}[i%3], []string{"keep", "sell"}[i%2])
	}), "|", separator)
}

func TestStrayQuotesLoseNoRow(t *testing.T) {
	for name, rows := range map[string]map[int]string{
		"never closed":          {4: `4.5|"as new|keep`},
		"closed rows below":     {4: `4.5|"as new|keep`, 17: `17.5|length 12"|sell`},
		"closed in the next":    {4: `4.5|"as new|keep`, 5: `5.5|length 12"|sell`},
		"closed in the last":    {0: `0.5|"as new|keep`, 29: `29.5|length 12"|sell`},
		"closed in another one": {4: `4.5|"as new|keep`, 9: `9.5|fine|sell"`},
		"in the last row":       {29: `29.5|"as new|sell`},
		"a quotation":           {4: `4.5|"antique" says he|keep`, 6: `6.5|"rare" too|keep`},
	} {
		for _, separator := range []string{"\t", ","} {
			set := openWhole(t, edited(separator, rows), Options{})
			if wantNote(t, set.Notes, "stray quote"); set.Train.Len() != 30 {
				t.Errorf("%s, %q: %d rows", name, separator, set.Train.Len())
			}
		}
	}
	for _, row := range []string{"4.5|\"two\nlines| in all\"|keep", "4.5|\"a| b\nc| d\"|keep"} {
		if set := openWhole(t, edited(",", map[int]string{4: row}), Options{}); set.Train.Len() != 30 || strings.Contains(fmt.Sprint(set.Notes), "stray quote is") {
			t.Errorf("%q gives %d rows and %q", row, set.Train.Len(), set.Notes)
		}
	}
}

func TestDoubledTabs(t *testing.T) {
	plain := edited("\t", nil)
	for name, content := range map[string]string{
		"a few":      edited("\t", map[int]string{0: "0.5||worn|keep", 7: "7.5||fine|||sell"}),
		"most":       strings.NewReplacer("new\t", "new\t\t", "fine\t", "fine\t\t").Replace(plain),
		"the header": strings.Replace(plain, "\t", "\t\t", 1),
	} {
		wantSameData(t, name, openWhole(t, content, Options{}), openWhole(t, plain, Options{}))
	}
	// Beside a missing value, nothing tells which tab is doubled.
	_, err := Open(saved(t, edited("\t", map[int]string{7: "7.5|||sell"})), Options{})
	wantMessage(t, err, "line 9", "4 cells")
}

func TestHeaderThatLacksItsFirstName(t *testing.T) {
	rows := generated("", 120, func(i int) string { return fmt.Sprintf("%c,%d.5,0.%d", 'A'+i%24, i, i%7) })
	set := openWhole(t, ";;; from the lab\n\nWIDTH,NOISE\n\n"+rows, Options{})
	wantSameData(t, "", set, openWhole(t, "label,WIDTH,NOISE\n"+rows, Options{}))
	if wantNote(t, set.Notes, "one name short"); set.Encoding.Columns[1].Name != "WIDTH" {
		t.Errorf("columns %+v", set.Encoding.Columns)
	}
}

func TestAReportsFieldsAboveTheHeader(t *testing.T) {
	plain := edited(",", nil)
	set := openWhole(t, "Author:,Ann,\nRows:,30,\n,,Page 1\n"+plain, Options{})
	wantSameData(t, "", set, openWhole(t, plain, Options{}))
	wantNote(t, set.Notes, "Skipped 3 lines above the table")
}

func TestBadRowsAreNamedOrSkipped(t *testing.T) {
	table := strings.SplitAfter(edited(",", nil), "\n")
	sparse := strings.SplitAfter(generated("# rows", 30, func(i int) string { return fmt.Sprintf("%d 1:%d.5 2:1", i%2, i) }), "\n")
	for _, c := range []struct{ lines, faults []string }{
		{table, []string{"1.5,keep", "q,worn,odd", "1,2,3,4", "1e39,new,keep", "2.5", "\"1,5\",new,sell", "4;5,new,sell"}},
		{sparse, []string{"1 1:x 9:1", "1,0 1:1", "0 1:1 7", "1 1:1e39", "0 0:1 -1:1", "1 1:", "0 99999999999:1"}},
	} {
		damaged := slices.Clone(c.lines)
		for i, fault := range c.faults {
			damaged = slices.Insert(damaged, 1+3*i, fault+"\n")
		}
		path := saved(t, strings.Join(damaged, ""))
		_, err := Open(path, Options{})
		wantMessage(t, err, "7 rows can't be read; --skip-bad", "\n  line 2", "\n  line 5", "\n  line 14", "\n  and 2 more")

		skip := Options{SkipBad: true, Seed: 2}
		set := mustOpen(t, path, skip)
		wantSameData(t, c.faults[0], set, mustOpen(t, saved(t, strings.Join(c.lines, "")), skip))
		wantNote(t, set.Notes, "Left out 7 rows that can't be read: line 2")
		for _, read := range []func(string, Schema, Options) (*Samples, error){ReadInputs, ReadLabelled} {
			got, err := read(path, schemaOf(set), skip)
			if err != nil || got.Len() != 30 || !slices.Equal(got.Names[:3], []string{"2", "3", "5"}) || got.Names[29] != "37" {
				t.Errorf("got %+v, %v", got, err)
			}
		}
		if got := mustOpen(t, path, Options{SkipBad: true, Test: path}).Test.Len(); got != 30 {
			t.Errorf("%d test rows", got)
		}
	}
	if got := openWhole(t, edited(",", map[int]string{4: "q|new|"}), Options{}).Train.Len(); got != 29 {
		t.Errorf("a bad cell in a row with no label leaves %d", got)
	}
	_, err := Open(saved(t, "1 1:x\n0 1:y\n"), Options{SkipBad: true})
	wantMessage(t, err, "nothing is left", "line 2")
	if set := openWhole(t, "1.5,a\n1.5,2,a\n2.5,3,b\n3.5,1,b\n", Options{SkipBad: true}); set.Train.Len() != 3 {
		t.Errorf("a bad first row leaves %d", set.Train.Len())
	}
}
