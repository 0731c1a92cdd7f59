package autotune

import (
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Preset returns the settings of a named data set. It leaves α and the gammas 0, since they
// depend on the optimizer: Resolve takes them from PresetParams.
func Preset(name string) (recipe.Settings, error) {
	set, s := catalog.Find(name), recipe.Defaults()
	if set == nil {
		return s, usage.Errorf("unknown data set %q; choose from %s, or give a file with --train", name, strings.Join(catalog.Names(), ", "))
	}
	p := set.Preset
	s.Data = recipe.Source{Dataset: name, PixelScale: p.PixelScale}
	s.Model, s.Bias, s.InitStd, s.Epochs, s.BatchSize = p.Model, p.Bias, p.InitStd, p.Epochs, p.BatchSize
	return s, nil
}

// PresetParams returns an optimizer's parameters on a named data set. Those that it
// does not use, and those that the preset does not know, are 0.
func PresetParams(name string, kind optim.Kind) (params trish.Params) {
	switch set := catalog.Find(name); {
	case set == nil, kind == optim.Spectral:
	case kind == optim.SGD:
		params.Alpha = set.Preset.SGAlpha
	case kind.UsesGamma2():
		params = set.Preset.TRish
	case kind.UsesGamma1():
		params.Alpha, params.Gamma1 = set.Preset.TRish.Alpha, set.Preset.TRish.Gamma1
	}
	return params
}

func networkOn(set *catalog.Set, layers string) (*model.Network, error) {
	return model.New(model.Spec{Layers: layers, Input: set.Shape, Classes: len(set.Classes)})
}

// isPresetModel reports whether layers spell the model of a named set's preset, in whatever way.
func isPresetModel(set *catalog.Set, layers string) bool {
	own, ownErr := networkOn(set, set.Preset.Model)
	other, otherErr := networkOn(set, layers)
	return ownErr == nil && otherErr == nil && own.Spec == other.Spec
}
