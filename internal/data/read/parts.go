package read

import (
	"fmt"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/format"
	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
)

// partBytes bounds what EachPart holds at once, give or take one sample.
var partBytes = 64 << 20

// textParts is how many times smaller the text of a part is, since its inputs and names are held beside it.
const textParts = 8

// EachPart reads data to predict, in parts of a bounded size. Those of image files may span paths.
func EachPart(paths []string, schema spec.Schema, options spec.Options, use func(*Samples) error) error {
	reading := spec.Reading{Options: options, Schema: &schema}
	if err := validate(reading); err != nil {
		return err
	}
	queue := &imageQueue{partWriter: partWriter{use: use}, reading: reading}
	for _, path := range paths {
		source, w := &format.Source{Path: path, Reading: reading, PartBytes: partBytes / textParts}, &partWriter{use: use}
		if len(paths) > 1 {
			w.prefix = path + ":"
		}
		source.Notes, source.UsePart = new(input.Notes), func() error {
			if err := queue.flush(); err != nil {
				return err
			}
			return w.write(source, false)
		}
		err := source.Load()
		if err != nil {
			return err
		}
		if source = source.PreferTest(); source.Frame.Labels != nil && source.Frame.Block().Kind == frame.PictureKind {
			err = queue.add(source)
		} else if err = queue.flush(); err == nil {
			err = source.Fail(w.write(source, true))
		}
		if err != nil {
			return err
		}
	}
	return queue.flush()
}

// partWriter hands over the rows of one file.
type partWriter struct {
	use    func(*Samples) error
	prefix string
	// rows is nil before the file's first part.
	rows *Rows
	// written counts the samples that have been handed over, and said has their notes.
	written int
	said    []string
}

// write hands over the rows that the source holds now.
func (w *partWriter) write(source *format.Source, last bool) (err error) {
	if w.rows == nil {
		w.rows, err = newRows(source)
	} else {
		err = w.rows.roles.Refresh()
	}
	if err != nil {
		return err
	}
	r := w.rows
	if last {
		err = r.screen()
	} else if bad, _ := r.pipeline.Screen(); bad.Len() > 0 && !r.Options.SkipBad {
		return nil // the reader only goes on to count the other bad rows
	}
	if err != nil {
		return err
	}
	return w.handOver(r, last)
}

func (w *partWriter) handOver(r *Rows, last bool) error {
	// A part's user holds a name, a score and a probability for each of its rows and classes.
	const nameBytes, classBytes = 64, 12
	size := max(1, partBytes/(r.pipeline.RowBytes()+nameBytes+classBytes*len(r.Schema.Classes)))
	parts := slices.Collect(slices.Chunk(r.roles.Labels.Readable(), size))
	if last && len(parts) == 0 {
		parts = append(parts, nil) // it carries the notes
	}
	for i, rows := range parts {
		samples, err := r.pipeline.Transform(rows, nil)
		if err != nil {
			return err
		}
		if last && i == len(parts)-1 {
			r.pipeline.Note()
		}
		if err := w.use(w.part(r, samples, rows)); err != nil && w.written > 0 && len(rows) > 0 {
			return fmt.Errorf("counting the rows from %s: %w", r.Frame.Place(rows[0]), err)
		} else if err != nil {
			return err
		}
		w.written += len(rows)
	}
	return nil
}

// part gives samples their names, and the notes that have not been handed over.
func (w *partWriter) part(r *Rows, samples *sample.Samples, rows []int) *Samples {
	part := &Samples{Split: samples, Names: r.roles.Names(rows), TestPart: r.IsTestPart}
	for i, name := range part.Names {
		part.Names[i] = w.prefix + name
	}
	for _, note := range *r.Notes {
		if !slices.Contains(w.said, note) {
			w.said, part.Notes = append(w.said, note), append(part.Notes, note)
		}
	}
	*r.Notes = nil
	return part
}

// imageQueue gathers image files, so that many paths of one image each still keep every core busy.
type imageQueue struct {
	partWriter
	reading spec.Reading
	waiting []frame.Picture
	places  []string
	bytes   int
	notes   input.Notes
}

func (q *imageQueue) add(source *format.Source) error {
	f, shape := source.Frame, source.ImageShape()
	q.notes = append(q.notes, *source.Notes...)
	for _, row := range f.Labels.Readable() {
		picture := f.Block().Pictures[row]
		q.waiting, q.places = append(q.waiting, picture), append(q.places, strings.TrimSuffix(source.Name()+": "+f.Place(row), ": "))
		if q.bytes += 3*shape.Height*shape.Width + 8*source.Schema.Encoding.Pictures.Inputs() + len(picture.Content); q.bytes >= partBytes {
			if err := q.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

// flush hands over the waiting images as one frame. If none can be read, the part has only notes.
func (q *imageQueue) flush() error {
	if len(q.waiting) == 0 {
		return nil
	}
	source, places := &format.Source{Reading: q.reading}, q.places
	source.Notes = &q.notes
	column := &frame.Column{Kind: frame.PictureKind, Pictures: q.waiting}
	source.Frame = frame.Of(column, label.Unknown(len(places)), func(row int) string { return places[row] }, source.Notes)
	q.waiting, q.places, q.bytes = nil, nil, 0
	r, err := newRows(source)
	if err != nil {
		return err
	}
	bad, err := r.pipeline.Screen()
	if err != nil {
		return err
	}
	if err := bad.Settle(r.Options.SkipBad, r.Notes); err != nil {
		return err
	}
	rows := r.roles.Labels.Readable()
	samples, err := r.pipeline.Transform(rows, nil)
	if err != nil {
		return err
	}
	if err = q.use(q.part(r, samples, rows)); err != nil && len(rows) > 0 {
		return fmt.Errorf("counting the images from %s: %w", places[rows[0]], err)
	}
	return err
}
