package read

import (
	"fmt"
	"path/filepath"
	"slices"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/table"
	"github.com/trish-gpu/trish-gpu/model"
)

// adoptImageList reads a table of image files as those images. It returns false for any other table.
func (s *source) adoptImageList(parsed *table.Table) (bool, error) {
	const mostColumns = 256 // a row of pixels has more
	if s.keep != nil {
		s.keep(parsed)
		return true, nil
	}
	forImages := s.options.Shape != model.Shape{}
	if s.schema != nil {
		forImages = s.schema.Encoding.Kind == model.ImageInput && len(s.schema.Encoding.Columns) == 0
	}
	if s.schema != nil && !forImages || s.schema == nil && s.options.FirstRules || len(parsed.Columns) > mostColumns {
		return false, nil
	}
	l := newImageList(parsed, s.filesBeside())
	isBare := len(parsed.Columns) <= 2
	// A table that is of no use on its own may name its files by bare numbers.
	needsImages := isBare || l.oneHot() != nil
	if s.schema != nil {
		needsImages = len(parsed.Columns) < s.schema.Shape.Size() || needsImages && parsed.HasHeader
	}
	couldName := func(c *table.Column) bool {
		return !s.isIgnored(parsed, c) && (needsImages || l.hasExtensions(c) || fileName.MatchString(c.Name) && !listItem.MatchString(c.Name))
	}
	switch {
	case !l.findNames(couldName):
		at := slices.IndexFunc(parsed.Columns, l.hasExtensions)
		if at < 0 || !needsImages {
			return false, nil
		}
		return true, fmt.Errorf("%v names image files, such as %s, and none of them is in the table's folder or below it",
			parsed.Columns[at], input.Quote(parsed.Columns[at].Cell(l.sample[len(l.sample)/2])))
	case !forImages && l.hasFeatures():
		s.notes.Add("The table's own columns are the features. To train on the images in %v, give their folder, or pass Options.Shape.", l.names)
		return false, nil
	case s.schema == nil && (!isBare || !l.hasExtensions(l.names)):
		s.notes.Add("The samples are the images in %v. To train on the table itself, pass Options.Ignore with that column.", l.names)
	}
	_, err := s.adoptList(l, "")
	return true, err
}

func (s *source) isIgnored(parsed *table.Table, column *table.Column) bool {
	return slices.ContainsFunc(s.options.Ignore, func(name string) bool {
		found, _ := parsed.Find(name)
		return found == column
	})
}

// filesBeside looks for images from the table's folder, or for a pipe from the working one.
func (s *source) filesBeside() *imageFiles {
	f := &imageFiles{dir: "."}
	if isFile(s.path) && filepath.Dir(s.path) != "/dev" {
		f.dir, f.part = filepath.Dir(s.path), partOf(filepath.Base(s.path))
	}
	if f.root = f.dir; annotations.MatchString(filepath.Base(f.dir)) {
		f.root = filepath.Join(f.dir, "..")
	}
	f.finder = sync.OnceValue(func() *picture.Finder { return picture.NewFinder(f.root, picture.Walk(f.root)) })
	return f
}

// adoptList makes the listed images the source's data. Labels come from the column called labelColumn, if
// that is not empty. It returns the name of the column that they came from.
func (s *source) adoptList(l *imageList, labelColumn string) (string, error) {
	format := s.format
	d, err := s.newImageData("a table of image files", "Label", "Ignore", "Categorical", "Missing", "Header", "Separator", "Decimal", "Sheet")
	if err != nil {
		return "", err
	}
	s.format, d.list, d.column = imageFormat+", listed in "+format, l, label.Unknown(l.Len())
	if picture.HasExtension(l.names.Name) && l.files.has(slashed([]byte(l.names.Name))) {
		return "", fmt.Errorf("the first row seems to be a header, and yet %s is an image; pass Options.Header no", input.Quote(l.names.Name))
	}
	if s.labelled {
		if d.column, labelColumn, err = s.listLabels(l, labelColumn); err != nil {
			return "", err
		}
	}
	if err := l.Bad.Settle(s.options.SkipBad, s.notes); err != nil {
		return "", err
	}
	names := make([]string, l.Len())
	for row := range names {
		names[row] = slashed(l.names.Cell(row))
	}
	d.paths, d.faults = l.files.locate(names)
	// Among nothing but words, a header can pass for a row.
	if !l.HasHeader && s.options.Header == "" && d.faults[0] != nil && !picture.HasExtension(names[0]) && (fileName.MatchString(names[0]) || l.hasExtensions(l.names) || names[0] == "id") {
		d.drop(map[int]bool{0: true})
		s.notes.Add("%s names no image, so it is the header after all.", input.Quote(names[0]))
	}
	if s.labelled {
		d.dropRepeats()
	}
	d.noteOutside()
	d.noteOtherDepth()
	return labelColumn, nil
}

// drop leaves out rows that are not at fault.
func (d *imageData) drop(rows map[int]bool) {
	d.column.Drop(func(row int) bool { return rows[row] })
}

// dropRepeats keeps one row for each image, since a copy among the test rows would flatter the model.
func (d *imageData) dropRepeats() {
	first, repeats := make(map[string]int), make(map[int]bool)
	for row, path := range d.paths {
		earlier, seen := first[path]
		switch {
		case d.faults[row] != nil || d.column.IDs[row] < 0:
		case !seen:
			first[path] = row
		case d.column.IDs[earlier] == d.column.IDs[row]:
			repeats[row] = true
		default:
			d.faults[row] = fmt.Errorf("%s gives it another label, and multi-label data is not supported", d.list.Place(earlier))
		}
	}
	if len(repeats) > 0 {
		d.drop(repeats)
		d.source.notes.Add("Left out %s whose image an earlier row has.", input.Count(len(repeats), "row"))
	}
}

func (d *imageData) noteOutside() {
	var outside []string
	for row, path := range d.paths {
		if d.faults[row] == nil && d.list.files.isOutside(path) {
			outside = append(outside, path)
		}
	}
	if len(outside) > 0 {
		d.source.notes.Add("The table names %s outside its folder, such as %s.", input.Count(len(outside), "image"), input.Quote(outside[0]))
	}
}
