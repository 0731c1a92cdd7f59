package read

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
)

// partBytes bounds what EachPart holds at once, give or take one sample.
var partBytes = 64 << 20

// textParts is how many times smaller the text of a part is, since its inputs and names are held beside it.
const textParts = 8

// EachPart reads data to predict, in parts of a bounded size. Those of image files may span paths.
func EachPart(paths []string, schema Schema, options Options, use func(*Samples) error) error {
	if err := cmp.Or(options.Validate(), schema.validate()); err != nil {
		return err
	}
	queue := &imageQueue{schema: schema, use: use}
	for _, path := range paths {
		src := &source{path: path, options: options, schema: &schema, notes: new(input.Notes)}
		src.parts = &partWriter{queue: queue, said: make(map[string]bool)}
		if len(paths) > 1 {
			src.parts.prefix = path + ":"
		}
		err := src.load()
		if err != nil {
			return err
		}
		if images, ok := src.data.(*imageData); ok {
			err = queue.add(src, images)
		} else {
			err = src.parts.writeLast(src.preferTest())
		}
		if err != nil {
			return err
		}
	}
	return queue.finish()
}

// partWriter hands over the rows of one file.
type partWriter struct {
	// queue holds the images of earlier paths, which go first.
	queue  *imageQueue
	prefix string
	// rows counts those that have been handed over, and said has their notes.
	rows int
	said map[string]bool
}

// usePart hands over the rows that a reader holds, before it reads on. After a bad row that is not to be
// skipped it only reads on, to count the others.
func (s *source) usePart(bad *input.BadRows, isBad func(row int) bool) error {
	if bad.Len() > 0 && !s.options.SkipBad {
		return nil
	}
	s.data.labels().Drop(isBad)
	return s.parts.write(s, false)
}

// gridded is data that may be pixels, given as numbers.
type gridded interface{ grid() *pixelGrid }

func (w *partWriter) writeLast(s *source) error {
	if err := s.screen(s.schema); err != nil {
		return err
	}
	if data, ok := s.data.(gridded); ok && data.grid() != nil {
		data.grid().surveyWhole(s.data.labels().Readable())
	}
	if err := w.write(s, true); err != nil {
		return s.fail(err)
	}
	return nil
}

// rowSizer is data whose encoded rows may be smaller than dense ones.
type rowSizer interface{ rowBytes(schema Schema) int }

func (w *partWriter) write(s *source, last bool) error {
	if err := w.queue.flush(); err != nil {
		return err
	}
	schema, all := *s.schema, s.data.labels().Readable()
	size := 4 * schema.Shape.Size()
	if sizer, ok := s.data.(rowSizer); ok {
		size = sizer.rowBytes(schema)
	}
	// A part's user holds a name, a score and a probability for each of its rows and classes.
	const nameBytes, classBytes = 64, 12
	parts := slices.Collect(slices.Chunk(all, max(1, partBytes/(size+nameBytes+classBytes*len(schema.Classes)))))
	if last && len(parts) == 0 {
		parts = append(parts, nil) // it carries the notes
	}
	for i, rows := range parts {
		split, err := s.data.encode(schema, rows)
		if err != nil {
			return err
		}
		if schema.complete(split, label.Unknown(len(rows)).IDs); last && i == len(parts)-1 {
			s.noteEncoded()
		}
		samples := &Samples{Split: split, Names: s.names(rows), Notes: w.newNotes(s.notes), TestPart: s.isTestPart}
		for j, name := range samples.Names {
			samples.Names[j] = w.prefix + name
		}
		if err := w.queue.use(samples); err != nil && w.rows > 0 && len(rows) > 0 {
			return fmt.Errorf("counting the rows from %s: %w", s.data.place(rows[0]), err)
		} else if err != nil {
			return err
		}
		w.rows += len(rows)
	}
	return nil
}

// newNotes takes the notes that have not been handed over.
func (w *partWriter) newNotes(notes *input.Notes) (fresh []string) {
	for _, note := range *notes {
		if !w.said[note] {
			w.said[note], fresh = true, append(fresh, note)
		}
	}
	*notes = nil
	return fresh
}
