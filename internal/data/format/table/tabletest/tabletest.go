// Package tabletest helps to test the readers that build tables.
package tabletest

import (
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
)

// Show returns a reader's error, or else its bad rows, or else the names and the rows with bars between their cells.
func Show(t *frame.Frame, err error) string {
	if err == nil {
		err = t.Bad.Settle(false, nil)
	}
	if err != nil {
		return err.Error()
	}
	lines := make([]string, t.Len()+1)
	cells := make([]string, len(t.Columns))
	for line := range lines {
		for i, column := range t.Columns {
			if cells[i] = column.Name; line > 0 {
				cells[i] = string(column.Cell(line - 1))
			}
		}
		lines[line] = strings.Join(cells, "|")
	}
	return strings.Join(lines, "\n")
}

// CheckSound fails unless a reader gave an error, or a table with every cell in it.
func CheckSound(t *testing.T, parsed *frame.Frame, err error) {
	t.Helper()
	shown := Show(parsed, err)
	if err == nil && (parsed.Len() == 0 || len(parsed.Columns) == 0) {
		t.Fatalf("the table is empty: %q", shown)
	}
}
