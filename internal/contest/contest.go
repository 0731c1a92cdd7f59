// Package contest decides between a pretrained encoder and a network that learns from the pixels. The encoder
// mostly wins, but not on digits or on the spots of a leaf. Training pictures that neither has learnt from judge them.
package contest

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/internal/train"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	// A third of the training pictures judge, if those are enough. A trial reads no more than mostPictures on either side.
	judgingShare, fewestJudges, mostPictures = 1.0 / 3, 20, 2000
	// A trial on pixels has a third of a run's epochs.
	shorterTrial = 3
	// Pixels are not tried where the encoder leaves less than this share of the mistakes of always answering the commonest class.
	// The bar is higher for pictures so small that the network sees all there is of them.
	settledShare, settledShareIfSmall, smallSide = 0.07, 0.01, 48
)

// Outcome is the choice. Its zero value is the encoder alone.
type Outcome struct {
	// Pixels says that the run is to use no encoder.
	Pixels bool
	// Beside is a trained network on pixels, which is to be a part of the run's model.
	Beside *model.File
	factor float64
}

// Apply returns the request for the chosen model.
func (o Outcome) Apply(r recipe.Request) recipe.Request {
	if o.Pixels {
		r.Data.Read.Encoder = spec.NoEncoder
	} else if o.Beside != nil {
		r.Beside, r.BesideFactor = o.Beside.Net.Spec.Layers, o.factor
	}
	return r
}

// Hold tries both kinds of model where the request leaves the choice open, and tells the observer what it found.
func Hold(ctx context.Context, request recipe.Request, data *rundata.Data, observer train.Observer) (Outcome, error) {
	if !isOpen(request, data) {
		return Outcome{}, nil
	}
	parts, err := data.Validation(judgingShare)
	if err != nil || parts.Test.Len() < fewestJudges {
		observer.Notef("The pictures are too few to compare models on, so the encoder is kept.")
		return Outcome{}, nil //nolint:nilerr // It says just that.
	}
	c := contestant{ctx, request, data, train.Observer{Progress: observer.Progress}}
	learners, judges := rundata.Part(data.Source, parts.Train, mostPictures), rundata.Part(data.Source, parts.Test, mostPictures)
	encoder, err := c.try(learners, judges, 1)
	if err != nil || encoder == nil {
		return Outcome{}, err
	}
	found := fmt.Sprintf("On %d held-out training pictures the encoder has %.1f%%", judges.Len(), 100*accuracy(encoder, judges.Labels))
	if isSettled(encoder, judges, data.Encoding.ImageShape) {
		observer.Notef("%s, which leaves a network on pixels nothing to win.", found)
		return Outcome{}, nil
	}
	observer.Notef("%s, so a network on the pixels is tried too.", found)
	if learners, err = learners.Thumbnails(sample.All(learners.Len()), 0); err != nil {
		return Outcome{}, err
	}
	if judges, err = judges.Thumbnails(sample.All(judges.Len()), learners.Shape.Channels); err != nil {
		return Outcome{}, err
	}
	pixels, err := c.try(learners, judges, shorterTrial)
	if err != nil || pixels == nil {
		return Outcome{}, err
	}
	// Validation would pick a step and a threshold for one of the two alone.
	v := judge(encoder, pixels, judges.Labels, !request.Validates())
	if v.choice == pixelsAlone && !rundata.CanReload(data.Source) {
		if v.choice = both; request.Validates() {
			v.choice = encoderAlone
		}
	}
	observer.Notef("%v", v)
	if v.choice != both {
		return Outcome{Pixels: v.choice == pixelsAlone}, nil
	}
	// A model takes the mean of the two, which is half their sum.
	beside, err := c.trainBeside(2 * v.factor * v.weight)
	return Outcome{Beside: beside, factor: 2 * v.factor}, err
}

func isOpen(request recipe.Request, data *rundata.Data) bool {
	return cmp.Or(request.Data.Read.Encoder, spec.AutoEncoder) == spec.AutoEncoder && request.Model == "" && request.Init == "" &&
		data.Train.Pictures != nil && data.Pictures && data.Train.Targets == nil && (request.Steps == nil || *request.Steps > 0) &&
		min(data.Encoding.ImageShape.Height, data.Encoding.ImageShape.Width) >= 2
}

func isSettled(encoder [][]float32, judges *sample.Samples, size model.Shape) bool {
	share := settledShare
	if max(size.Height, size.Width) <= smallSide {
		share = settledShareIfSmall
	}
	return 1-accuracy(encoder, judges.Labels) <= share*(1-float64(slices.Max(sample.ClassCounts(judges.Labels)))/float64(judges.Len()))
}

// contestant trains by the user's flags, and writes nothing.
type contestant struct {
	ctx      context.Context
	request  recipe.Request
	data     *rundata.Data
	observer train.Observer
}

// train takes the usual epochs divided by shorter. It returns nil for a run that diverges.
func (c contestant) train(samples *sample.Samples, shorter int) (*model.File, error) {
	r, encoding := c.request, c.data.Encoding
	r.Single, r.Folds, r.Patience, r.Threshold, r.Data.Valid = true, 0, 0, "", ""
	r.EvalEvery, r.EvalLast, r.EvalSamples = recipe.EvalOnlyAtEnd, 0, 1
	if samples.Pictures == nil {
		encoding = model.Encoding{Kind: model.ImageInput, PixelScale: samples.PixelScale}
	}
	data := &rundata.Data{Set: &read.Set{Name: c.data.Name, Train: samples, Test: samples, Classes: c.data.Classes, Encoding: encoding}, Source: c.data.Source}
	data.Source.Valid = ""
	plan, err := recipe.New(r, data.Summary())
	if err == nil && shorter > 1 && r.Steps == nil && r.Epochs == 0 {
		r.Epochs = (plan.Epochs + shorter - 1) / shorter
		plan, err = recipe.New(r, data.Summary())
	}
	if err != nil {
		return nil, err
	}
	result, err := train.Run(c.ctx, data, plan, train.Options{KeepModel: true, Observer: c.observer})
	if err != nil {
		return nil, err
	}
	return result.Model, nil
}

// try returns the judges' logits, or nil for a run that diverges.
func (c contestant) try(learners, judges *sample.Samples, shorter int) (all [][]float32, err error) {
	file, err := c.train(learners, shorter)
	if file == nil {
		return nil, err
	}
	err = score.OnCPU(file).Each(judges, engine.First(judges.Len()), func(_ int, logits []float32) error {
		all = append(all, slices.Clone(logits))
		return nil
	})
	return all, err
}

// trainBeside trains on all the training pictures, and multiplies the network's outputs by its weight.
func (c contestant) trainBeside(weight float64) (*model.File, error) {
	samples, err := c.data.Train.Thumbnails(sample.All(c.data.Train.Len()), 0)
	if err != nil {
		return nil, err
	}
	file, err := c.train(samples, 1)
	if file == nil {
		return nil, err
	}
	score.Sharpen(file, weight)
	return file, nil
}
