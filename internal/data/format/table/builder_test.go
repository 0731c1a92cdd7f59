package table

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

func contentOf(t *frame.Frame) (columns [][]string) {
	for _, c := range t.Columns {
		cells := []string{c.Name}
		for row := range t.Len() {
			cells = append(cells, string(c.Cell(row)))
		}
		columns = append(columns, cells)
	}
	return columns
}

func TestASheetIsReadAsItsCSV(t *testing.T) {
	for _, rows := range []int{5, sampleRows + 50} {
		text := "Harvest report,,,\n,,,\nmass,wood,label,\n"
		for i := range rows {
			text += fmt.Sprintf("%d.5,%s,%d,\n", i, []string{"oak", "", "élm"}[i%3], i%2)
		}
		text += "7,oak,1,late remark\n,,,\nTotal,,12,\n"
		var wantNotes, notes input.Notes
		want, _, err := Parse(strings.NewReader(text), Options{}, &wantNotes)
		if err != nil {
			t.Fatal(err)
		}
		b := NewSheet(Options{}, &notes)
		for i, line := range strings.Split(text, "\n") {
			if err := b.Add(i+1, bytes.Split([]byte(strings.TrimRight(line, ",")), []byte(","))); err != nil {
				t.Fatal(err)
			}
		}
		got, err := b.Table()
		if err != nil || got.Len() != rows+1 || !reflect.DeepEqual(contentOf(got), contentOf(want)) || !reflect.DeepEqual(notes, wantNotes) {
			t.Errorf("%d rows give %q and the notes %q, %v", rows, contentOf(got), notes, err)
		}
	}
}

func TestBuilderTakesLateColumnsAndBadRows(t *testing.T) {
	b := NewBuilder([]string{"a", "a"}, Options{Unit: "row"}, new(input.Notes))
	err := b.Add(1, [][]byte{[]byte("Total")})
	b.Reject(2, errors.New("it is cut"))
	err = errors.Join(err, b.Add(3, [][]byte{nil, []byte(" 2")}))
	got, endErr := b.Table()
	if want := [][]string{{"a", "Total", ""}, {"a.1", "", "2"}}; errors.Join(err, endErr) != nil || !reflect.DeepEqual(contentOf(got), want) {
		t.Fatalf("got %q, %v, %v", contentOf(got), err, endErr)
	}
	if err := got.Bad.Settle(false, nil); got.Number(1) != 3 || got.Place(1) != "row 3" || !strings.HasPrefix(fmt.Sprint(err), "row 2: it is cut") {
		t.Errorf("number %d, place %q, error %v", got.Number(1), got.Place(1), err)
	}
}
