package recipe

import (
	"cmp"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// namedSet returns nil for a user's own files. With no data at all, it is the built-in sample.
func (r Request) namedSet() (*catalog.Set, error) {
	if r.Data.Dataset == "" && (r.Data.Train != "" || r.Data.Read.Test != "") {
		return nil, nil
	}
	set := catalog.Find(cmp.Or(r.Data.Dataset, catalog.Sample))
	if set == nil {
		return nil, usage.Errorf("unknown data set %q; choose from %s, or give a file with --train", r.Data.Dataset, strings.Join(catalog.Names(), ", "))
	}
	return set, nil
}

// preset returns the paper's settings for a named set, if the network is the paper's for it, however that is spelled.
func (r Request) preset() *catalog.Preset {
	set, _ := r.namedSet()
	if encoder, _ := r.chooseEncoder(true); set == nil || encoder != "" {
		return nil
	}
	layers := r.givenLayers()
	// The built-in sample is no experiment of the paper's, and shows the recipe instead.
	if layers == "" && (set.Name != catalog.Sample || r.Init != "") {
		return &set.Preset
	}
	own, ownErr := model.New(model.Spec{Layers: set.Preset.Model, Input: set.Shape, Classes: len(set.Classes)})
	given, err := model.New(model.Spec{Layers: layers, Input: set.Shape, Classes: len(set.Classes)})
	if ownErr != nil || err != nil || own.Spec != given.Spec {
		return nil
	}
	return &set.Preset
}

// takesPresetStart is false for spectral steps, whose lengths suit their own start and inputs of about size 1.
func (r Request) takesPresetStart() bool { return r.Optimizer.Kind != optim.Spectral }

// choosePreset fills in what was left open of one of the paper's experiments.
func (r Request) choosePreset(s *Settings, preset *catalog.Preset) {
	s.Optimizer.Kind, s.BatchSize = cmp.Or(s.Optimizer.Kind, optim.TRish), cmp.Or(s.BatchSize, preset.BatchSize)
	s.Epochs = cmp.Or(s.Epochs, preset.Epochs)
	if !r.Has("init-std") && r.takesPresetStart() {
		s.InitStd = cmp.Or(s.InitStd, preset.InitStd)
	}
	if s.Auto {
		return
	}
	known := PresetParams(preset, s.Optimizer.Kind)
	if s.Optimizer.Momentum > 0 {
		// Momentum lengthens steady steps by 1/(1 − momentum), which the preset's α knows nothing of.
		known.Alpha = RoundTo(known.Alpha*(1-s.Optimizer.Momentum), 4)
	}
	s.Alpha, s.Gamma1 = cmp.Or(s.Alpha, known.Alpha), cmp.Or(s.Gamma1, known.Gamma1)
	if s.UsesGamma2() {
		s.Gamma2 = cmp.Or(s.Gamma2, known.Gamma2)
	}
}

// PresetParams returns an optimizer's parameters in a preset. Those that it does not use, and those that are not known, are 0.
func PresetParams(preset *catalog.Preset, kind optim.Kind) (params trish.Params) {
	switch {
	case kind == optim.Spectral:
	case kind == optim.SGD:
		params.Alpha = preset.SGAlpha
	case kind.UsesGamma2():
		params = preset.TRish
	case kind.UsesGamma1():
		params.Alpha, params.Gamma1 = preset.TRish.Alpha, preset.TRish.Gamma1
	case preset.Model != logistic:
		params.Alpha = kind.NetworkAlpha()
	}
	return params
}
