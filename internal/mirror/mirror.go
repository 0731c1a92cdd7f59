// Package mirror averages a network's scores on an image and on its mirror image.
package mirror

import (
	"errors"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/model"
)

// Check refuses a model that does not take images.
func Check(encoding model.Encoding) error {
	if encoding.Kind != model.ImageInput {
		return fmt.Errorf("only an image has a mirror image, and the model takes %s input", encoding.Kind)
	}
	return nil
}

// Images returns a new split with the mirror images of these samples.
func Images(split *sample.Samples, samples []int32) (*sample.Samples, error) {
	if split.Sparse != nil {
		return nil, errors.New("only an image has a mirror image, and the data is sparse")
	}
	indices := make([]int, len(samples))
	for i, sample := range samples {
		indices[i] = int(sample)
	}
	images := split.Subset(indices)
	reverseRows(images.Pixels, images.Shape.Width)
	reverseRows(images.Dense, images.Shape.Width)
	return images, nil
}

// Average replaces each score by the mean of itself and the mirror image's.
func Average(scores, mirrored []float32) {
	for i, z := range mirrored {
		scores[i] = scores[i]/2 + z/2
	}
}

func reverseRows[T any](values []T, width int) {
	for row := range slices.Chunk(values, width) {
		slices.Reverse(row)
	}
}
