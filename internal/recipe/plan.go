package recipe

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Plan is every setting of a run, and what follows from them. It never changes: a plan whose
// step parameters are still to be measured gives way to the one that WithParams returns.
type Plan struct {
	Settings
	// Net is the network that takes the steps, or each of an ensemble's.
	Net *model.Network
	// TotalSteps is the run's length, and TotalSamples the number that those steps draw.
	TotalSteps   int
	TotalSamples int64
	// Notes give the reasons for choices that rest on the samples.
	Notes []string

	program *program.Program
}

// New applies the recipe to a request.
func New(r Request, data Summary) (Plan, error) {
	s, notes, err := r.Choose(data)
	if err != nil {
		return Plan{}, err
	}
	p, err := NewPlan(s, data)
	if p.Notes = notes; err != nil {
		return p, err
	}
	return r.withExtras(p, data), nil
}

// NewPlan checks settings that have been chosen, such as a stored run's, and derives the rest from the run's length.
func NewPlan(s Settings, data Summary) (Plan, error) {
	s.Data = data.Source
	if err := s.Validate(); err != nil {
		return Plan{}, err
	}
	p, err := lower(s, data)
	if err != nil {
		return p, err
	}
	if p.Net.Spec.Quantity && (p.Threshold != "" || p.ClassWeights != "" || p.Smoothing() != 0) {
		return p, usage.Errorf("--threshold, --class-weights and --label-smoothing are for classes, and the label of %s is a quantity", data.Name)
	}
	if p.Threshold != "" && len(data.Classes) != 2 {
		return p, usage.Errorf("--threshold is for two classes, and %s has %d", data.Name, len(data.Classes))
	}
	samples := data.Train.Len()
	if p.Growth.Kind != NoGrowth {
		p.Growth.Max = cmp.Or(p.Growth.Max, max(min(samples, MaxBatchSize), p.BatchSize))
	}
	augment, _ := ParseAugment(p.Augment)
	if p.Augment != "" {
		p.Augment = FormatAugment(augment)
	}
	if err := cmp.Or(augment.Validate(p.Net.Spec.Input), p.Batches().Validate()); err != nil {
		return p, usage.Mark(err)
	}
	if p.Steps != nil {
		// Batches may grow with the schedule, so that comes before the length.
		p.Epochs, p.Schedule = 0, p.fullSchedule(*p.Steps)
	}
	if p.TotalSteps, p.TotalSamples = p.Length(samples); p.TotalSteps > MaxSteps {
		return p, usage.Errorf("%d epochs are more than the limit of %d steps", p.Epochs, MaxSteps)
	}
	p.Schedule = p.fullSchedule(p.TotalSteps)
	return p, p.checkSchedule()
}

// lower returns a plan that has its network and no more.
func lower(s Settings, data Summary) (p Plan, err error) {
	p.Settings = s
	spec := model.Spec{Layers: s.Model, Input: data.Train.Shape, Classes: len(data.Classes), Quantity: data.Encoding.Quantity != nil, NoBias: !s.Bias}
	if p.Net, err = model.New(spec); err != nil {
		return p, usage.Errorf("model %s on inputs of shape %v: %w", spec.Layers, spec.Input, err)
	}
	if p.Convolves() && !isImage(spec.Input) {
		return p, usage.Errorf("a convolution needs images, and %s holds rows of %d features; use --model mlp, or give --shape for a table of pixels", data.Name, spec.Input.Size())
	}
	mode := program.Training
	if s.Freeze {
		mode = program.TrainingOutput
	}
	p.Model = p.Net.Spec.Layers
	p.program, err = program.Lower(p.Net, mode)
	return p, err
}

// Network returns the network that a request stands for, as for weights that do not describe themselves.
func (r Request) Network(data Summary) (*model.Network, error) {
	s := r.Settings
	r.chooseModel(&s, data)
	p, err := lower(s, data)
	return p.Net, err
}

// WithParams returns the plan with these as its first step's parameters.
func (p Plan) WithParams(params trish.Params) (Plan, error) {
	p.Alpha, p.Gamma1, p.Gamma2 = params.Alpha, params.Gamma1, params.Gamma2
	return p, cmp.Or(p.Validate(), p.checkSchedule())
}

