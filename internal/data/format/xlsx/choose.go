package xlsx

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// headerRows is how far down a header is looked for.
const headerRows = 100

func folded(name string) string {
	return strings.ToLower(norm.NFC.String(strings.Join(strings.Fields(name), " ")))
}

func namesOf(sheets []*sheet) string {
	names := make([]string, len(sheets))
	for i, s := range sheets {
		names[i] = s.name
	}
	return input.List(names)
}

// find returns the sheet with this name, or else with this number from 1.
func (w *workbook) find(reference string) (*sheet, error) {
	at := slices.IndexFunc(w.sheets, func(s *sheet) bool { return folded(s.name) == folded(reference) })
	if number, err := strconv.Atoi(reference); at < 0 && err == nil {
		at = number - 1
	}
	if at < 0 || at >= len(w.sheets) {
		return nil, fmt.Errorf("--sheet: the workbook has no sheet %s; it has %s", input.Quote(reference), namesOf(w.sheets))
	}
	return w.sheets[at], w.load(w.sheets[at])
}

// choose loads every sheet, and returns the one to read.
func (w *workbook) choose(expected []string, notes *input.Notes) (*sheet, error) {
	for _, s := range w.sheets {
		if err := w.load(s); err != nil {
			return nil, err
		}
	}
	tables := slices.DeleteFunc(slices.Clone(w.sheets), func(s *sheet) bool { return s.filled == 0 })
	if len(tables) == 0 {
		return nil, fmt.Errorf("no sheet has a value in it; the workbook has %s", namesOf(w.sheets))
	}
	return w.best(tables, expected, notes), nil
}

// best takes the sheet with the most values. Before that it prefers a table to a mere list, one
// that has the expected names, a visible one, and one that is named for training.
func (w *workbook) best(tables []*sheet, expected []string, notes *input.Notes) *sheet {
	for _, isBetter := range []func(*sheet) bool{
		func(s *sheet) bool { return s.wideRows > 1 },
		func(s *sheet) bool { return len(expected) > 0 && s.hasNames(expected) },
		func(s *sheet) bool { return !s.isHidden },
	} {
		if len(tables) == 1 {
			break
		}
		if better := slices.DeleteFunc(slices.Clone(tables), func(s *sheet) bool { return !isBetter(s) }); len(better) > 0 {
			tables = better
		}
	}
	slices.SortStableFunc(tables, func(a, b *sheet) int { return cmp.Compare(b.filled, a.filled) })
	if at := slices.IndexFunc(tables, func(s *sheet) bool { return strings.HasPrefix(folded(s.name), "train") }); at > 0 {
		tables = tables[at : at+1]
	}
	switch name := input.Quote(tables[0].name); {
	case len(tables) > 1:
		notes.Add("Several sheets hold a table. The largest is read, %s, and not %s; --sheet picks another.", name, namesOf(tables[1:]))
	case tables[0].isHidden:
		notes.Add("The table is taken from the hidden sheet %s; --sheet picks another.", name)
	case len(w.sheets) > 1:
		notes.Add("The table is taken from the sheet %s; --sheet picks another.", name)
	}
	return tables[0]
}

// hasNames says whether one of a sheet's first rows has most of the names.
func (s *sheet) hasNames(names []string) bool {
	wanted := make(map[string]bool)
	for _, name := range names {
		wanted[folded(name)] = true
	}
	return slices.ContainsFunc(s.rows[:min(len(s.rows), headerRows)], func(r row) bool {
		return 2*len(slices.DeleteFunc(slices.Clone(r.cells), func(c cell) bool { return !wanted[folded(c.stored)] })) > len(wanted)
	})
}
