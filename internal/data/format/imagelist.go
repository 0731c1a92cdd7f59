package format

import (
	"bytes"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
)

var (
	fileName    = regexp.MustCompile(`(?i)file|image|img|photo|picture|path`)
	bookkeeping = regexp.MustCompile(`^(annotation_id|annotator|agreement|created_at|updated_at|lead_time)$`)
	// listItem is one of a row of pixels, such as image.12.
	listItem = regexp.MustCompile(`\d$`)
	// annotations is a folder of tables whose images lie beside it.
	annotations = regexp.MustCompile(`(?i)^(annotations?|labels?|meta(data)?|splits?|lists?|csvs?)$`)
)

// imageList is a table that names image files.
type imageList struct {
	*Source
	files *imageFiles
	names *frame.Column
}

// adoptTable makes a table the source's frame. If it lists image files, their column becomes one of pictures.
func (s *Source) adoptTable(f *frame.Frame) error {
	const mostColumns = 256 // a row of pixels has more
	s.ignoreBookkeeping(f)
	forImages := s.WantsPixels() && (s.Schema == nil || len(s.Schema.Encoding.Columns) == 0) || s.isForEncoder()
	if s.Frame = f; s.isCandidate {
		return nil
	}
	if f.HasPictures() {
		s.placeStoredPictures(forImages)
		return nil
	}
	if at := s.pictureColumn(); at >= 0 {
		s.locateModelsPictures(f, at)
	}
	if s.Schema != nil && !forImages || len(f.Columns) > mostColumns {
		return nil
	}
	// A table that is of no use on its own may name its files by bare numbers.
	needsImages := len(f.Columns) <= 2 || role.OneHot(f) != nil
	if s.Schema != nil {
		needsImages = len(f.Columns) < s.Schema.Shape.Size() || needsImages && f.HasHeader
	}
	l := s.findList(s.filesBeside(), func(c *frame.Column) bool {
		return !role.IsIgnored(f, c, s.Options) && (needsImages || hasExtensions(c) || fileName.MatchString(c.Name) && !listItem.MatchString(c.Name))
	})
	switch at := slices.IndexFunc(f.Columns, hasExtensions); {
	case l == nil && (at < 0 || !needsImages):
		return nil
	case l == nil:
		return fmt.Errorf("%v names image files, such as %s, and none of them is in the table's folder or below it",
			f.Columns[at], input.Quote(f.Columns[at].Cell(f.Len()/2)))
	case !forImages && l.wantsPictureColumn():
		locatePictures(l.names, l.files)
		return nil
	case !forImages && hasFeatures(f):
		s.Notes.Add("The table's own columns are the features. To train on the images in %v, give their folder, or pass --shape.", l.names)
		return nil
	case s.Schema == nil && (len(f.Columns) > 2 || !hasExtensions(l.names)):
		s.Notes.Add("The samples are the images in %v. To train on the table itself, pass --ignore with that column.", l.names)
	}
	_, err := l.adopt("")
	return err
}

// ignoreBookkeeping leaves out who labelled a row of Label Studio's export, and when.
func (s *Source) ignoreBookkeeping(f *frame.Frame) {
	named := f.Index().Exact
	if s.Schema != nil || named["annotation_id"] == nil || named["annotator"] == nil {
		return
	}
	columns := slices.DeleteFunc(slices.Clone(f.Columns), func(c *frame.Column) bool { return !bookkeeping.MatchString(c.Name) || c.Name == s.Options.Label })
	for _, c := range columns {
		s.Options.Ignore = append(slices.Clip(s.Options.Ignore), c.Name)
	}
	f.NoteColumns("Left out as Label Studio's own: %s.", columns)
}

// filesBeside looks for images from the table's folder, or for a pipe from the working one.
func (s *Source) filesBeside() *imageFiles {
	f := &imageFiles{dir: "."}
	if isFile(s.Path) && filepath.Dir(s.Path) != "/dev" {
		f.dir, f.part = filepath.Dir(s.Path), partOf(filepath.Base(s.Path))
	}
	if f.root = f.dir; annotations.MatchString(filepath.Base(f.dir)) {
		f.root = filepath.Join(f.dir, "..")
	}
	f.finder = sync.OnceValue(func() *picture.Finder { return picture.NewFinder(f.root, picture.Walk(f.root)) })
	return f
}

func hasExtensions(c *frame.Column) bool {
	return c.Share(func(cell []byte) bool {
		return len(cell) > 4 && bytes.IndexByte(cell, '.') > 0 && picture.HasExtension(string(cell))
	}) > 0.5
}

