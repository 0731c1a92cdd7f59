package xlsx

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table"
	"github.com/trish-gpu/trish-gpu/internal/data/format/table/tabletest"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// bookOf returns a workbook, stored without compression, whose sheets S1, S2 and so on have these rows.
// Style 1 shows a date, 2 a time, and 3 a whole percentage.
func bookOf(t testing.TB, sheets ...string) []byte {
	const main, office = `xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`, "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	const links = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">%s</Relationships>`
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	add := func(name, text string) {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		if err == nil {
			_, err = io.WriteString(part, text)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	var list, targets string
	for i, rows := range sheets {
		list += fmt.Sprintf(`<sheet name="S%d" sheetId="%[1]d" r:id="r%[1]d"/>`, i+1)
		targets += fmt.Sprintf(`<Relationship Id="r%d" Type="%s/worksheet" Target="worksheets/sheet%[1]d.xml"/>`, i+1, office)
		add(fmt.Sprintf("xl/worksheets/sheet%d.xml", i+1), `<worksheet `+main+`><dimension ref="A1:XFD1000000000"/><sheetData>`+rows+`</sheetData></worksheet>`)
	}
	add("_rels/.rels", fmt.Sprintf(links, `<Relationship Id="r" Type="`+office+`/officeDocument" Target="xl/workbook.xml"/>`))
	add("xl/workbook.xml", `<workbook `+main+` xmlns:r="`+office+`"><sheets>`+list+`</sheets></workbook>`)
	add("xl/_rels/workbook.xml.rels", fmt.Sprintf(links, targets))
	add("xl/styles.xml", `<styleSheet `+main+`><cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="20"/><xf numFmtId="9"/></cellXfs></styleSheet>`)
	add("xl/sharedStrings.xml", `<sst `+main+`><si><r><t>ri</t></r><r><t>ch</t></r></si></sst>`)
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return content.Bytes()
}

func rowOf(texts ...string) string {
	return `<row><c t="str"><v>` + strings.Join(texts, `</v></c><c t="str"><v>`) + `</v></c></row>`
}

func readBook(t testing.TB, content []byte, notes *input.Notes, names ...string) (*frame.Frame, error) {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	parsed, _, err := Read(content, archive, "", table.Options{Header: "yes", Names: names}, notes)
	return parsed, err
}

func TestCells(t *testing.T) {
	for cell, want := range map[string]string{
		`<c s="3"><v>0.30000000000000004</v></c>`:        "0.30000000000000004",
		`<c s="1"><v>45351</v></c>`:                      "2024-02-29",
		`<c s="1"><v>45351.333333333328</v></c>`:         "2024-02-29 08:00:00",
		`<c s="1"><v>1</v></c>`:                          "1900-01-01",
		`<c s="1"><v>1e9</v></c>`:                        "1e9",
		`<c s="1" t="str"><v>45351</v></c>`:              "45351",
		`<c t="d"><v>2024-02-29T00:00:00</v></c>`:        "2024-02-29",
		`<c s="2"><v>0.75</v></c>`:                       "18:00:00",
		`<c t="b"><f>1=2</f><v>0</v></c>`:                "False",
		`<c t="e"><f>1/0</f><v>#DIV/0!</v></c>`:          "#DIV/0!",
		`<c><f>A2*2</f><v>14</v></c>`:                    "14",
		`<c><f>A2*2</f><v/></c>`:                         "",
		`<c t="s"><v>0</v></c>`:                          "rich",
		`<c t="inlineStr"><is><t>é &amp; e</t></is></c>`: "é & e",
	} {
		var notes input.Notes
		got := tabletest.Show(readBook(t, bookOf(t, rowOf("a", "b", "c")+`<row r="3"><c><v>7</v></c>`+cell+`<c r="C3"><v>8</v></c></row>`), &notes))
		if got != "a|b|c\n7|"+want+"|8" || strings.Contains(fmt.Sprint(notes), "1 formula with no stored value (first: cell B3)") != (want == "") {
			t.Errorf("%s gives %q, with the notes %q", cell, got, notes)
		}
	}
}

