package table

import (
	"regexp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
)

var columnName = regexp.MustCompile(`(?i)^((image|img|photo|file)[ _]?(id|name|path)?|id|path|text|sentence|utterance|query|title|category|intent|topic)$`)

// weighNames decides the header of a list of images or texts, whose labels may be too many to tell it by.
func weighNames(cells [][]byte, body []record) (isHeader, known bool) {
	const fewestRows = 20
	if slices.ContainsFunc(cells, columnName.Match) || slices.ContainsFunc(cells, role.IsLabelName) {
		return true, true
	}
	for i, cell := range cells {
		if !slices.ContainsFunc(body, func(r record) bool { return i >= len(r.cells) || !picture.HasExtension(string(r.cells[i])) }) {
			return !picture.HasExtension(string(cell)), true
		}
		// One word stands above nothing but several.
		isHeader = isHeader || len(body) >= fewestRows && !slices.ContainsFunc(cells, hasSpace) && !slices.ContainsFunc(body, func(r record) bool { return !hasSpace(r.cells[i]) })
	}
	return isHeader, isHeader
}
