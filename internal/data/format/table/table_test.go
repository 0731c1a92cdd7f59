package table

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

func scanAll(text string, separator byte) (rows [][]string, err error) {
	s := newScanner(newStream(strings.NewReader(text)), Options{Separator: separator})
	for {
		r, err := s.next(nil)
		if r.cells == nil {
			return rows, err
		}
		var row []string
		for _, cell := range r.cells {
			row = append(row, string(cell))
		}
		rows = append(rows, row)
	}
}

func TestScannerReadsWhatEncodingCSVWrites(t *testing.T) {
	cell := rapid.StringMatching(`[a"=\\,;]([a"\\,; \n]*[a"\\,;])?`)
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.SliceOfN(rapid.SliceOfN(cell, 1, 4), 1, 4).Draw(t, "rows")
		var text bytes.Buffer
		w := csv.NewWriter(&text)
		w.Comma, w.UseCRLF = rapid.SampledFrom([]rune(",;\t")).Draw(t, "separator"), rapid.Bool().Draw(t, "CRLF")
		if err := w.WriteAll(want); err != nil {
			t.Fatal(err)
		}
		if got, err := scanAll(text.String(), byte(w.Comma)); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%q gives %q, %v", text.String(), got, err)
		}
	})
}

func TestScannerTakesLooseQuotes(t *testing.T) {
	got, err := scanAll(`12" pipe, "a" ,"say \"hi\"",="007"`, ',')
	if want := [][]string{{`12" pipe`, "a", `say "hi"`, "007"}}; err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	// The second quote must not be taken to close the first, and swallow the rows between.
	got, err = scanAll("a,b\n\"c,d\ne,f\n\"g\",h\n", ',')
	if want := [][]string{{"a", "b"}, {`"c`, "d"}, {"e", "f"}, {"g", "h"}}; err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestProfileAheadCountsEachRowOnce(t *testing.T) {
	for _, rows := range []int{8<<10 - 1, 16<<10 + 5} {
		table, _, err := Parse(strings.NewReader("a,b,c\n"+strings.Repeat("x,1,2.5\n", rows)+"Total,9,\nMean,1,\n"), Options{}, new(input.Notes))
		if err != nil || table.Len() != rows || table.Columns[1].Numbers() != rows || table.Columns[1].Largest() != 1 {
			t.Errorf("%d rows give %+v, %v", rows, table.Columns[1].Numbers(), err)
		}
	}
}

// FuzzPieces checks that a table does not depend on where its text is cut as it is read.
func FuzzPieces(f *testing.F) {
	for _, seed := range []string{"a,b\n\"x\ny\",1\n\"z,2\nw,3\n", "1\t\"a\tx\n2\tb\"\ty\r\n3\t\tc\tx\n4\td\ty\x1a", "caf\xe9;1\n\n\"t\"\"\";2"} {
		f.Add(seed, uint8(2))
	}
	f.Fuzz(func(t *testing.T, text string, size uint8) {
		defer func(size int) { pieceSize = size }(pieceSize)
		read := func(size int) string {
			var notes input.Notes
			pieceSize = size
			table, _, err := Parse(strings.NewReader(text), Options{}, &notes)
			if err != nil {
				return "refused"
			}
			return fmt.Sprint(contentOf(table), table.Line(table.Len()-1), notes, table.Bad.Settle(false, nil))
		}
		if cut, whole := read(int(size)+1), read(len(text)+1); cut != whole {
			t.Fatalf("in pieces: %s\nwhole: %s", cut, whole)
		}
	})
}
