// Package recipe turns what the user gave, a Request, into every setting of a run, a Plan.
//
// There is one recipe, which follows from the data and the network. A flag overrides its own setting and
// no other. The paper's presets stand in for the recipe on their own data sets and models.
package recipe

import (
	"cmp"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	// MaxRadius bounds case 3's step, in units of α, wherever we choose the gammas. G comes from a few steps,
	// which may never have met a rare class or an outlier.
	MaxRadius = 2
	// An ensemble's batches are noisier than those of images, and it stops by itself.
	ensembleMomentum, ensemblePatience = 0.9, 6
	// With fewer rows outside the commonest class, a fall in their score is mostly chance, and no reason to stop.
	fewestToStopOn = 20
	// sampleEpochs keeps the built-in sample a matter of seconds.
	sampleEpochs = 3
)

// Summary is what the recipe knows of a run's data. It has no test rows.
type Summary struct {
	Name     string
	Source   Source
	Train    *sample.Samples
	Classes  []string
	Encoding model.Encoding
	// HeldOut says that the test rows were taken from the training data, which can be read again.
	HeldOut bool
}

// Choose fills in every setting that the request leaves open, but those that NewPlan derives from the run's length,
// and the step parameters that have to be measured. The notes give the reasons for choices that rest on the samples.
func (r Request) Choose(data Summary) (s Settings, notes []string, err error) {
	s = r.Settings
	s.Data = data.Source
	r.chooseModel(&s, data)
	p, err := lower(s, data)
	if err != nil {
		return s, nil, err
	}
	if s.Model = p.Model; s.IsEnsemble() {
		s.Average = s.Model
	}
	if s.Sampling == "" && s.Growth.Kind != NoGrowth {
		// The end of an epoch would cut a grown batch short, and bring back the noise that it is to remove.
		s.Sampling = string(sample.Replace)
	}
	s.Sampling = cmp.Or(s.Sampling, string(sample.Shuffle))
	if preset := r.preset(); preset != nil {
		r.choosePreset(&s, preset)
	} else {
		notes = r.chooseRecipe(&s, p, data)
	}
	if s.Steps != nil {
		s.Epochs = 0
	}
	if s.Optimizer.Kind == optim.Spectral && !r.Has("momentum") {
		s.Optimizer.Momentum = cmp.Or(s.Optimizer.Momentum, spectralMomentum(s))
	}
	if s.choosesGammas() && !r.Has("max-radius") {
		s.Optimizer.MaxRadius = cmp.Or(s.Optimizer.MaxRadius, MaxRadius)
	}
	return s, notes, chooseNormGroup(&s, p, data.Train.Len())
}

func (r Request) chooseRecipe(s *Settings, p Plan, data Summary) (notes []string) {
	samples := data.Train.Len()
	usual := optim.Spectral
	// Spectral steps have no form with Nesterov's momentum.
	if p.Linear() || s.Optimizer.Nesterov {
		usual = optim.TRish
	}
	// A rule whose parameters are all given is taken as it is, with the paper's constant α.
	if s.Optimizer.Kind = cmp.Or(s.Optimizer.Kind, usual); !s.HasParams() {
		s.Schedule.Kind = cmp.Or(s.Schedule.Kind, Linear)
	}
	s.BatchSize, s.EvenEnd = cmp.Or(s.BatchSize, batchSize(p.Net, s.IsEnsemble(), samples)), s.Sampling == string(sample.Shuffle)
	if s.Steps == nil && s.Epochs == 0 {
		if s.Epochs = epochs(*s, p, samples); hasRuns(data.Encoding) && p.Linear() {
			// Runs of characters overlap, and so take longer to tell apart than words.
			s.Epochs = max(s.Epochs, min(15, 1_000_000/samples))
		} else if s.IsEnsemble() && minorityRows(data) >= fewestToStopOn && !p.Net.Spec.Quantity {
			// A quantity's error often stalls until α has fallen.
			s.Patience = cmp.Or(s.Patience, ensemblePatience)
		}
	}
	if !p.Linear() && isImage(data.Train.Shape) {
		flip := false
		if s.Augment == "" {
			flip, notes = chooseFlip(data)
		}
		smoothing, augment := imageNoise(data.Train.Shape, flip)
		if p.Net.Spec.Quantity {
			smoothing = 0
		}
		s.LabelSmoothing, s.Augment = cmp.Or(s.LabelSmoothing, &smoothing), cmp.Or(s.Augment, FormatAugment(augment))
	}
	return notes
}

