package autotune

import (
	"cmp"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

// Recipe is how a modern network trains, unless the user says otherwise.
type Recipe struct {
	BatchSize      int
	LabelSmoothing float64
	Augment        program.Augment
}

// RecipeFor returns the recipe for so many training samples. mirrors says that a mirror image keeps its class.
func RecipeFor(net *model.Network, samples int, mirrors bool) Recipe {
	usual, input := Recipe{BatchSize: recipeBatchSize(net, samples)}, net.Spec.Input
	if isImage(input) {
		// A shift is a sixteenth of the image: 2 pixels of 32.
		usual.LabelSmoothing, usual.Augment = 0.2, program.Augment{Flip: mirrors, Shift: (min(input.Height, input.Width) + 8) / 16}
	}
	return usual
}

func isImage(shape model.Shape) bool { return shape.Height*shape.Width > 1 }

func recipeBatchSize(net *model.Network, samples int) int {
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

// recipeEpochs gives few images many epochs: 12 for 50,000, and twice as many for an eighth of them.
func recipeEpochs(plan Plan, samples int) int {
	if !isImage(plan.Net.Spec.Input) {
		return min(max(program.CeilDiv(1000, plan.StepsPerEpoch), 5), 20)
	}
	const mostOperations = 1e15
	epochs := math.Ceil(440 / math.Cbrt(float64(samples)))
	return int(max(min(epochs, mostOperations/(plan.program.Flops(1)*float64(samples)), 100), 3))
}

// takeRecipe fills in what the user left open of the optimizer, the batch size, the loss and the augmentation.
func takeRecipe(s *recipe.Settings, data *rundata.Data, plan *Plan) error {
	modern := plan.Net.Modern()
	if modern && s.Open.Optimizer {
		s.Optimizer.Kind = optim.Spectral
	}
	if s.Optimizer.Kind == optim.Spectral && s.Open.Momentum {
		s.Optimizer.Momentum = optim.SpectralMomentum
	}
	s.Open = recipe.Open{}
	if modern {
		usual := RecipeFor(plan.Net, data.Train.Len(), s.Augment == "" && plan.keepsClassInMirror(data))
		s.BatchSize, s.Schedule.Kind = cmp.Or(s.BatchSize, usual.BatchSize), cmp.Or(s.Schedule.Kind, recipe.Linear)
		s.LabelSmoothing, s.Augment = cmp.Or(s.LabelSmoothing, &usual.LabelSmoothing), cmp.Or(s.Augment, recipe.FormatAugment(usual.Augment))
	}
	augment, err := recipe.ParseAugment(s.Augment)
	s.Augment = recipe.FormatAugment(augment)
	// Other networks go without these anyway, and their runs then keep the first format.
	if !modern && s.Augment == recipe.NoAugment {
		s.Augment = ""
	}
	if !modern && s.Smoothing() == 0 {
		s.LabelSmoothing = nil
	}
	return usage.Mark(cmp.Or(err, augment.Validate(plan.Net.Spec.Input), s.Optimizer.Validate()))
}

// takeNormGroup fills in the group of batch norm, and checks that each such layer has something to normalise.
func takeNormGroup(s *recipe.Settings, plan Plan, samples int) error {
	if !plan.program.NormalizesBatches() {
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
	if group := program.PartSize(batch, s.NormGroup); group > 1 && batch%group != 1 {
		return nil
	}
	for _, op := range plan.program.Ops {
		if op.UsesBatch && !isImage(op.Out) {
			return usage.Errorf("layer %s cannot normalise a lone sample, which has one value for each of its channels: "+
				"a batch of %d in groups of at most %d leaves one; give a greater --batch-size or --bn-group", op.Name, batch, s.NormGroup)
		}
	}
	return nil
}
