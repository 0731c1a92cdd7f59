package read

import (
	"bytes"
	"fmt"
	"regexp"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/table"
)

// sampledRows is how many rows show what a column holds.
const sampledRows = 64

var (
	fileName = regexp.MustCompile(`(?i)file|image|img|photo|picture|path`)
	// listItem is one of a row of pixels, such as image.12.
	listItem = regexp.MustCompile(`\d$`)
	// annotations is a folder of tables whose images lie beside it.
	annotations = regexp.MustCompile(`(?i)^(annotations?|labels?|meta(data)?|splits?|lists?|csvs?)$`)
)

// imageList is a table that names image files.
type imageList struct {
	*table.Table
	files *imageFiles
	names *table.Column
	// sample holds rows from all over the table.
	sample []int
	// title names the table where the source is its folder, and is otherwise empty.
	title string
}

func newImageList(parsed *table.Table, files *imageFiles) *imageList {
	l := &imageList{Table: parsed, files: files, sample: make([]int, min(parsed.Len(), sampledRows))}
	for i := range l.sample {
		l.sample[i] = i * parsed.Len() / len(l.sample)
	}
	return l
}

func (l *imageList) place(row int) string {
	place := fmt.Sprintf("%s, %s", l.Place(row), input.Quote(l.names.Cell(row)))
	if l.title != "" {
		return l.title + ", " + place
	}
	return place
}

// count returns how many of a column's sampled cells pass a test.
func (l *imageList) count(column *table.Column, test func(cell []byte) bool) (n int) {
	for _, row := range l.sample {
		if test(column.Cell(row)) {
			n++
		}
	}
	return n
}

func (l *imageList) hasExtensions(column *table.Column) bool {
	return 2*l.count(column, func(cell []byte) bool {
		return len(cell) > 4 && bytes.IndexByte(cell, '.') > 0 && picture.HasExtension(string(cell))
	}) > len(l.sample)
}

// findNames picks the column, of those that pass a test, that names the most images.
func (l *imageList) findNames(test func(*table.Column) bool) bool {
	best := 0
	for _, column := range l.Columns {
		hasExtensions := l.hasExtensions(column)
		if !hasExtensions && 2*distinctCells(column, l.sample) <= len(l.sample) || !test(column) {
			continue
		}
		found := l.count(column, func(cell []byte) bool { return l.files.has(slashed(cell)) })
		// A number may match a file by chance, and a name with an extension does not.
		switch {
		case hasExtensions && found > 0:
			found += 2 * sampledRows
		case 2*found < len(l.sample):
			found = 0
		case fileName.MatchString(column.Name):
			found += sampledRows
		}
		if found > best {
			best, l.names = found, column
		}
	}
	return l.names != nil
}

// hasFeatures says that the table has more numbers than the size and the origin of an image make.
func (l *imageList) hasFeatures() bool {
	const mostCounts, mostMeasurements = 4, 1
	counts, measurements := 0, 0
	for _, column := range l.Columns {
		numbers, fractions := 0, 0
		for _, row := range l.sample {
			if value, ok := input.ParseNumber(bytes.ReplaceAll(column.Cell(row), []byte(","), []byte("."))); ok {
				if numbers++; value != float64(int64(value)) {
					fractions++
				}
			}
		}
		if 2*numbers > len(l.sample) && fractions > 0 {
			measurements++
		} else if 2*numbers > len(l.sample) {
			counts++
		}
	}
	return measurements > mostMeasurements || counts+measurements > mostCounts && l.oneHot() == nil
}