func spectralMomentum(s Settings) float64 {
	if s.IsEnsemble() {
		return ensembleMomentum
	}
	return optim.SpectralMomentum
}

// choosesGammas reports whether the gamma that sets the length of case 3's steps is left to us.
func (s Settings) choosesGammas() bool {
	return s.Optimizer.Kind.UsesGamma2() && s.Gamma2 == 0 && (s.Schedule.Eta == 0 || s.Gamma1 == 0)
}

func isImage(shape model.Shape) bool { return shape.Height*shape.Width > 1 }

// imageNoise returns the label smoothing and the augmentation of a network on images. A shift is a sixteenth of the image.
func imageNoise(image model.Shape, flip bool) (smoothing float64, augment program.Augment) {
	return 0.2, program.Augment{Flip: flip, Shift: (min(image.Height, image.Width) + 8) / 16}
}

func batchSize(net *model.Network, ensemble bool, samples int) int {
	if len(net.Layers) == 1 {
		return 64
	}
	if ensemble {
		// It doubles for each four times the rows, so that the update stays a small part of a long run.
		size := 128
		for above := 8000; samples > above && size < 1024; above *= 4 {
			size *= 2
		}
		return size
	}
	const (
		// The spectral step of a large network costs as much as many samples do.
		usual, largeNetwork = 256, 1 << 20
		// An epoch has at least fewestSteps, unless its batches would be under small.
		fewestSteps, small = 16, 32
		// The layers' outputs for a batch are at most mostValues, which take 1 GiB, unless it would be under least.
		mostValues, least = 1 << 28, 4
	)
	size, values := usual, 0.0
	if net.Params > largeNetwork {
		size *= 2
	}
	for _, layer := range net.Layers {
		values += float64(layer.Out.Size())
	}
	for size > small && samples < fewestSteps*size || size > least && float64(size)*values > mostValues {
		size /= 2
	}
	return size
}

// epochs aims at a number of steps, within bounds on how often a sample is seen.
func epochs(s Settings, p Plan, samples int) int {
	forSteps := func(steps int) int { return program.CeilDiv(steps, s.StepsPerEpoch(s.BatchSize, samples)) }
	switch {
	case s.Data.Dataset == catalog.Sample:
		return sampleEpochs
	case p.Linear():
		return min(max(forSteps(500), 5), 50)
	case s.IsEnsemble():
		// A tiny table needs fewer steps, and a very long one fewer epochs.
		return max(forSteps(min(1000, int(30*math.Sqrt(float64(samples))))), min(16, 4_000_000/samples), 4)
	case !isImage(p.Net.Spec.Input):
		return min(max(forSteps(1000), 5), 20)
	}
	// Few images get many epochs: 12 for 50,000, and twice as many for an eighth of them.
	const mostOperations = 1e15
	fresh := int(max(min(math.Ceil(440/math.Cbrt(float64(samples))), mostOperations/(p.program.Flops(1)*float64(samples)), 100), 3))
	if s.Init != "" {
		return p.fineTuningEpochs(fresh)
	}
	return fresh
}

// chooseNormGroup fills in the group of batch norm, and refuses groups whose statistics are mostly noise.
func chooseNormGroup(s *Settings, p Plan, samples int) error {
	if !p.program.NormalizesBatches() {
		if s.NormGroup != 0 {
			return usage.Errorf("--bn-group needs a model with a bn layer, and no --freeze")
		}
		return nil
	}
	s.NormGroup = cmp.Or(s.NormGroup, s.BatchSize)
	batch := s.BatchSize
	if s.CutsAtEpochs() {
		batch = min(batch, samples)
	}
	group := program.PartSize(batch, s.NormGroup)
	least := cmp.Or(batch%group, group)
	fewestValues := 8
	if least == samples {
		// The statistics of all the rows are no noise.
		fewestValues = 2
	}
	for _, op := range p.program.Ops {
		if values := least * op.Out.Height * op.Out.Width; op.UsesBatch && values < fewestValues {
			return usage.Errorf("layer %s needs %d values of each channel to normalise, and a batch of %d in groups of at most %d gives it %d; "+
				"give a greater --batch-size or --bn-group, or a model without bn", op.Name, fewestValues, batch, s.NormGroup, values)
		}
	}
	return nil
}
