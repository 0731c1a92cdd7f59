package table

import (
	"regexp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
)

var fileColumn = regexp.MustCompile(`(?i)^((image|img|photo|file)[ _]?(id|name|path)?|id|path)$`)

// weighFileNames decides the header of a list of images, whose labels may be too many to tell it by.
func weighFileNames(cells [][]byte, body []record) (isHeader, known bool) {
	for i, cell := range cells {
		if fileColumn.Match(cell) {
			return true, true
		}
		if !slices.ContainsFunc(body, func(r record) bool { return i >= len(r.cells) || !picture.HasExtension(string(r.cells[i])) }) {
			return !picture.HasExtension(string(cell)), true
		}
	}
	return false, false
}
