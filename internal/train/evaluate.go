package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/score"
	"github.com/trish-gpu/trish-gpu/internal/task"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

// Evaluation is the score of a saved model.
type Evaluation struct {
	Device       string     `json:"device"`
	TestLoss     run.Number `json:"test_loss"`
	TestAccuracy run.Number `json:"test_accuracy"`
	Samples      int        `json:"test_evaluated"`
	run.Copies
	*metrics.Scores
	*metrics.TestErrors
	// Tally has each sample's outcome.
	Tally task.Tally `json:"-"`
}

// LoadForTest reads a model file or a run's model, and the test split of s.Data encoded for it.
// A file that does not describe its network, such as PyTorch's, takes that from s and the data.
func LoadForTest(ctx context.Context, path string, s recipe.Request, listener rundata.Listener) (*model.File, *rundata.TestData, error) {
	load := run.LoadModel
	if s.Data.Dataset == "" && s.Data.Read.Test == "" && run.IsRefitted(path) {
		load = run.LoadScored
		listener.Notef("The saved model has learnt from every row, so the held-out ones are scored with the model from before that last fit.")
	}
	file, err := load(path)
	if errors.Is(err, model.ErrNoMetadata) {
		return loadBareWeights(ctx, run.ModelPath(path), s, listener)
	}
	if err != nil {
		return nil, nil, err
	}
	listener.Device = device.For(s.Settings, nil)
	data, err := rundata.LoadTest(ctx, s.Data, file, listener)
	return file, data, err
}

func loadBareWeights(ctx context.Context, path string, s recipe.Request, listener rundata.Listener) (*model.File, *rundata.TestData, error) {
	if s.Data.Dataset == "" && s.Model == "" {
		return nil, nil, usage.Errorf("%s: %w; give its layers with --model", path, model.ErrNoMetadata)
	}
	s.Data.Train = cmp.Or(s.Data.Train, s.Data.Read.Test)
	data, err := rundata.Load(ctx, s.Data, listener)
	if err != nil {
		return nil, nil, err
	}
	file := &model.File{Encoding: data.Encoding, Classes: data.Classes}
	if file.Net, err = s.Network(data.Summary()); err != nil {
		return nil, nil, err
	}
	if file.Weights, file.Buffers, err = file.Net.LoadTensors(path); err != nil {
		return nil, nil, fmt.Errorf("%w (the file does not name its layers, so it was read as %s; --model and --bias change that)", err, file.Net.Name())
	}
	return file, &rundata.TestData{Split: data.Test}, nil
}

// Evaluate scores a model on a split in float32, on the device of s and within its EvalSamples.
// If mirrored, a sample's logits are the mean of its own and its mirror image's.
func Evaluate(ctx context.Context, file *model.File, split *sample.Samples, s recipe.Settings, mirrored bool, listener rundata.Listener) (Evaluation, error) {
	if err := score.CheckMirror(file); mirrored && err != nil {
		return Evaluation{}, usage.Errorf("--tta: %w", err)
	}
	n := min(split.Len(), cmp.Or(s.EvalSamples, math.MaxInt))
	s.Precision, split = engine.Float32, rundata.Part(s.Data, split, n)
	return rundata.Interruptible(ctx, func() (Evaluation, error) {
		scorer, e, err := score.Open(device.For(s, listener.Note).Open, file, split, mirrored)
		if err != nil {
			return Evaluation{}, err
		}
		t, err := scorer.Tally(split, engine.First(n))
		return Evaluation{e.Device(), run.Number(t.Loss()), run.Number(t.Accuracy()), n, run.Copies{}, t.Scores(), (*metrics.TestErrors)(t.Errors()), t}, cmp.Or(err, e.Close())
	})
}

// CheckGivenModel refuses given settings that describe another model than the file does.
func CheckGivenModel(given recipe.Request, file *model.File) error {
	s, spec := given.Settings, file.Net.Spec
	if given.Has("model") {
		spec.Layers = s.Model
		if net, err := model.New(spec); err != nil || net.Spec != file.Net.Spec {
			return usage.Errorf("the file's model is %s, not %s; leave --model out", file.Net.Name(), s.Model)
		}
	}
	if given.Has("bias") && s.Bias == spec.NoBias {
		return usage.Errorf("the file's model has --bias=%t; leave --bias out", !spec.NoBias)
	}
	if given.Has("pixel-scale") && s.Data.PixelScale != file.Encoding.PixelScale {
		return usage.Errorf("the file's model has its own input scaling; leave --pixel-scale out")
	}
	return nil
}
