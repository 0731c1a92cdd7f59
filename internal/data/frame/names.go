package frame

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

// LooseName drops what programs change in a name: its case, and spaces, dots, dashes and underscores.
func LooseName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || strings.ContainsRune("._-", r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFC.String(name))
}

// Find returns the column with this name, or else with this number from 1.
func (f *Frame) Find(reference string) (*Column, error) {
	x := f.Index()
	number, err := strconv.Atoi(reference)
	isNumber := err == nil
	inRange := isNumber && number >= 1 && number <= len(f.Columns)
	if column := x.Exact[reference]; column != nil {
		if inRange && column.position != number {
			f.notes.Add("%s is taken as the name of column number %d, and not as a column's number.", reference, column.position)
		}
		return column, nil
	}
	switch column := x.Loose[LooseName(reference)]; {
	case inRange:
		return f.Columns[number-1], nil
	case isNumber:
		return nil, fmt.Errorf("there is no column %d; the table's are numbered from 1 to %d", number, len(f.Columns))
	case column != nil:
		return column, nil
	case !f.HasHeader:
		return nil, fmt.Errorf("the table has no header, so no column is called %s; give a number from 1 to %d", input.Quote(reference), len(f.Columns))
	}
	return nil, fmt.Errorf("no column is called %s; the table has %s", input.Quote(reference), Describe(f.Columns))
}

// Index finds columns by their names, and by those of LooseName. A loose name that two columns share finds neither.
type Index struct{ Exact, Loose map[string]*Column }

// Index returns that of the frame, which is empty where it has no header.
func (f *Frame) Index() Index {
	x := Index{make(map[string]*Column), make(map[string]*Column)}
	if !f.HasHeader {
		return x
	}
	for _, column := range f.Columns {
		x.Exact[column.Name] = column
		name := LooseName(column.Name)
		if _, shared := x.Loose[name]; shared {
			column = nil
		}
		x.Loose[name] = column
	}
	return x
}
