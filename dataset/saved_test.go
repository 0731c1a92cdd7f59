package dataset

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

// sheet is a table on its way to a file.
type sheet struct {
	header             []string
	rows               [][]string
	separator, lineEnd string
	above, below       []string
	quote              bool
	finish             func(string) string
}

func newSheet(rows int) *sheet {
	random := rand.New(rand.NewPCG(1, 2))
	s := &sheet{header: []string{"length", "income", "city", "depth", "kind"}, separator: ",", lineEnd: "\n"}
	for i := range rows {
		s.rows = append(s.rows, []string{
			fmt.Sprintf("%.2f", 5+random.NormFloat64()), fmt.Sprintf("%d.5", 1000+random.IntN(90000)),
			[]string{"Zürich", "New York"}[i/2%2], fmt.Sprintf("%.3f", 2*random.NormFloat64()), []string{"café", "tea"}[i%2],
		})
	}
	s.rows[3][3] = ""
	return s
}

func (s *sheet) eachCell(change func(string) string) {
	for _, row := range s.rows {
		for i := range row {
			row[i] = change(row[i])
		}
	}
}

func (s *sheet) prepend(name string, cell func(row int) string) {
	if s.header != nil {
		s.header = slices.Insert(s.header, 0, name)
	}
	for i := range s.rows {
		s.rows[i] = slices.Insert(s.rows[i], 0, cell(i))
	}
}

func (s *sheet) String() string {
	lines := slices.Clone(s.above)
	for _, row := range append([][]string{s.header}, s.rows...) {
		if row == nil {
			continue
		}
		cells := slices.Clone(row)
		for i, cell := range cells {
			if s.quote || strings.Contains(cell, s.separator) || cell == "" && s.separator == " " {
				cells[i] = `"` + cell + `"`
			}
		}
		lines = append(lines, strings.Join(cells, s.separator))
	}
	text := strings.Join(append(lines, s.below...), s.lineEnd) + s.lineEnd
	if s.finish != nil {
		return s.finish(text)
	}
	return text
}

func (s *sheet) emptyRow() string { return strings.Repeat(s.separator, len(s.rows[0])-1) }

func encodedAs(t *testing.T, e encoding.Encoding) func(*sheet) {
	return func(s *sheet) {
		s.finish = func(text string) string {
			encoded, err := e.NewEncoder().String(text)
			if err != nil {
				t.Fatal(err)
			}
			return encoded
		}
	}
}

func respelled(old, replacement string) func(*sheet) {
	return func(s *sheet) {
		s.eachCell(func(cell string) string { return strings.Replace(cell, old, replacement, 1) })
	}
}

func gapAs(text string) func(*sheet) { return func(s *sheet) { s.rows[3][3] = text } }

func grouped(group, mark string) func(*sheet) {
	return func(s *sheet) {
		respelled(".", mark)(s)
		for _, row := range s.rows {
			row[1] = row[1][:len(row[1])-5] + group + row[1][len(row[1])-5:]
		}
	}
}

