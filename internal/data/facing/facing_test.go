package facing

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/model"
)

func TestDigitsFaceOneWay(t *testing.T) {
	digits, err := dataset.LoadNamed(t.Context(), "mnist-sample", dataset.NamedOptions{})
	if err != nil {
		t.Fatal(err)
	}
	if !Matters(digits.Train) {
		t.Error("digits may be mirrored")
	}
	random := rand.New(rand.NewPCG(1, 2))
	for image := range slices.Chunk(digits.Train.Pixels, digits.Train.Shape.Size()) {
		if random.IntN(2) == 0 {
			for row := range slices.Chunk(image, digits.Train.Shape.Width) {
				slices.Reverse(row)
			}
		}
	}
	if Matters(digits.Train) {
		t.Error("digits that face both ways may not be mirrored")
	}
}

const side = 16

// painter draws an image of a class on noise.
type painter func(image []byte, class int, random *rand.Rand)

func arrow(image []byte, left bool, x0, y0 int) {
	for _, p := range [][2]int{{0, 0}, {1, 0}, {2, 0}, {3, 0}, {4, 0}, {5, 0}, {4, 1}, {4, -1}, {3, 2}, {3, -2}} {
		if left {
			p[0] = 5 - p[0]
		}
		image[(y0+p[1])*side+x0+p[0]] = 20
	}
}

// painted repeats each object in so many shots.
func painted(classes, objects, shots int, paint painter) *sample.Samples {
	random := rand.New(rand.NewPCG(3, 4))
	images := &sample.Samples{Shape: model.Shape{Channels: 1, Height: side, Width: side}, PixelScale: 1.0 / 255}
	for i := range classes * objects {
		image := make([]byte, side*side)
		for k := range image {
			image[k] = byte(200 + random.IntN(25))
		}
		paint(image, i%classes, random)
		for range shots {
			for _, value := range image {
				images.Pixels = append(images.Pixels, value+byte(random.IntN(4)))
			}
			images.Labels = append(images.Labels, int32(i%classes))
		}
	}
	return images
}

func TestMatters(t *testing.T) {
	arrows := func(image []byte, class int, r *rand.Rand) {
		arrow(image, class == 0 || class > 1 && r.IntN(2) == 0, r.IntN(11), 2+r.IntN(12))
	}
	signs := func(image []byte, class int, r *rand.Rand) {
		if class < 2 {
			arrows(image, class, r)
			return
		}
		for range class {
			image[r.IntN(len(image))] = 20
		}
	}
	angles := painted(2, 60, 1, arrows)
	for i, label := range angles.Labels {
		angles.Targets, angles.Labels[i] = append(angles.Targets, float32(label)), 0
	}
	for name, c := range map[string]struct {
		images *sample.Samples
		want   bool
	}{
		"arrows anywhere":            {painted(2, 60, 1, arrows), true},
		"two arrows in many classes": {painted(20, 40, 1, signs), true},
		"two icons":                  {painted(2, 1, 30, arrows), true},
		"a quantity":                 {angles, true},
		"one class":                  {painted(1, 30, 1, arrows), false},
		"shots of a few objects":     {painted(4, 8, 8, func(image []byte, _ int, r *rand.Rand) { arrows(image, 2, r) }), false},
		"all classes lean one way":   {painted(4, 60, 1, func(image []byte, _ int, r *rand.Rand) { arrows(image, 0, r) }), false},
		"blank images":               {&sample.Samples{Shape: model.Shape{Channels: 1, Height: 8, Width: 8}, Labels: []int32{0, 0, 0, 2, 2, 2}, Pixels: make([]byte, 6*64)}, false},
	} {
		if got := Matters(c.images); got != c.want {
			t.Errorf("%s: %v", name, got)
		}
	}
}