// findList picks the column, of those that pass a test, that names the most images. It returns nil if none does.
func (s *Source) findList(files *imageFiles, test func(*frame.Column) bool) (l *imageList) {
	best := 0.0
	for _, c := range s.Frame.Columns {
		seen := make(map[string]bool)
		isNew := func(cell []byte) bool {
			defer func() { seen[string(cell)] = true }()
			return len(cell) > 0 && !seen[string(cell)]
		}
		if !hasExtensions(c) && c.Share(isNew) <= 0.5 || !test(c) {
			continue
		}
		found := c.Share(func(cell []byte) bool { return files.has(slashed(cell)) })
		// A number may match a file by chance, and a name with an extension does not.
		switch {
		case hasExtensions(c) && found > 0:
			found += 2
		case found < 0.5:
			found = 0
		case fileName.MatchString(c.Name):
			found++
		}
		if found > best {
			best, l = found, &imageList{s, files, c}
		}
	}
	return l
}

// hasFeatures says that the table has more numbers than the size and the origin of an image make.
func hasFeatures(f *frame.Frame) bool {
	const mostNumbers, mostMeasurements = 4, 1
	numbers, measurements := 0, 0
	for _, c := range f.Columns {
		if 2*c.Numbers() > f.Len() {
			if numbers++; c.HasFractions() {
				measurements++
			}
		}
	}
	return measurements > mostMeasurements || numbers > mostNumbers && role.OneHot(f) == nil
}

// adopt turns the names into pictures, and reads their labels: from the column called labelColumn, if that is not empty.
// It returns the name of the column that they came from.
func (l *imageList) adopt(labelColumn string) (_ string, err error) {
	f := l.Frame
	if err := l.expectImages("a table of image files", "label", "ignore", "categorical", "missing", "header", "separator", "decimal", "sheet"); err != nil {
		return "", err
	}
	if picture.HasExtension(l.names.Name) && l.files.has(slashed([]byte(l.names.Name))) {
		return "", fmt.Errorf("the first row seems to be a header, and yet %s is an image; pass --header no", input.Quote(l.names.Name))
	}
	if labelColumn, err = role.LabelPictures(f, l.names, labelColumn, l.Reading); err != nil {
		return "", err
	}
	names, line := make([]string, f.Len()), f.Place
	for row := range names {
		names[row] = slashed(l.names.Cell(row))
	}
	l.Format, l.names.Kind, l.names.Pictures = "image folder, listed in "+l.Format, frame.PictureKind, l.files.locate(names)
	// Among nothing but words, a header can pass for a row.
	if first := names[0]; !f.HasHeader && l.Options.Header == "" && l.names.Pictures[0].Fault != nil && !picture.HasExtension(first) &&
		(fileName.MatchString(first) || hasExtensions(l.names) || first == "id") {
		f.Labels.Drop(func(row int) bool { return row == 0 })
		l.Notes.Add("%s names no image, so it is the header after all.", input.Quote(first))
	}
	l.checkRows()
	f.Place = func(row int) string {
		return strings.TrimPrefix(l.Title+", "+line(row)+", "+input.Quote(l.names.Cell(row)), ", ")
	}
	return labelColumn, nil
}

// checkRows keeps one labelled row for each image, and points out images that lie elsewhere.
func (l *imageList) checkRows() {
	first, repeats, ids := make(map[string]int), make(map[int]bool), l.Frame.Labels.IDs
	var outside []string
	for row, p := range l.names.Pictures {
		if p.Fault == nil && l.files.isOutside(p.Path) {
			outside = append(outside, p.Path)
		}
		switch earlier, seen := first[p.Path]; {
		case p.Fault != nil || ids[row] < 0:
		case !seen:
			first[p.Path] = row
		case ids[earlier] == ids[row]:
			repeats[row] = true
		default:
			l.names.Pictures[row].Fault = fmt.Errorf("%s gives it another label, and multi-label data is not supported", l.Frame.Place(earlier))
		}
	}
	if len(repeats) > 0 {
		l.Frame.Labels.Drop(func(row int) bool { return repeats[row] })
		l.Notes.Add("Left out %s whose image an earlier row has.", input.Count(len(repeats), "row"))
	}
	if len(outside) > 0 {
		l.Notes.Add("The table names %s outside its folder, such as %s.", input.Count(len(outside), "image"), input.Quote(outside[0]))
	}
}
