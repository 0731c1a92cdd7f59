package frame

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

func columnOf(t *testing.T, values ...Value) *Column {
	t.Helper()
	f := New(1, []string{"a"}, Options{Missing: []string{"-999"}}, new(input.Notes))
	for i, v := range values {
		if err := f.AddValues(i+1, []Value{v}); err != nil {
			t.Fatal(err)
		}
	}
	f.Close(1)
	return f.Columns[0]
}

func TestAColumnTakesTheKindOfItsValues(t *testing.T) {
	day := time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		values []Value
		kind   Kind
		cells  string
	}{
		{[]Value{{}, Int(3), Float32(0.1), Int(-999), Number(math.Inf(1))}, NumberKind, "|3|0.1||inf"},
		{[]Value{Time(day), {}, Time(day.Add(time.Hour))}, TimeKind, "2024-03-01 00:00:00||2024-03-01 01:00:00"},
		{[]Value{Int(1), Int(1<<53 + 1), Bool(true)}, TextKind, "1|9007199254740993|True"},
		{[]Value{{}, PictureBytes([]byte("P1"), "a.pbm")}, PictureKind, "|a.pbm"},
	} {
		column := columnOf(t, c.values...)
		var cells []string
		for row := range column.Len() {
			cells = append(cells, string(column.Cell(row)))
		}
		if got := strings.Join(cells, "|"); got != c.cells || column.Kind != c.kind {
			t.Errorf("got %q of kind %d, want %q of kind %d", got, column.Kind, c.cells, c.kind)
		}
	}
	if x, err := columnOf(t, Float32(0.1)).Number(0); x != 0.1 || err != nil {
		t.Errorf("got %v, %v", x, err)
	}
}

func TestParseTime(t *testing.T) {
	for cell, want := range map[string]string{
		"2024-03-01": "2024-03-01T00:00:00Z", "2024-03": "2024-03-01T00:00:00Z", "2024/3/1 7:05": "2024-03-01T07:05:00Z",
		"01.03.24": "2024-03-01T00:00:00Z", "1/3/69 1:02:03 pm": "1969-03-01T13:02:03Z", "1-Mar-2024": "2024-03-01T00:00:00Z",
		"March 1, 2024": "2024-03-01T00:00:00Z", "12:30": "1970-01-01T12:30:00Z", "2024-03-01T10:00:00.5+02:00": "2024-03-01T10:00:00.5+02:00",
		"31/02/2024": "", "1.2.10": "", "10 11 12": "", "2024": "", "2024.03": "", "Mayor 1 2024": "", "2024-03-01 x": "", "": "",
	} {
		if got, ok := ParseTime([]byte(cell), DayFirst); ok != (want != "") || ok && got.Format(time.RFC3339Nano) != want {
			t.Errorf("%q gives %v, %v, want %q", cell, got, ok, want)
		}
	}
}

func TestTheWholeColumnDecidesTheOrderOfDates(t *testing.T) {
	for cells, want := range map[string]string{
		"01/02/2024 13/02/2024 NA": "day-first true true", "01/02/2024 02/13/2024": "month-first true true", "2024-01-02": "day-first true true",
		"01/02/2024": "month-first false true", "01.02.2024": "day-first false true", "13/02/2024 02/13/2024 14/02/2024": "day-first true true",
	} {
		var values []Value
		for cell := range strings.FieldsSeq(cells) {
			values = append(values, Text([]byte(cell)))
		}
		order, isSure, ok := columnOf(t, values...).Dates()
		if got := fmt.Sprintf("%s %v %v", order, isSure, ok); got != want {
			t.Errorf("%s gives %s, want %s", cells, got, want)
		}
	}
}

func TestKeptNumbersAreThoseOfTheText(t *testing.T) {
	spellings := []string{"12.25", "-0.0000", "1e-300", "$1,234.50", "NA", "1.234", "(12.5)", "7.5%", "1,234", "12345"}
	var values []Value
	for row := range 2*pageRows + 5 {
		values = append(values, Text([]byte(spellings[row%len(spellings)])))
	}
	c := columnOf(t, values...)
	if err := c.frame.SettleMarks([]*Column{c}); err != nil || c.parsed[1] == nil {
		t.Fatal("no numbers are kept", err)
	}
	plain := *c
	plain.parsed = nil
	for row := range c.Len() {
		got, err := c.Number(row)
		if want, _ := plain.Number(row); err != nil || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s gives %v, %v, want %v", c.Cell(row), got, err, want)
		}
	}
}