// Every way of saving a table must give the network the same numbers, and so the same model.
func TestTableSavedInEveryWay(t *testing.T) {
	ways := map[string]func(*sheet){
		"plain":              func(*sheet) {},
		"decimal commas":     respelled(".", ","),
		"thousands, English": grouped(",", "."),
		"thousands, German":  grouped(".", ","),
		"thousands, French":  grouped("\u202f", ","),
		"thousands, Swiss":   grouped("'", "."),
		"typographic minus":  respelled("-", "−"),
		"quoted":             func(s *sheet) { s.quote = true },
		"padded":             func(s *sheet) { s.eachCell(func(cell string) string { return " " + cell + "  " }) },
		"decomposed accents": func(s *sheet) { s.finish = norm.NFD.String },
		"CRLF":               func(s *sheet) { s.lineEnd = "\r\n" },
		"CR":                 func(s *sheet) { s.lineEnd = "\r" },
		"CR CR LF":           func(s *sheet) { s.lineEnd = "\r\r\n" },
		"no last line end":   func(s *sheet) { s.finish = func(text string) string { return text[:len(text)-1] } },
		"blank lines":        func(s *sheet) { s.lineEnd = "\n\n" },
		"empty rows":         func(s *sheet) { s.lineEnd = "\n" + s.emptyRow() + "\n" },
		"trailing separator": func(s *sheet) { s.lineEnd = s.separator + "\n" },
		"BOM":                encodedAs(t, unicode.UTF8BOM),
		"UTF-16LE":           encodedAs(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":           encodedAs(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"title":              func(s *sheet) { s.above = []string{"Field survey", ""} },
		"title with a comma": func(s *sheet) { s.above = []string{"Field survey, spring 2024"} },
		"title with a year":  func(s *sheet) { s.above = []string{"2024 field survey"} },
		"title of one word":  func(s *sheet) { s.above = []string{"Survey"} },
		"padded title":       func(s *sheet) { s.above = []string{"Field survey" + s.emptyRow(), s.emptyRow()} },
		"title and date":     func(s *sheet) { s.above = []string{"Survey", "Exported:" + s.separator + "2024-03-01", ""} },
		"comments":           func(s *sheet) { s.above, s.below = []string{"# by a script", "# v2"}, []string{"# end"} },
		"sep line":           func(s *sheet) { s.above = []string{"sep=" + s.separator} },
		"footer":             func(s *sheet) { s.below = []string{"", "Source: our survey"} },
		"padded footer":      func(s *sheet) { s.below = []string{"Source: survey" + s.emptyRow()} },
		"totals":             func(s *sheet) { s.below = []string{"Total" + s.separator + "9" + s.emptyRow()[1:]} },
		"NA":                 gapAs("NA"),
		"question mark":      gapAs("?"),
		"dash":               gapAs("-"),
		"index":              func(s *sheet) { s.prepend("", func(row int) string { return fmt.Sprint(row) }) },
		"counting id":        func(s *sheet) { s.prepend("PassengerId", func(row int) string { return fmt.Sprint(892 + row) }) },
		"text id":            func(s *sheet) { s.prepend("sample", func(row int) string { return fmt.Sprintf("S-%x", 77*row) }) },
		"empty first column": func(s *sheet) { s.prepend("", func(int) string { return "" }) },
		"constant column":    func(s *sheet) { s.prepend("year", func(int) string { return "2024" }) },
		"gzip":               func(s *sheet) { s.finish = func(text string) string { return compressed(t, "gzip", text) } },
		"xz":                 func(s *sheet) { s.finish = func(text string) string { return compressed(t, "xz", text) } },
		"zstd":               func(s *sheet) { s.finish = func(text string) string { return compressed(t, "zstd", text) } },
	}
	dir := t.TempDir()
	for _, rows := range []int{8, 30} {
		want := mustOpen(t, saved(t, newSheet(rows).String()), Options{})
		if want.Train.Shape.Size() != 5 || !slices.Equal(want.Classes, []string{"café", "tea"}) {
			t.Fatalf("the plain table has shape %v and classes %q", want.Train.Shape, want.Classes)
		}
		for name, change := range ways {
			for _, separator := range []string{",", ";", "\t", "|", " "} {
				for _, header := range []bool{true, false} {
					// Among spaces, a title's words can't be told from cells.
					if separator == " " && (strings.Contains(name, "title") || strings.Contains(name, "footer") || name == "totals") {
						continue
					}
					s := newSheet(rows)
					if s.separator = separator; !header {
						s.header = nil
					}
					change(s)
					got, err := Open(saveAs(t, dir, "table", s.String()), Options{})
					if err != nil {
						t.Errorf("%s, %d rows, %q, header %t: %v", name, rows, separator, header, err)
					} else if changes := got.Checksum().Changes(want.Checksum()); changes != nil {
						t.Errorf("%s, %d rows, %q, header %t: %q", name, rows, separator, header, changes)
					}
				}
			}
		}
	}
}

func TestHeadersOfOtherPrograms(t *testing.T) {
	want := mustOpen(t, saved(t, newSheet(30).String()), Options{}).Checksum()
	for name, change := range map[string]func(*sheet){
		"numbers from pandas": func(s *sheet) { s.header = []string{"0", "1", "2", "3", "4"} },
		"years":               func(s *sheet) { s.header = []string{"2019", "2020", "city", "2021", "kind"} },
		"numpy.savetxt":       func(s *sheet) { s.header[0] = "# length" },
		"repeated names":      func(s *sheet) { s.header[1], s.header[3] = "length", "length" },
		"a name left out":     func(s *sheet) { s.header[1] = "" },
		"joined files":        func(s *sheet) { s.rows = slices.Insert(s.rows, 10, s.header) },
		"separator after it":  func(s *sheet) { s.header = append(s.header, "") },
		"separator after rows": func(s *sheet) {
			for i := range s.rows {
				s.rows[i] = append(s.rows[i], "")
			}
		},
		"R's write.table": func(s *sheet) {
			s.prepend("", func(row int) string { return fmt.Sprint(row + 1) })
			s.header, s.separator, s.quote = s.header[1:], " ", true
		},
		"scattered ids": func(s *sheet) {
			s.prepend("customer_id", func(row int) string { return fmt.Sprint(row * 7919 % 1000) })
		},
	} {
		s := newSheet(30)
		change(s)
		if got, err := Open(saved(t, s.String()), Options{}); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if changes := got.Checksum().Changes(want); changes != nil {
			t.Errorf("%s: %q", name, changes)
		}
	}
}
