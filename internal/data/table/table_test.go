package table

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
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

func TestNumbersAsSpreadsheetsShowThem(t *testing.T) {
	none := math.Inf(1)
	for cell, want := range map[string][2]float64{ // with a decimal point, and with a decimal comma
		"1.5": {1.5, none}, "1,5": {none, 1.5}, "1,234": {1234, 1.234}, "1.234": {1.234, 1234}, "0,234": {none, 0.234},
		"1,234,567.5": {1234567.5, none}, "12,34,567": {1234567, none}, "1 234": {1234, 1234}, "1,5E-02": {none, 0.015},
		"7%": {0.07, 0.07}, "-$1,000.50": {-1000.5, none}, "3,5 €": {none, 3.5}, "(12)": {-12, -12}, "12-": {-12, -12}, "１．５": {1.5, none},
		"1,23,4": {none, none}, "1.2.3": {none, none}, "2024-01-02": {none, none}, "0x10": {none, none}, "1_000": {none, none}, "$": {none, none},
	} {
		for i, mark := range []byte(".,") {
			got, ok := parseNumber([]byte(cell), mark)
			if !ok {
				got = none
			}
			if got != want[i] {
				t.Errorf("%q with %q gives %v, want %v", cell, mark, got, want[i])
			}
		}
	}
}

func TestReadingAgreesWithPlainTwin(t *testing.T) {
	cells := rapid.StringMatching(`[-+$]?[0-9]{0,4}([.,][0-9]{0,3}){0,2}([eE]-?[0-9]{1,2})?%?`)
	rapid.Check(t, func(t *rapid.T) {
		for _, cell := range rapid.SliceOfN(cells, 20, 20).Draw(t, "cells") {
			kind, value := readingOf([]byte(cell))
			if wantKind, want := fullReading([]byte(cell)); kind != wantKind || value != want {
				t.Fatalf("%q gives %v and %v, want %v and %v", cell, kind, value, wantKind, want)
			}
		}
	})
}

func TestPagesHoldEveryCell(t *testing.T) {
	var c cells
	var want []string
	// The pages are of short cells, of none, and of more than 64 KiB.
	for row := range 3*pageRows + 2 {
		want = append(want, strings.Repeat(string(rune('a'+row%26)), []int{row % 3, 0, 70 + row%2, 1}[row/pageRows]))
		c.add([]byte(want[row]))
	}
	for range 4 {
		c.dropLast()
		want = want[:len(want)-1]
	}
	if c.len() != len(want) || c.bytes != len(strings.Join(want, "")) {
		t.Fatalf("%d cells of %d bytes", c.len(), c.bytes)
	}
	for row, cell := range want {
		if string(c.Cell(row)) != cell {
			t.Fatalf("row %d has %q, want %q", row, c.Cell(row), cell)
		}
	}
}

func TestProfileAheadCountsEachRowOnce(t *testing.T) {
	for _, rows := range []int{aheadRows - 1, 2*aheadRows + 5} {
		table, err := Parse(strings.NewReader("a,b,c\n"+strings.Repeat("x,1,2.5\n", rows)+"Total,9,\nMean,1,\n"), Options{}, new(input.Notes))
		if err != nil || table.Len() != rows || table.Columns[1].counts[eitherMark] != rows || table.Columns[1].largest != 1 {
			t.Errorf("%d rows give %+v, %v", rows, table.Columns[1].profile, err)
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
			table, err := Parse(strings.NewReader(text), Options{}, &notes)
			if err != nil {
				return "refused"
			}
			return fmt.Sprint(contentOf(table), table.lines, notes, table.Bad.Settle(false, nil))
		}
		if cut, whole := read(int(size)+1), read(len(text)+1); cut != whole {
			t.Fatalf("in pieces: %s\nwhole: %s", cut, whole)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"a,b,label\n1,x,0\n2,\"y\"\"\",1\nTotal,,\n", "Title\n\nsep=;\n1,5;(2);a\n3;4%;b\n", "# a b\n1 2\n3 4\n",
		"\"a\" \"y\"\n\"1\" 2 0\n\"2\" 3 1\n", "id|a|a|y|\n1|2|3|u|\n2|NA|4|v|\nSource: me\n",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		table, err := Parse(bytes.NewReader(text), Options{}, new(input.Notes))
		if err != nil {
			return
		}
		plan, err := table.Assign(Choices{})
		if err != nil {
			return
		}
		plan.Screen(func(int) bool { return true })
		labels, err := plan.Labels(nil)
		if err != nil {
			return
		}
		if len(labels.IDs) != table.Len() {
			t.Fatalf("%d labels for %d rows", len(labels.IDs), table.Len())
		}
		rows := labels.Readable()
		if _, err := plan.Learn(rows, "bins"); err != nil {
			return
		}
		// A table must match the encoding that was learnt from it, and give the same inputs.
		want, wantErr := plan.Encoder().Dense(rows)
		matched, err := table.Match(plan.Columns, Choices{})
		if err != nil || wantErr != nil {
			t.Fatal(err, wantErr)
		}
		if got, err := matched.Encoder().Dense(rows); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, %v, want %v", got, err, want)
		}
	})
}