func TestAMergedCellStandsInEachOfItsRows(t *testing.T) {
	rows := rowOf("Our survey") + rowOf("") + rowOf("kind", "size", "") + rowOf("", "width", "depth") +
		rowOf("a", "1", "2") + rowOf("", "3", "4") + rowOf("b", "5", "6") + rowOf("") + rowOf("", "7", "8")
	merged := `</sheetData><mergeCells><mergeCell ref="A1:C2"/><mergeCell ref="A3:A4"/><mergeCell ref="B3:C3"/>` +
		`<mergeCell ref="A5:A6"/><mergeCell ref="A7:A8"/><mergeCell ref="B7:B8"/><mergeCell ref="?"/></mergeCells><sheetData>`
	if got := tabletest.Show(readBook(t, bookOf(t, rows+merged), new(input.Notes))); got != "kind|width|depth\na|1|2\na|3|4\nb|5|6\n|7|8" {
		t.Errorf("got %q", got)
	}
}

func TestCustomFormats(t *testing.T) {
	for want, formats := range map[kind][]string{
		plain: {"General", "0.00E+00", `0.0" days"`, `[Red]0\d`, `_($* #,##0.00_)`, "[h]:mm", "@", `0.0\ "mm"`, "Standard", "0 days"},
		date:  {"yyyy-mm-dd", `[$-407]DD\.MM\.YY;@`, "mmm", "d/m h:mm AM/PM", "yyyy-mm-dd hh:mm:ss.000"},
		clock: {"h:mm AM/PM", "mm:ss.0"},
	} {
		for _, format := range formats {
			if got := customKind(format); got != want {
				t.Errorf("%s is of kind %d, want %d", format, got, want)
			}
		}
	}
}

func TestChoiceAmongSheets(t *testing.T) {
	small, large := rowOf("x", "y")+rowOf("1", "2"), rowOf("a", "b")+strings.Repeat(rowOf("x", "4"), 2)
	content := bookOf(t, strings.Repeat(rowOf("prose"), 20), small, "", large)
	var notes input.Notes
	if got := tabletest.Show(readBook(t, content, &notes)); got != "a|b\nx|4\nx|4" || !strings.Contains(fmt.Sprint(notes), `read, "S4", and not "S2"`) {
		t.Errorf("got %q, with the notes %q", got, notes)
	}
	if got := tabletest.Show(readBook(t, content, &notes, "X", "y")); got != "x|y\n1|2" {
		t.Errorf("with names to look for: %q", got)
	}
}

func TestTheSheetForTrainingComesBeforeALargerOne(t *testing.T) {
	w := &workbook{sheets: []*sheet{{name: "test", filled: 9}, {name: "Training", filled: 4}}}
	if got := w.best(w.sheets, nil, new(input.Notes)); got.name != "Training" {
		t.Errorf("got %q", got.name)
	}
}

func TestFaults(t *testing.T) {
	rows := rowOf("a", "b") + rowOf("1", "2")
	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	if _, err := archive.CreateRaw(&zip.FileHeader{Name: workbookPart, Method: zip.Deflate, UncompressedSize64: 1 << 30}); err != nil || archive.Close() != nil {
		t.Fatal(err)
	}
	for want, content := range map[string][]byte{
		"over the limit of 1048576":  bookOf(t, rows+`<row r="1000000000"/>`),
		"past the limit of 16384":    bookOf(t, rows+`<row><c r="ZZZZ3"/></row>`),
		"out of order":               bookOf(t, rows+`<row r="1"/>`),
		"XML syntax error":           bookOf(t, rows+rowOf("&")+rows),
		"text that the workbook lac": bookOf(t, rows+`<row><c t="s"><v>1</v></c></row>`),
		"closed by </sheetData>":     bookOf(t, strings.Repeat("<a>", 100_000)),
		"no sheet has a value":       bookOf(t, "", ""),
		"checksum":                   bytes.Replace(bookOf(t, rows), []byte("<v>2"), []byte("<v>3"), 1),
		"as a table, the file expan": bookOf(t, strings.Repeat(`<row><c r="XFD1"><v>1</v></c></row>`, 3000)),
		"the data expands more":      bomb.Bytes(),
	} {
		if got := tabletest.Show(readBook(t, content, new(input.Notes))); !strings.Contains(got, want) {
			t.Errorf("got %.200q, want %q", got, want)
		}
	}
}

func FuzzSheet(f *testing.F) {
	f.Add(rowOf("a", "b") + `<row r="3"><c r="B3" s="1"><f>1</f><v>45351</v></c><c t="b"><v>1</v></c><c t="s"><v>0</v></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) {
		parsed, err := readBook(t, bookOf(t, rows, rowOf("c")), new(input.Notes), "a")
		tabletest.CheckSound(t, parsed, err)
	})
}
