package feature

import (
	"cmp"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/format/picture"
	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
)

// longestSide bounds the size that images get without --shape. The cost of a convolutional
// network grows with the area.
const longestSide = 64

// mostMeasured is how many 16-bit images are decoded an extra time, for their brightness.
const mostMeasured = 1000

// imageHeader is what decides how a set's images are drawn. It is zero for a file that can't be opened.
type imageHeader struct {
	height, width int
	isDeep        bool
	// brightness is nil where it was not measured.
	brightness *picture.Brightness
}

func (d *pictures) readHeaders() {
	d.headers = make([]imageHeader, len(d.files))
	rows := d.Labels.Readable()
	d.tryEach(rows, func(row int, file *picture.File) {
		d.headers[row] = imageHeader{height: file.Height, width: file.Width, isDeep: file.IsDeep}
	})
	deep := slices.DeleteFunc(rows, func(row int) bool { return !d.headers[row].isDeep })
	d.tryEach(frame.Spread(deep, mostMeasured), func(row int, file *picture.File) {
		if brightness, err := file.Brightness(); err == nil {
			d.headers[row].brightness = &brightness
		}
	})
}

// tryEach passes over the files that can't be opened, which drawing reports.
func (d *pictures) tryEach(rows []int, use func(row int, file *picture.File)) {
	parallel.For(len(rows), func(i int) {
		_ = d.open(rows[i], func(file *picture.File) error { use(rows[i], file); return nil })
	})
}

// chooseTarget takes the rows' median height and width, shrunk if they are large, and their white level.
// It also says whether a size of its own choice changes any image.
func (d *pictures) chooseTarget(rows []int) (target picture.Target, resizes bool) {
	var (
		heights, widths []int
		brightnesses    []picture.Brightness
	)
	for _, row := range rows {
		header := d.headers[row]
		if header.height > 0 {
			heights, widths = append(heights, header.height), append(widths, header.width)
		}
		if header.brightness != nil {
			brightnesses = append(brightnesses, *header.brightness)
		}
	}
	wanted := d.Options.Shape
	target = picture.Target{Height: wanted.Height, Width: wanted.Width, White: picture.WhiteLevel(brightnesses)}
	if wanted.Height > 0 || len(heights) == 0 {
		return target, false
	}
	slices.Sort(heights)
	slices.Sort(widths)
	target.Height, target.Width = heights[len(heights)/2], widths[len(widths)/2]
	if longest := max(target.Height, target.Width); longest > longestSide {
		// Multiples of 4 lose nothing in two pools.
		shrink := func(side int) int { return 4 * max(1, int(math.Round(float64(side)*longestSide/float64(longest)/4))) }
		target.Height, target.Width = shrink(target.Height), shrink(target.Width)
	}
	last := len(heights) - 1
	return target, heights[0] != heights[last] || widths[0] != widths[last] || heights[0] != target.Height || widths[0] != target.Width
}

// noteOtherDepth warns of 16-bit images that a trained model's white level turns black or white.
func (d *pictures) noteOtherDepth() {
	const tried, tolerance, full = 8, 8, math.MaxUint16
	var brightnesses []picture.Brightness
	for _, row := range frame.Spread(d.Labels.Readable(), tried) {
		_ = d.open(row, func(file *picture.File) error { // drawing reports a fault
			if !file.IsDeep {
				return nil
			}
			brightness, err := file.Brightness()
			if err == nil && brightness.Ceiling == full {
				brightnesses = append(brightnesses, brightness)
			}
			return err
		})
	}
	own, trained := cmp.Or(picture.WhiteLevel(brightnesses), full), cmp.Or(int(d.Schema.Encoding.WhiteLevel), full)
	if len(brightnesses) > 0 && (own > tolerance*trained || trained > tolerance*own) {
		d.Notes.Add("These 16-bit images reach about %d, and the model takes %d as white.", own, trained)
	}
}
