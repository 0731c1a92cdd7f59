package facing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trish-gpu/trish-gpu/model"
)

// Thumbnails have sides of about usualSide, and are halved as long as they keep smallestSide.
const usualSide, smallestSide = 32, 6

// thumbnail is a small grey image, row by row.
type thumbnail struct {
	height, width int
	grey          []float64
}

func newThumbnail(channels []float32, shape model.Shape) thumbnail {
	t := thumbnail{shape.Height, shape.Width, make([]float64, shape.Height*shape.Width)}
	for plane := range slices.Chunk(channels, len(t.grey)) {
		for i, value := range plane {
			t.grey[i] += float64(value)
		}
	}
	return t.shrunk(max((t.height+usualSide/2)/usualSide, 1), max((t.width+usualSide/2)/usualSide, 1))
}

// shrunk sums blocks of pixels.
func (t thumbnail) shrunk(down, across int) thumbnail {
	small := thumbnail{height: t.height / down, width: t.width / across}
	small.grey = make([]float64, small.height*small.width)
	for y := range small.height * down {
		for x := range small.width * across {
			small.grey[y/down*small.width+x/across] += t.grey[y*t.width+x]
		}
	}
	return small
}

// edges returns the steps between neighbours as a unit vector. Their roots are taken, so that faint texture counts beside an outline.
func (t thumbnail) edges() []float64 {
	root := func(x float64) float64 { return math.Copysign(math.Sqrt(math.Abs(x)), x) }
	steps := make([]float64, 0, 2*len(t.grey))
	for i, value := range t.grey[:len(t.grey)-t.width] {
		if steps = append(steps, root(t.grey[i+t.width]-value)); (i+1)%t.width > 0 {
			steps = append(steps, root(t.grey[i+1]-value))
		}
	}
	return unit(steps)
}

func unit(vector []float64) []float64 {
	if length := math.Sqrt(floats.Dot(vector, vector)); length > 0 {
		floats.Scale(1/length, vector)
	}
	return vector
}

// handedness returns how the image's shapes differ from those of its mirror image.
func (t thumbnail) handedness() []float64 {
	mirrored := thumbnail{t.height, t.width, slices.Clone(t.grey)}
	for row := range slices.Chunk(mirrored.grey, t.width) {
		slices.Reverse(row)
	}
	shapes := t.shapes()
	floats.Sub(shapes, mirrored.shapes())
	return shapes
}

// shapes returns, at each scale, how edges of each slope lie beside each other. That does not depend on where in the image
// they are, nor on whether a shape is dark or light.
func (t thumbnail) shapes() (shapes []float64) {
	for ; min(t.height, t.width) >= smallestSide; t = t.shrunk(2, 2) {
		// The maps are an edge's strength, and that times the cosine and the sine of twice its angle.
		var maps [3][]float64
		for k := range maps {
			maps[k] = make([]float64, len(t.grey)+3*t.width+3)
		}
		for y := 1; y < t.height-1; y++ {
			for i := y*t.width + 1; i < (y+1)*t.width-1; i++ {
				dx, dy := t.grey[i+1]-t.grey[i-1], t.grey[i+t.width]-t.grey[i-t.width]
				if strength := math.Sqrt(dx*dx + dy*dy); strength > 0 {
					maps[0][i], maps[1][i], maps[2][i] = strength, (dx*dx-dy*dy)/strength, 2*dx*dy/strength
				}
			}
		}
		energy := 2*floats.Dot(maps[0], maps[0]) + 1e-12
		// A flat offset would wrap around only past the two empty columns at the rows' ends.
		for _, offset := range []int{1, t.width, t.width + 1, t.width - 1, 2, 3 * t.width, 3*t.width + 2, 3*t.width - 2} {
			for _, here := range maps {
				for _, there := range maps {
					shapes = append(shapes, floats.Dot(here[:len(t.grey)], there[offset:][:len(t.grey)])/energy)
				}
			}
		}
	}
	return shapes
}
