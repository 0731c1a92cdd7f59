package novelty

import (
	"math"

	"github.com/trish-gpu/trish-gpu/model"
)

var measureNames = [...]string{"brightness", "contrast", "grain", "colour"}

// measure returns an image's mean, its deviation, the share of that which neighbouring pixels differ by,
// and how far its channels differ. They tell noise, blanks and negatives from a set's own pictures, and no more.
func measure(pixels []float32, shape model.Shape) []float32 {
	area := shape.Height * shape.Width
	var sum, squares, steps, tints float64
	for i, x := range pixels {
		sum, squares = sum+float64(x), squares+float64(x)*float64(x)
		if i%shape.Width > 0 {
			steps += math.Abs(float64(x - pixels[i-1]))
		}
		tints += math.Abs(float64(x - pixels[i%area]))
	}
	n := float64(len(pixels))
	mean := sum / n
	deviation := math.Sqrt(max(squares/n-mean*mean, 0))
	return []float32{float32(mean), float32(deviation), float32(steps / n / max(deviation, 1e-6)), float32(tints / n)}
}
