// Package predict predicts classes or quantities with a model that trish-gpu trained. It needs only the
// model file, runs on the CPU, and uses no cgo.
//
// A [Model] prepares images and table rows as its training data was prepared.
package predict

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/trish-gpu/trish-gpu/dataset"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/internal/novelty"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/model"
)

// Model is a trained model. Any number of goroutines may use it at once.
type Model struct {
	schema dataset.Schema
	scorer score.Scorer
	// novelty is nil for a model file without a profile.
	novelty *novelty.Checker
}

// Prediction is the answer for one sample.
//
// A classifier gives the Label of the most probable class, that one's index Class, and the Probabilities of all.
// If its file has a Threshold, the second of two classes wins where its probability is above that.
// A model of a quantity gives a Value, and from Low to High its 90% interval.
// Unfamiliar names the columns, or the traits of an image, that lie far from the training data: the answer is then a guess.
type Prediction = task.Answer

// Load reads a model file, such as a run's model.safetensors.
func Load(path string) (*Model, error) {
	if err := memory.CheckFile(path, 1); err != nil {
		return nil, err
	}
	file, err := model.Load(path)
	if err != nil {
		return nil, err
	}
	return New(file)
}

// New makes a Model of a file that is in memory. The file must not change afterwards.
func New(file *model.File) (*Model, error) {
	if err := file.Validate(); err != nil {
		return nil, err
	}
	return &Model{
		schema: dataset.Schema(spec.SchemaOf(file)),
		scorer: score.OnCPU(file), novelty: novelty.NewChecker(file),
	}, nil
}

// Mirrored returns a Model that averages the logits of each image and its mirror image, in twice the time.
// That helps where a class does not depend on left and right. m must take images, and stays as it is.
func (m *Model) Mirrored() (*Model, error) {
	if err := score.CheckMirror(m.scorer.File); err != nil {
		return nil, err
	}
	return &Model{m.schema, m.scorer.Mirrored(), m.novelty}, nil
}

// Schema returns the input's shape, its encoding and the names of the classes.
// Treat it as read-only. With dataset.ReadInputs, it reads files for [Model.Split].
func (m *Model) Schema() dataset.Schema { return m.schema }

// Features classifies samples that are already as the network sees them:
// scaled or standardised, with an image as (channel, row, column).
func (m *Model) Features(samples ...[]float32) ([]Prediction, error) {
	split := &dataset.Split{Shape: m.schema.Shape, Labels: make([]int32, len(samples))}
	for i, sample := range samples {
		if len(sample) != split.Shape.Size() {
			return nil, fmt.Errorf("sample %d has %d values, and the model takes %d", i+1, len(sample), split.Shape.Size())
		}
		split.Dense = append(split.Dense, sample...)
	}
	return m.Split(split)
}

// Images classifies images of any size and colour mode. The model must have been trained on images.
func (m *Model) Images(images ...image.Image) ([]Prediction, error) {
	if len(images) == 0 {
		return nil, nil
	}
	split, err := m.schema.EncodeImages(images...)
	if err != nil {
		return nil, err
	}
	return m.Split(split)
}

// Rows classifies a table's rows, given as text. Columns are matched by the names
// in header, or by their position if header is nil.
func (m *Model) Rows(header []string, rows ...[]string) ([]Prediction, error) {
	if len(rows) == 0 {
		return nil, nil
	}
	split, err := m.schema.EncodeRows(header, rows...)
	if err != nil {
		return nil, err
	}
	return m.Split(split)
}

// Split classifies every sample of a split, which may be sparse. It ignores the labels' values.
// It refuses a split that was encoded otherwise than the model's data, as by dataset.Open on another table.
// Pixels that bring no channel means and deviations get the model's.
func (m *Model) Split(split *dataset.Split) ([]Prediction, error) {
	var predictions []Prediction
	err := m.Each(split, func(_ int, p Prediction) error {
		p.Probabilities = slices.Clone(p.Probabilities)
		predictions = append(predictions, p)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return predictions, nil
}

// Each is [Model.Split] in memory that does not grow with samples times classes. It calls use for each
// sample in order, and stops at the first error. A prediction's Probabilities last only until use returns.
func (m *Model) Each(split *dataset.Split, use func(sample int, p Prediction) error) error {
	if split == nil {
		return errors.New("the split is nil")
	}
	if split.Len() == 0 {
		return nil
	}
	if err := checkSplit(split, m.schema.Shape); err != nil {
		return err
	}
	split, err := m.inputs(split)
	if err != nil {
		return err
	}
	var p Prediction
	answers, watch := task.Of(m.scorer.File), m.novelty.Watch()
	return m.scorer.Each(split, engine.First(split.Len()), func(sample int, logits []float32) error {
		if slices.ContainsFunc(logits, notFinite) {
			return fmt.Errorf("sample %d is so far from the training data that its scores overflow", sample+1)
		}
		answers.Answer(logits, &p)
		p.Unfamiliar = watch.Unfamiliar(split, sample)
		return use(sample, p)
	})
}

// inputs returns the split as an engine takes it: with labels that are classes, and scaled as the model's data was.
func (m *Model) inputs(split *dataset.Split) (*dataset.Split, error) {
	split, own := new(*split), m.schema.Encoding
	split.Labels = make([]int32, split.Len())
	if from := split.Encoding; from != nil && !sameInputs(*from, own) {
		if split.Pixels == nil || !sameBytes(*from, own) {
			return nil, errors.New("the split has a scaling or categories of its own, and not the model's; read it with the model's Schema")
		}
		split.PixelScale, split.ChannelMean = cmp.Or(own.ValueScale, own.PixelScale), nil
	}
	if split.Pixels != nil && split.Sparse == nil && len(split.ChannelMean) == 0 {
		split.ChannelMean, split.ChannelDeviation = own.ChannelMean, own.ChannelDeviation
	}
	return split, nil
}
