package frame

import (
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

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
		if string(c.at(row)) != cell {
			t.Fatalf("row %d has %q, want %q", row, c.at(row), cell)
		}
	}
}
