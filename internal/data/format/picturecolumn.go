package format

import (
	"regexp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/role"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
	"github.com/trish-gpu/trish-gpu/model"
)

// aboutTheFile matches the names of columns that describe a picture's file, or its label once more.
var aboutTheFile = regexp.MustCompile(`(?i)^(split|(sub|data)?set|fold|usage|part(ition)?|is_\w+|w|h|[xy]_?(min|max|\d)?|index|unnamed.*)$|` +
	`width|height|size|channel|format|source|origin|url|licen[cs]e|author|file|path|name|label|class|target|box|(^|[ _])id$`)

// wantsPictureColumn reports whether a training table's pictures are to stand beside its other columns. That needs an encoder, and a
// column that tells of the thing in the picture. One that only spells the label differently marks a plain list of pictures.
func (l *imageList) wantsPictureColumn() bool {
	f, o := l.Frame, l.Options
	if l.Schema != nil || o.Encoder == "" || o.Encoder == spec.NoEncoder {
		return false
	}
	label := f.Label
	if o.Label != "" {
		label, _ = f.Find(o.Label)
	} else if at := slices.IndexFunc(f.Columns, func(c *frame.Column) bool { return role.LabelName.MatchString(c.Name) }); label == nil && at >= 0 {
		label = f.Columns[at]
	}
	// A table that only names its pictures may be of use without them.
	if standsAlone := f.Block() == nil && hasFeatures(f); standsAlone || label == nil || !f.HasHeader {
		return standsAlone
	}
	others := slices.DeleteFunc(slices.Clone(f.Columns), func(c *frame.Column) bool {
		return c == label || c == l.names || c.Distinct(f.Len()) < 2 || role.IsIgnored(f, c, o)
	})
	if !slices.ContainsFunc(others, func(c *frame.Column) bool { return !aboutTheFile.MatchString(c.Name) }) ||
		slices.ContainsFunc(others, func(c *frame.Column) bool { return restates(c, label) }) {
		return false
	}
	if spec.NamesEncoder(o) {
		return true
	}
	// Where the encoder is out of reach, the pixels tell more than such a column alone.
	_, err := spec.RunnerOf(o).TakesPictures(hub.Pictures)
	return err == nil
}

// restates reports whether a column has few values, and each goes with one label.
func restates(c, label *frame.Column) bool {
	labelOf := make(map[string]string)
	for row := range c.Len() {
		if known, seen := labelOf[string(c.Cell(row))]; seen && known != string(label.Cell(row)) {
			return false
		}
		labelOf[string(c.Cell(row))] = string(label.Cell(row))
	}
	return 2*len(labelOf) <= c.Len()
}

// placeStoredPictures sets the pictures that a table holds beside its other columns, where they are to stand there.
func (s *Source) placeStoredPictures(forImages bool) {
	l := &imageList{Source: s, names: s.Frame.Block()}
	if s.pictureColumn() >= 0 || !forImages && l.wantsPictureColumn() {
		l.names.Kind = frame.TextKind
	}
}

// locatePictures leaves the column one of text, so that the frame stays a table.
func locatePictures(c *frame.Column, files *imageFiles) {
	names := make([]string, c.Len())
	for row := range names {
		names[row] = slashed(c.Cell(row))
	}
	c.Pictures = files.locate(names)
}

// pictureColumn returns the place of the model's column that names pictures, or −1.
func (s *Source) pictureColumn() int {
	if s.Schema == nil {
		return -1
	}
	return slices.IndexFunc(s.Schema.Encoding.Columns, func(c model.Column) bool { return c.Role == model.PictureColumn })
}

// locateModelsPictures finds the files of a model's column of pictures. A table that lacks it is refused when its columns are matched.
func (s *Source) locateModelsPictures(f *frame.Frame, at int) {
	c := f.Index().Loose[frame.LooseName(s.Schema.Encoding.Columns[at].Name)]
	if c == nil {
		if l := s.findList(s.filesBeside(), func(*frame.Column) bool { return true }); l != nil {
			c = l.names
		}
	}
	if c != nil {
		locatePictures(c, s.filesBeside())
	}
}
