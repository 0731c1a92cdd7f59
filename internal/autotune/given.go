package autotune

import (
	"cmp"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

// Settings returns those of a new run: what the user gave, laid over a named set's preset
// or over the defaults for files.
func Settings(given recipe.Given) (recipe.Settings, error) {
	return newRun(given, func(*recipe.Settings) {})
}

// TrainingSettings is Settings for a run of its own. On a user's data, it also picks how numbers are scaled,
// and leaves room for the recipe of tables.
func TrainingSettings(given recipe.Given) (recipe.Settings, error) {
	return newRun(given, func(s *recipe.Settings) {
		if s.Data.Train == "" {
			return
		}
		s.Open.EvenEnd = !given.Has("sampling")
		s.Open.Table = s.Open.Model && !slices.ContainsFunc([]string{"model", "nesterov", "weight-decay", "bias", "batch-growth"}, given.Has)
		switch {
		// Given parameters or weights were made for the values as they are.
		case slices.ContainsFunc([]string{"scaling", "alpha", "gamma1", "gamma2", "eta", "init", "init-std"}, given.Has):
		case s.Open.Table:
			s.Data.Read.Scaling = recipe.BinsScaling
		default:
			s.Data.Read.Scaling = recipe.RobustScaling
		}
	})
}

func newRun(given recipe.Given, adjust func(*recipe.Settings)) (recipe.Settings, error) {
	if given.Has("test") && !given.Has("train") && !given.Has("dataset") {
		return recipe.Settings{}, usage.Errorf("--test needs --train")
	}
	s, err := overDefaults(given)
	if err != nil {
		return s, err
	}
	adjust(&s)
	return s, given.Validate(s)
}

// ScoringSettings returns those for scoring the model at path. A run brings its own data, unless other is given.
func ScoringSettings(given recipe.Given, path string) (recipe.Settings, error) {
	if slices.ContainsFunc([]string{"dataset", "train", "test"}, given.Has) || !run.IsRun(path) {
		s, err := overDefaults(given)
		return s, cmp.Or(err, given.Validate(s))
	}
	s := recipe.Defaults()
	record, err := run.ReadRun(path)
	if err != nil {
		return s, err
	}
	s.Data = rundata.TestSource(record.Settings.Data)
	if given.Overlay(&s); given.Has("seed") {
		s.Data.Read.Seed = s.Seed
	}
	return s, cmp.Or(given.Check(), given.Validate(s))
}

func overDefaults(given recipe.Given) (s recipe.Settings, err error) {
	if err := given.Check(); err != nil {
		return s, err
	}
	if !given.Has("dataset") && (given.Has("train") || given.Has("test")) {
		s = recipe.Defaults()
		s.Data.Read.Seed, s.Data.Read.Scaling = given.Values.Seed, recipe.StandardScaling
		s = layOver(s, given)
	} else if s, err = overPreset(given); err != nil {
		return s, err
	}
	s.Open = recipe.Open{
		// These were given with the earlier models in mind, and mean something else for another.
		Model:     !slices.ContainsFunc([]string{"optimizer", "alpha", "gamma1", "gamma2", "eta", "momentum", "init", "init-std"}, given.Has),
		Optimizer: !given.Has("optimizer"), Momentum: !given.Has("momentum"),
	}
	s.BiasOptional = s.Bias && !given.Has("bias")
	// The end of an epoch would cut a grown batch short, and bring back the noise that it is to remove.
	if s.Growth.Kind != recipe.NoGrowth && !given.Has("sampling") {
		s.Sampling = string(sample.Replace)
	}
	if s.Freeze && s.Init == "" {
		return s, usage.Errorf("--freeze needs --init, whose layers it keeps")
	}
	if s.Auto && s.HasParams() {
		return s, usage.Errorf("--auto has nothing to choose, since every parameter is given")
	}
	return s, nil
}

// overPreset lays what was given over as much of a named set's preset as suits the model and the optimizer.
func overPreset(given recipe.Given) (recipe.Settings, error) {
	preset, err := Preset(cmp.Or(given.Values.Data.Dataset, catalog.Sample))
	if err != nil {
		return preset, err
	}
	if given.Values.Optimizer.Kind == optim.Spectral {
		// Spectral steps have their own start, and take their inputs to be of about size 1.
		preset.InitStd, preset.Data.PixelScale = 0, 0
	}
	s, set := layOver(preset, given), catalog.Find(preset.Data.Dataset)
	if net, err := networkOn(set, s.Model); err == nil && net.Modern() {
		bare := recipe.Defaults()
		bare.Data.Dataset = set.Name
		return layOver(bare, given), nil
	}
	// A deviation that suits the preset's model can leave a deeper one with no gradient.
	if !given.Has("init-std") && !isPresetModel(set, s.Model) {
		s.InitStd = 0
	}
	return s, nil
}

func layOver(s recipe.Settings, given recipe.Given) recipe.Settings {
	if given.Overlay(&s); s.Init != "" {
		followInit(&s, given)
	}
	return s
}

// followInit takes the layers of the Init file, and reads the data as its training data was, since
// its weights mean nothing under other columns or another scaling. A file that does not describe
// itself, or that cannot be read, changes nothing here; the run reports the latter.
func followInit(s *recipe.Settings, given recipe.Given) {
	file, err := run.LoadModel(s.Init)
	if err != nil {
		return
	}
	set, spec := catalog.Find(s.Data.Dataset), file.Net.Spec
	if !given.Has("model") {
		s.Model = spec.Layers
	}
	// On a user's own data, --bias gives way to a file that has none, and scripts may count on that.
	if !given.Has("bias") || spec.NoBias && set == nil && !given.Has("model") {
		s.Bias = !spec.NoBias
	}
	if s.Data.FineTune = fineTunes(*s, file); s.Data.FineTune {
		s.Data.Schema = fineTuningSchema(file, s.Data)
	} else if set == nil {
		s.Data.Schema = new(rundata.SchemaOf(file))
	}
	if set != nil && set.NonZeros == 0 && !given.Has("pixel-scale") {
		s.Data.PixelScale = cmp.Or(file.Encoding.PixelScale, s.Data.PixelScale)
	}
}
