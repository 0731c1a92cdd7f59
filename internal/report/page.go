// Package report draws the plots and writes the HTML page of a run, a study or the theory.
//
// A caller describes a Page as plain data. No string in it is ever read as markup.
package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// The places, inside a directory, that Write fills.
const (
	PageFile = "report.html"
	PlotDir  = "plots"
)

// Page is one report.
type Page struct {
	Title    string
	Sections []Section
}

// Section shows its parts in the order of its fields. Any of them may be empty.
type Section struct {
	Heading string
	// Warning stands out from the text.
	Warning string
	// Text holds paragraphs.
	Text []string
	// Facts are headline figures.
	Facts []Fact
	// Code is set in a fixed-width font, with its line breaks.
	Code     string
	Tables   []Table
	Figures  []Figure
	Pictures []Picture

	// stacked sets several figures beside the tables, as one figure is.
	stacked bool
}

// Fact is a value, set large, with its name.
type Fact struct{ Name, Value string }

// Table is a grid of text. Columns of numbers are aligned to the right.
type Table struct {
	Caption string
	Header  []string
	Rows    [][]string
}

//go:embed page.html
var pageSource string

// Write saves each figure in dir/plots as SVG and PNG, and the page as dir/report.html, whose
// path it returns. The page holds its figures, and needs no other file and no network.
func Write(dir string, page Page) (string, error) {
	plots := filepath.Join(dir, PlotDir)
	view := pageView{Title: page.Title}
	var figures []*figureView
	taken := map[string]bool{}
	for _, section := range page.Sections {
		shown := sectionView{Section: section, Beside: section.stacked || len(section.Figures) <= 1}
		for _, table := range section.Tables {
			shown.Grids = append(shown.Grids, newTableView(table))
		}
		for _, figure := range section.Figures {
			figure.Name = fileStem(figure.Name, taken)
			width, _ := figure.size()
			shown.Images = append(shown.Images, &figureView{Figure: figure, Wide: width > figureWidth})
		}
		figures = append(figures, shown.Images...)
		view.Sections = append(view.Sections, shown)
	}

	needed := dir
	if len(figures) > 0 {
		needed = plots
	}
	if err := os.MkdirAll(needed, 0o777); err != nil {
		return "", err
	}
	var drawing errgroup.Group
	drawing.SetLimit(4)
	for _, figure := range figures {
		drawing.Go(func() error { return figure.save(plots) })
	}
	if err := drawing.Wait(); err != nil {
		return "", err
	}

	layout, err := template.New("page").Parse(pageSource)
	if err != nil {
		return "", err
	}
	var html bytes.Buffer
	if err := layout.Execute(&html, view); err != nil {
		return "", err
	}
	path := filepath.Join(dir, PageFile)
	if err := atomicfile.WriteBytes(path, bytes.ToValidUTF8(html.Bytes(), []byte("\uFFFD"))); err != nil {
		return "", err
	}
	return path, nil
}

// removeOtherPlots deletes the files of these names that an earlier report left, unless the page has such a figure.
func removeOtherPlots(dir string, page Page, names ...string) {
	for _, section := range page.Sections {
		for _, figure := range section.Figures {
			names = slices.DeleteFunc(names, func(name string) bool { return name == figure.Name })
		}
	}
	for _, name := range names {
		run.RemovePlot(filepath.Join(dir, PlotDir, name))
	}
}

type pageView struct {
	Title    string
	Sections []sectionView
}

type sectionView struct {
	Section
	Beside bool
	Grids  []tableView
	Images []*figureView
}

type figureView struct {
	Figure
	Source template.URL
	Wide   bool
}

func (f *figureView) save(dir string) error {
	svg, png, err := f.render()
	if err != nil {
		return fmt.Errorf("plot %s: %w", f.Name, err)
	}
	f.Source = template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg))
	stem := filepath.Join(dir, f.Name)
	if err := atomicfile.WriteBytes(stem+".svg", svg); err != nil {
		return err
	}
	return atomicfile.WriteBytes(stem+".png", png)
}

type cell struct {
	Text   string
	Number bool
}

type tableView struct {
	Caption string
	Header  []cell
	Rows    [][]cell
}

func newTableView(table Table) tableView {
	// A column holds numbers if most of its cells start with one; the rest say "diverged" and the like.
	votes := map[int]int{}
	for _, row := range table.Rows {
		for column, text := range row {
			switch rest := strings.TrimLeft(text, "+-−–<>±[(. "); {
			case rest == "":
			case rest[0] >= '0' && rest[0] <= '9':
				votes[column]++
			default:
				votes[column]--
			}
		}
	}
	cells := func(row []string) []cell {
		out := make([]cell, len(row))
		for column, text := range row {
			out[column] = cell{text, column > 0 && len(table.Header) > 0 && votes[column] > 0}
		}
		return out
	}
	view := tableView{Caption: table.Caption, Header: cells(table.Header)}
	for _, row := range table.Rows {
		view.Rows = append(view.Rows, cells(row))
	}
	return view
}

// fileStem turns a name into one that is safe on every file system and is not yet taken.
func fileStem(name string, taken map[string]bool) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < '0' || r > '9') && r != '_'
	})
	base := strings.Join(words, "-")
	if base = base[:min(len(base), 100)]; base == "" {
		base = "figure"
	}
	stem := base
	for n := 2; taken[stem]; n++ {
		stem = fmt.Sprintf("%s-%d", base, n)
	}
	taken[stem] = true
	return stem
}
