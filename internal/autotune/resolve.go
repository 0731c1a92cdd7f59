// Package autotune chooses what the user left out of a run: the model, the length and the step parameters.
package autotune

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Plan is what follows from the settings and the data.
type Plan struct {
	// Net takes the steps, and Model is the network of the model file. They differ only in an average.
	Net, Model *model.Network
	Steps      int
	// StepsPerEpoch holds for the first batch size.
	StepsPerEpoch int
	// Samples is the number that all the steps draw.
	Samples int64
	// Notes give the reasons for choices that rest on a look at the data.
	Notes []string

	program *program.Program
}

// Linear reports whether the model has no hidden layer.
func (p Plan) Linear() bool { return len(p.Net.Layers) == 1 }

// Convolves reports whether any layer of the model is a convolution.
func (p Plan) Convolves() bool {
	return slices.ContainsFunc(p.Net.Layers, func(l model.Layer) bool { return l.Kind == model.Conv })
}

// Resolve checks the settings and fills in all that needs no training: the model, the batch size,
// the length, the schedule's defaults, and the recipe or the preset's parameters. A second call changes nothing.
func Resolve(data *rundata.Data, s recipe.Settings) (recipe.Settings, Plan, error) {
	s.Data = data.Source
	if err := cmp.Or(s.Validate(), rundata.MakeAbsolute(&s.Init)); err != nil {
		return s, Plan{}, err
	}
	evenEnd := s.Open.EvenEnd
	takeTableRecipe(&s, data)
	if dropsBias(s, data) {
		s.Bias = false
	}
	net, err := Network(data, s)
	if err != nil {
		return s, Plan{}, err
	}
	n, plan := data.Train.Len(), Plan{Net: net, Model: net}
	if s.Bias = !net.Spec.NoBias; !s.Averages() {
		s.Model = net.Spec.Layers
	} else if plan.Model, err = SideBySide(net, 1+s.Folds); err != nil {
		return s, plan, err
	}
	s.Model = cmp.Or(s.Model, plan.Model.Spec.Layers)
	if err := takeRecipe(&s, data, &plan); err != nil {
		return s, plan, err
	}
	if plan.program, err = program.Lower(net, engine.Config{Method: s.Optimizer, Freeze: s.Freeze}.Mode()); err != nil {
		return s, plan, err
	}
	s.BatchSize = cmp.Or(s.BatchSize, suitableBatchSize(plan, n))
	if err := takeNormGroup(&s, plan, n); err != nil {
		return s, plan, err
	}
	if s.Growth.Kind != recipe.NoGrowth {
		s.Growth.Max = cmp.Or(s.Growth.Max, max(min(n, recipe.MaxBatchSize), s.BatchSize))
	}
	plan.StepsPerEpoch = s.StepsPerEpoch(s.BatchSize, n)
	if s.Steps != nil {
		s.Epochs = 0
	} else {
		s.Epochs = cmp.Or(s.Epochs, defaultEpochs(s, plan, n))
	}
	takePresetParams(&s, plan)
	s.EvenEnd = s.EvenEnd || evenEnd && endsOnShortBatch(s, n)
	if s.Threshold != "" && len(data.Classes) != 2 {
		return s, plan, usage.Errorf("--threshold is for two classes, and %s has %d", data.Name, len(data.Classes))
	}
	// The table's recipe may not have brought the folds that other settings count on.
	if err := s.Validate(); err != nil {
		return s, plan, err
	}

	if err := s.Batches().Validate(); err != nil {
		return s, plan, usage.Mark(err)
	}
	if s.Steps != nil {
		fillSchedule(&s, *s.Steps)
	}
	if plan.Steps, plan.Samples = s.Length(n); plan.Steps > recipe.MaxSteps {
		return s, plan, usage.Errorf("%d epochs are more than the limit of %d steps", s.Epochs, recipe.MaxSteps)
	}
	fillSchedule(&s, plan.Steps)
	return s, plan, checkSchedule(s, plan.Steps)
}

// Network builds the model of the settings, or else one that suits the data.
func Network(data *rundata.Data, s recipe.Settings) (*model.Network, error) {
	spec := model.Spec{Layers: s.TrainedLayers(), Input: data.Train.Shape, Classes: len(data.Classes), NoBias: !s.Bias}
	if spec.Layers == "" && s.Open.Model && data.Pictures {
		spec.Layers = suitableConvnet(spec.Input)
	}
	if spec.Layers == "" {
		spec.Layers = suitableModel(data)
	}
	net, err := model.New(spec)
	if err != nil {
		return nil, usage.Errorf("model %s on inputs of shape %v: %w", spec.Layers, spec.Input, err)
	}
	if (Plan{Net: net}).Convolves() && !isImage(spec.Input) {
		return nil, usage.Errorf("a convolution needs images, and %s holds rows of %d features; use --model mlp, or give --shape for a table of pixels", data.Name, spec.Input.Size())
	}
	return net, nil
}

// takePresetParams fills the parameters that are missing from what is known to work.
func takePresetParams(s *recipe.Settings, plan Plan) {
	if s.Auto {
		return
	}
	var known trish.Params
	if !plan.Net.Modern() {
		known = PresetParams(s.Data.Dataset, s.Optimizer.Kind)
	}
	if !plan.Linear() && s.Data.Dataset != "" {
		known.Alpha = cmp.Or(known.Alpha, s.Optimizer.Kind.NetworkAlpha())
	}
	if s.Optimizer.Momentum > 0 {
		// Momentum lengthens steady steps by 1/(1 − momentum), which the preset's α knows nothing of.
		known.Alpha = RoundTo(known.Alpha*(1-s.Optimizer.Momentum), 4)
	}
	s.Alpha, s.Gamma1 = cmp.Or(s.Alpha, known.Alpha), cmp.Or(s.Gamma1, known.Gamma1)
	if s.UsesGamma2() {
		s.Gamma2 = cmp.Or(s.Gamma2, known.Gamma2)
	}
}

// endsOnShortBatch reports whether a few samples would decide the result: an epoch's last batch is short, and α does not fall to 0.
func endsOnShortBatch(s recipe.Settings, samples int) bool {
	kind := s.Schedule.Kind
	decays := kind == recipe.Linear || kind == recipe.Cosine || kind == "" && s.Alpha == 0
	return !decays && s.CutsAtEpochs() && samples > s.BatchSize && recipe.IsShort(samples%s.BatchSize, s.BatchSize)
}

func fillSchedule(s *recipe.Settings, steps int) {
	switch c := &s.Schedule; {
	case c.Kind == "" && s.HasParams():
		c.Kind = recipe.Constant
	case c.Kind == recipe.Diminishing:
		c.Offset = cmp.Or(c.Offset, float64(max(steps/10, 1)))
	case c.Kind == recipe.StepDecay:
		c.Every, c.Factor = cmp.Or(c.Every, max(program.CeilDiv(steps, 3), 1)), cmp.Or(c.Factor, 0.1)
	}
}

// checkSchedule checks the schedule, with harmless values for the parameters still to be chosen.
func checkSchedule(s recipe.Settings, steps int) error {
	if !s.HasParams() {
		s.Alpha, s.Gamma1, s.Gamma2 = cmp.Or(s.Alpha, 1e-100), 2, 1
	}
	if steps == 0 {
		steps = s.Schedule.Warmup + 1
	}
	return usage.Mark(s.Optimizer.CheckSchedule(s.StepParams(steps)))
}

// RoundTo rounds to so many significant digits, so that a value prints short and reads back exactly.
func RoundTo(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return rounded
}
