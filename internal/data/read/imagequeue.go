package read

import (
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/subset"
)

// imageQueue gathers image files, so that many paths of one image each still keep every core busy.
type imageQueue struct {
	schema Schema
	use    func(*Samples) error

	waiting []queuedImage
	bytes   int
	notes   input.Notes
	// planes serves one part after another.
	planes []byte
}

type queuedImage struct {
	source *source
	images *imageData
	row    int
}

func (q *imageQueue) size() int { return 3 * q.schema.Shape.Height * q.schema.Shape.Width }

func (q *imageQueue) add(src *source, images *imageData) error {
	if err := checkChannels(q.schema.Shape); err != nil {
		return src.fail(err)
	}
	q.notes = append(q.notes, *src.notes...)
	if images.only != nil {
		q.bytes += images.only.Bytes()
	}
	for _, row := range images.column.Readable() {
		q.waiting = append(q.waiting, queuedImage{src, images, row})
		if q.bytes += q.size(); q.bytes >= partBytes {
			if err := q.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (q *imageQueue) flush() error {
	n, size, shape := len(q.waiting), q.size(), q.schema.Shape
	if n == 0 {
		return nil
	}
	if len(q.planes) < n*size {
		q.planes = make([]byte, n*size)
	}
	bad := input.BadRows{Noun: "image"}
	_ = parallel.Each(n, func(i int) error { // bad has the errors
		image := q.waiting[i]
		if err := image.images.render(image.row, q.planes[i*size:][:size], shape); err != nil {
			bad.Add(i, image.source.fail(err))
		}
		return nil
	})
	if err := bad.Settle(q.waiting[0].source.options.SkipBad, &q.notes); err != nil {
		return err
	}
	rows := slices.DeleteFunc(subset.All(n), bad.Has)
	samples := &Samples{Notes: q.notes}
	for _, i := range rows {
		samples.Names = append(samples.Names, q.waiting[i].images.name(q.waiting[i].row))
	}
	if q.waiting, q.bytes = nil, 0; len(rows) == 0 {
		return nil
	}
	samples.Split, q.notes = q.schema.fromPlanes(q.planes[:n*size], rows), nil
	q.schema.complete(samples.Split, label.Unknown(len(rows)).IDs)
	if err := q.use(samples); err != nil {
		return fmt.Errorf("counting the images from %s: %w", shownPath(samples.Names[0]), err)
	}
	return nil
}

func (q *imageQueue) finish() error {
	if err := q.flush(); err != nil || len(q.notes) == 0 {
		return err
	}
	// No image of the last part could be read, and its notes must not be lost.
	empty := &Split{Pixels: []byte{}, PixelScale: q.schema.Encoding.PixelScale}
	q.schema.complete(empty, nil)
	return q.use(&Samples{Split: empty, Notes: q.notes})
}
