package autotune

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/model"
)

const (
	tableLayers   = "dense128,relu,dropout0.1,dense128,relu,dropout0.1"
	tableFolds    = 5
	tableMomentum = 0.9
	tablePatience = 6
)

// suitsTableRecipe reports whether the data is a table that folds can be made of. Words alone, and very many
// inputs or classes, are left to a plainer model.
func suitsTableRecipe(data *rundata.Data) bool {
	const fewestRows, mostInputs, mostClasses = 2 * tableFolds, 1 << 13, 1 << 10
	spare := 0
	for _, count := range sample.ClassCounts(data.Train.Labels) {
		if count > 1 {
			spare += count
		}
	}
	return data.Encoding.Kind == model.TableInput && !hasOnlyWords(data) &&
		spare >= fewestRows && data.Train.Shape.Size() <= mostInputs && len(data.Classes) <= mostClasses
}

func hasOnlyWords(data *rundata.Data) bool {
	columns := data.Encoding.Columns
	return len(columns) > 0 && !slices.ContainsFunc(columns, func(c model.Column) bool { return c.Inputs() > 0 && c.Role != model.TextColumn })
}

// takeTableRecipe fills in what the user left open of the default for a table: an average of small
// networks, which stops where the rows that its folds hold out say that it should.
func takeTableRecipe(s *recipe.Settings, data *rundata.Data) {
	if !s.Open.Table || !suitsTableRecipe(data) {
		return
	}
	rows := data.Train.Len()
	s.Average, s.Folds, s.EvenEnd = tableLayers, cmp.Or(s.Folds, tableFolds), true
	s.Optimizer.Kind, s.Optimizer.Momentum, s.Open.Momentum = optim.Spectral, tableMomentum, false
	if s.BatchSize == 0 {
		s.BatchSize = tableBatchSize(rows)
	}
	if s.Steps == nil && s.Epochs == 0 {
		s.Epochs, s.Patience = tableEpochs(rows, s.BatchSize), cmp.Or(s.Patience, tablePatience)
	}
}

// tableBatchSize doubles for each four times the rows, so that the update stays a small part of a long run.
func tableBatchSize(rows int) int {
	size := 128
	for above := 8000; rows > above && size < 1024; above *= 4 {
		size *= 2
	}
	return size
}

// tableEpochs gives 16 epochs, or enough for 1,000 steps. A tiny table needs fewer steps, and a very long one fewer epochs.
func tableEpochs(rows, batchSize int) int {
	const usualSteps, usual, fewest, mostSamples = 1000, 16, 4, 4_000_000
	steps := min(usualSteps, int(30*math.Sqrt(float64(rows))))
	return max(program.CeilDiv(steps, program.CeilDiv(rows, batchSize)), min(usual, mostSamples/rows), fewest)
}

// SideBySide returns the network that holds so many copies of net next to each other, with one output layer.
// So their average is an ordinary model, which needs nothing new of those who read it.
func SideBySide(net *model.Network, copies int) (*model.Network, error) {
	var words []string
	for _, l := range net.Layers[:len(net.Layers)-1] {
		switch l.Kind {
		case model.Dense:
			words = append(words, fmt.Sprint("dense", copies*l.Out.Channels))
		case model.ReLU:
			words = append(words, "relu")
		case model.Dropout:
		default:
			return nil, fmt.Errorf("networks with the layer %s cannot be averaged", l.Name)
		}
	}
	spec := net.Spec
	spec.Layers = strings.Join(words, ",")
	return model.New(spec)
}