// Linear reports whether the model has no hidden layer.
func (p Plan) Linear() bool { return len(p.Net.Layers) == 1 }

// Convolves reports whether any layer of the model is a convolution.
func (p Plan) Convolves() bool {
	return slices.ContainsFunc(p.Net.Layers, func(l model.Layer) bool { return l.Kind == model.Conv })
}

// Engine returns how to open an engine that trains the plan's network on these samples.
func (p Plan) Engine(train *sample.Samples) engine.Config {
	cfg := engine.Config{Net: p.Net, Method: p.Optimizer, Splits: []*sample.Samples{train}, Freeze: p.Freeze, LabelSmoothing: p.Smoothing(), Seed: p.Seed}
	// A group is never larger than the largest batch, which a lone last sample may have joined.
	cfg.NormGroup = min(p.NormGroup, max(p.BatchSize, p.Growth.Max)+1)
	if cfg.BatchSize = max(p.BatchSize, cfg.NormGroup); p.CutsAtEpochs() {
		cfg.BatchSize, cfg.NormGroup = min(cfg.BatchSize, train.Len()), min(cfg.NormGroup, train.Len())
	}
	cfg.Augment, _ = ParseAugment(p.Augment)
	if p.ClassWeights == Balanced {
		cfg.ClassWeights = balancedWeights(train.Labels, p.Net.Spec.Classes)
	}
	return cfg
}

// balancedWeights are scikit-learn's: the rows, over the classes times the class's rows. A class with no rows gets 1.
func balancedWeights(labels []int32, classes int) []float32 {
	counts, weights := sample.ClassCounts(labels), slices.Repeat([]float32{1}, classes)
	present := len(slices.DeleteFunc(slices.Clone(counts), func(count int) bool { return count == 0 }))
	for class, count := range counts {
		if count > 0 {
			weights[class] = float32(float64(len(labels)) / float64(present*count))
		}
	}
	return weights
}

// SpectralAlpha returns the step size of a network's spectral run of so many steps. It is a share of each layer's size,
// so in a run of under 100 steps it stops growing, before a step would wipe out the ones before it.
func SpectralAlpha(steps int) float64 { return RoundTo(3/math.Sqrt(float64(max(steps, 100))), 4) }

// SpectralAlpha returns the step size for a plan that leaves it open.
func (p Plan) SpectralAlpha() float64 {
	switch alpha := SpectralAlpha(p.TotalSteps); {
	case p.IsEnsemble() && p.Net.Spec.Quantity:
		// The noise of a step goes straight into the answer.
		return alpha / 4
	case p.IsEnsemble():
		// Its momentum is greater, and its batches are noisier.
		return alpha / 2
	case p.Init != "":
		return p.fineTuningAlpha(alpha)
	default:
		return alpha
	}
}

// fullSchedule fills in the schedule's defaults for a run of so many steps. Where the kind is open,
// a given α is constant, and one that we choose decays, under which a wide range of them ends equally well.
func (s Settings) fullSchedule(steps int) Schedule {
	c := s.Schedule
	switch {
	case c.Kind == "" && s.Alpha == 0:
		c.Kind = Linear
	case c.Kind == "":
		c.Kind = Constant
	case c.Kind == Diminishing:
		c.Offset = cmp.Or(c.Offset, float64(max(steps/10, 1)))
	case c.Kind == StepDecay:
		c.Every, c.Factor = cmp.Or(c.Every, max(program.CeilDiv(steps, 3), 1)), cmp.Or(c.Factor, 0.1)
	}
	return c
}

// checkSchedule takes harmless values for the parameters that are still to be chosen.
func (p Plan) checkSchedule() error {
	if !p.HasParams() {
		p.Alpha, p.Gamma1, p.Gamma2 = cmp.Or(p.Alpha, 1e-100), 2, 1
	}
	return usage.Mark(p.Optimizer.CheckSchedule(p.StepParams(cmp.Or(p.TotalSteps, p.Schedule.Warmup+1))))
}

// RoundTo rounds to so many significant digits, so that a value prints short and reads back exactly.
func RoundTo(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return rounded
}
