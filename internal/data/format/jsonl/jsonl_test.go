package jsonl

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table/tabletest"
)

func read(text string) string {
	parsed, _, err := Read([]byte(text), nil, table.Options{}, new(input.Notes))
	return tabletest.Show(parsed, err)
}

func TestRecords(t *testing.T) {
	for text, want := range map[string]string{
		"{\"a\":1,\"c\":3}\r\n\r\n{\"a\":4,\"b\":5,\"c\":6}\r\n":   "a|b|c\n1||3\n4|5|6",
		"{\"a\":1,\"b\":2},\n{\"b\":3,\"a\":4}":                    "a|b\n1|2\n4|3",
		`[{"a":null,"z":1},{"a":{"b":{"c":true}},"z":2}]`:          "a.b.c|z\n|1\nTrue|2",
		`{"a":NaN,"b":-Infinity,"c":"Infinity","\u00e9":1.50e+30}`: "a|b|c|é\n||Infinity|1.50e+30",
		`{"m":[[1,2],[null,4]],"w":["x","y"],"e":[]}`:              "m.0|m.1|m.2|m.3|w\n1|2||4|x y",
		`{"items":[{"n":1,"s":"a"},{"n":2,"s":"b"}]}`:              "items.n.0|items.n.1|items.s\n1|2|a b",
		"{\n \"a\": \"}\\\"\"\n}\n{\n \"a\": 2\n}\n":               "a\n}\"\n2",
		"```json\n// one\n[{\"a\": \"#\"}]\n```":                   "a\n#",
		`[{"a":NaN,"b":"NaN,]"},{"a":1,"b":2,},]`:                  "a|b\n|NaN,]\n1|2",
		`{"a":1,"a":2}`: "a\n2",
	} {
		if got := read(text); got != want || !Is([]byte(text)) {
			t.Errorf("%s gives %q, want %q", text, got, want)
		}
	}
}

func TestFaults(t *testing.T) {
	var ownKeys strings.Builder
	for i := range 30_000 {
		fmt.Fprintf(&ownKeys, "{\"%d\":1}\n", i)
	}
	deep := func(n int) string { return `{"a":` + strings.Repeat("[", n) + strings.Repeat("]", n) + "}" }
	for text, want := range map[string]string{
		"{\"a\":\n{\"a\":1}\n":       "line 1: the record is not valid JSON: unexpected end",
		"{\"a\":1}\n{'a':1}\n":       "line 2: the record is not valid JSON: invalid character",
		"{\"a\":1}\n[1]\n":           `line 2: "[1]" is not a record`,
		"{\n\"a\":1}\n\n{\n\"a\":x}": "record 2 is not valid JSON",
		`[{"a":1},{"a":2}`:           "never closed",
		`[{"a":1}] [{"a":2}]`:        "goes on after",
		deep(100):                    "limit of 64 levels",
		deep(1_000_000):              "exceeded max depth",
		`{"a":"` + strings.Repeat("x", maxRecord) + `"}`: "limit of 8 MiB",
		`{"` + deep(maxName)[5:] + `":1}`:                "limit of 1024 bytes",
		ownKeys.String():                                 "expands more than the limit",
	} {
		if got := read(text); !strings.Contains(got, want) {
			t.Errorf("%.50q gives %.200q, want %q", text, got, want)
		}
	}
}

func TestEveryLayoutGivesOneTable(t *testing.T) {
	record := rapid.MapOfN(rapid.StringOfN(rapid.RuneFrom([]rune(`ab{"\,]é`)), 1, 2, -1), rapid.StringOf(rapid.RuneFrom([]rune("x}[\"\\\n,"))), 1, 4)
	rapid.Check(t, func(t *rapid.T) {
		records := rapid.SliceOfN(record, 1, 4).Draw(t, "records")
		var lines, spread string
		for _, r := range records {
			line, _ := json.Marshal(r)
			indented, _ := json.MarshalIndent(r, "", " ")
			lines, spread = lines+string(line)+"\n", spread+string(indented)
		}
		array, _ := json.MarshalIndent(records, "", "\t")
		if want := read(lines); strings.Contains(want, "record") || read(string(array)) != want || read(spread) != want {
			t.Fatalf("as lines %q, as an array %q, and indented %q", want, read(string(array)), read(spread))
		}
	})
}

func FuzzRead(f *testing.F) {
	f.Add("{\"a\":{\"b\":[1,\"x\",null]},\"c\":NaN}\n{\"c\":\"2024-01-02T00:00:00.000\",\"a\":2}")
	f.Add(`[{"a":[{"b":Infinity}]},{"":{"":true}}]`)
	f.Fuzz(func(t *testing.T, text string) {
		parsed, _, err := Read([]byte(text), []string{"a", "c"}, table.Options{}, new(input.Notes))
		tabletest.CheckSound(t, parsed, err)
	})
}
