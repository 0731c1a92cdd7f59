package arff

import (
	"fmt"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table/tabletest"
)

const header = "% about\r\n@Relation r\r\n\r\n@attribute 'the size'\tREAL [0,9]\r\n@attribute kind{ b , 'a,1', \"c d\"} % two\r\n@attribute note string\r\n@DATA\r\n"

func read(text string) string {
	parsed, _, err := Read([]byte(text), table.Options{}, new(input.Notes))
	return tabletest.Show(parsed, err)
}

func TestRows(t *testing.T) {
	for row, want := range map[string]string{
		`1,b,x`:                      `1|b|x`,
		` 1 , 'a,1' , "5% \"of\"" `:  `1|a,1|5% "of"`,
		`1 b 'C:\dir, it\'s' % a, b`: `1|b|C:\dir, it's`,
		`1,c d,two words`:            `1|c d|two words`,
		`?,?,?`:                      `||`,
		`1,,`:                        `1||`,
		`1,b,x,{2.5}`:                `1|b|x`,
		`{}`:                         `0|b|`,
		`{0 ?, 2 '}'}, {3}`:          `|b|}`,
		`{1 "c d",0 7}`:              `7|c d|`,
	} {
		if got := read(header + "% none\n" + row + "\r\n"); got != "the size|kind|note\n"+want {
			t.Errorf("%s gives %q", row, got)
		}
	}
}

func TestFaults(t *testing.T) {
	var wide strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&wide, "@attribute a%d real\n", i)
	}
	for text, want := range map[string]string{
		header + "1,b":                "line 8: the row has 2 values, and the header declares 3",
		header + "1,z,x":              `"z" is not among the values of the attribute "kind"`,
		header + "1,b,'x":             "never closed",
		header + "1,b,{x}":            "needs quotes",
		header + "{3 1}":              "from 0 to 2",
		header + "{0 1":               "closing brace",
		header + "{0}":                "no value",
		header:                        "no rows",
		"@relation r\n@data":          "no @attribute",
		"@attribute a real":           "no @data",
		"@attribute a {b\n@data":      "closing brace",
		"@attribute a relational\n":   "line 1: the attribute \"a\" is relational",
		"@attribute a b c\n":          `has the type "b"`,
		"@attribute a real\n1\n@data": `line 2: "1" is not @relation`,
		wide.String() + "@data\n" + strings.Repeat("{}\n", 100_000): "expands more than the limit",
	} {
		if got := read(text); !strings.Contains(got, want) {
			t.Errorf("%.200q gives %.200q, want %q", text, got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(header + "1,b,'x\\''\n{0 1,1 'a,1'},{2}\n")
	f.Fuzz(func(t *testing.T, text string) {
		parsed, _, err := Read([]byte(text), table.Options{}, new(input.Notes))
		tabletest.CheckSound(t, parsed, err)
	})
}
