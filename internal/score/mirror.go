package score

import (
	"errors"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/model"
)

// CheckMirror refuses a model that does not take images.
func CheckMirror(file *model.File) error {
	if kind := file.Encoding.Kind; kind != model.ImageInput {
		return fmt.Errorf("only an image has a mirror image, and the model takes %s input", kind)
	}
	return nil
}

// Mirrored returns a scorer that averages the outputs of each image and its mirror image. s must come from OnCPU.
func (s Scorer) Mirrored() Scorer {
	s.mirrored = func(samples *sample.Samples, rows []int32) ([]float32, error) {
		images, err := mirrorImages(samples, rows)
		if err != nil {
			return nil, err
		}
		return s.run(images, engine.First(len(rows)))
	}
	return s
}

func (s Scorer) addMirrored(outputs []float32, samples *sample.Samples, rows []int32) error {
	mirrored, err := s.mirrored(samples, rows)
	for i, z := range mirrored {
		outputs[i] = outputs[i]/2 + z/2
	}
	return err
}

func mirrorImages(samples *sample.Samples, rows []int32) (*sample.Samples, error) {
	if samples.Sparse != nil {
		return nil, errors.New("only an image has a mirror image, and the data is sparse")
	}
	images := samples.Subset(sample.Convert[int](rows))
	if pictures := images.Pictures; pictures != nil {
		return pictures.Mirror(pictures.Rows, images)
	}
	if images.Keys != nil || images.Encoding != nil && images.Encoding.Pictures != nil {
		return nil, errors.New("an encoder's features have no mirror image without their pictures")
	}
	reverseRows(images.Pixels, images.Shape.Width)
	reverseRows(images.Dense, images.Shape.Width)
	return images, nil
}

func reverseRows[T any](values []T, width int) {
	for row := range slices.Chunk(values, width) {
		slices.Reverse(row)
	}
}
