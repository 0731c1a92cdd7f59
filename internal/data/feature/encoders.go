package feature

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
	"github.com/trish-gpu/trish-gpu/model"
)

// getEncoder returns the encoder that the user has named, if that takes this kind of input, and else the usual one.
// It returns nil where there is to be none. An encoder that is among the known ones is not read again.
func getEncoder(r spec.Reading, pictures bool, usual string, known []*model.Encoder) (*model.Encoder, error) {
	runner, name := spec.RunnerOf(r.Options), usual
	switch r.Options.Encoder {
	case "", spec.NoEncoder:
		return nil, nil
	case spec.AutoEncoder:
	default:
		takesPictures, err := runner.TakesPictures(r.Options.Encoder)
		if err != nil {
			return nil, err
		}
		if takesPictures == pictures {
			name = r.Options.Encoder
		} else if !r.Pictures {
			return nil, UnusedEncoder(r.Options.Encoder)
		}
	}
	if at := slices.IndexFunc(known, func(e *model.Encoder) bool { return e.Name == name }); at >= 0 {
		return known[at], nil
	}
	e, err := runner.Get(name)
	if errors.Is(err, hub.ErrUnavailable) && name != r.Options.Encoder {
		r.Notes.Add("Training without a pretrained encoder, which may cost much accuracy: %v", err)
		return nil, nil
	}
	return e, err
}

// UnusedEncoder is the error for data that has nothing for the encoder which the user has named.
func UnusedEncoder(name string) error {
	return fmt.Errorf("--encoder %s does not suit the data: a picture encoder needs pictures, and a text encoder a column of free text", name)
}

// enlist returns an encoder's index in a list, to which it may add it.
func enlist(list *[]*model.Encoder, e *model.Encoder) int {
	at := slices.IndexFunc(*list, func(other *model.Encoder) bool { return other.Digest == e.Digest })
	if at < 0 {
		at, *list = len(*list), append(*list, e)
	}
	return at
}

// fitEmbedding centres the features of these rows. Each gets a deviation of its own if each is set, and else all share one.
// The inputs then have this mean length. A row is nil where it is missing.
func fitEmbedding(width int, rows []int, features func(row int) []float32, each bool, length float64) *model.Embedding {
	count, means, variances := 0.0, make([]float64, width), make([]float64, width)
	for _, row := range rows {
		values := features(row)
		if values != nil {
			count++
		}
		for j, value := range values {
			step := float64(value) - means[j]
			means[j] += step / count
			variances[j] += step * (float64(value) - means[j])
		}
	}
	usual := 0.0
	for j := range variances {
		variances[j] /= max(count, 1)
		usual += variances[j] / float64(width)
	}
	if usual < 1e-12 {
		usual = 1
	}
	e := &model.Embedding{}
	for j, variance := range variances {
		// A feature that hardly varies in a few rows must not be blown up.
		const leastShare = 1e-3
		if variance = max(variance, leastShare*usual); !each {
			variance = usual
		}
		e.Mean, e.Deviation = append(e.Mean, float32(means[j])), append(e.Deviation, float32(math.Sqrt(variance*float64(width))/length))
	}
	return e
}

// embed writes the inputs that stand for an encoder's features, which are nil where they are missing.
func embed(inputs []float32, e *model.Embedding, features []float32) {
	clear(inputs[:e.Inputs()])
	for j, value := range features {
		inputs[j] = (value - e.Mean[j]) / e.Deviation[j]
	}
}
