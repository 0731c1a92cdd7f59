package plan

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

const updateLayer = "update"

// decay returns the multiple of the weights that is added to the gradient.
func (p *Plan) decay() float32 {
	inGradient, _ := p.cfg.Method.Decay()
	return float32(inGradient)
}

// update follows a backward pass that has left so many partial sums of squares.
func (p *Plan) update(partials int) []Launch {
	method, blocks := p.cfg.Method, p.flatBlocks()
	running, staged, statistics := p.stagedStatistics()
	choose := p.launch(updateLayer, "choose_step", 1, p.Progress, p.partials, partials, p.Tallies, TalliesFor(p.Lanes), p.Part,
		slices.Index(optim.Kinds, method.Kind), int(method.Direction()), float32(method.MaxRadius), running, staged, statistics)
	trained := func(flat Pointer) Pointer { return flat.plus(p.trained, 4) }
	update := func(kernel string, rest ...any) Launch {
		args := []any{trained(p.Weights), p.Multiplied.plus(p.trained, p.format.valueBytes), trained(p.Gradient), p.Progress, p.decay(), p.Size - p.trained}
		return p.launch(updateLayer, kernel, blocks, append(args, rest...)...)
	}
	length := func(squares int) Launch {
		return p.launch(updateLayer, "record_length", 1, p.Progress, p.partials, squares)
	}
	switch _, decoupled := method.Decay(); method.Direction() {
	case optim.AlongSpectral:
		return slices.Concat([]Launch{choose}, p.spectralUpdate(), []Launch{length(len(p.Tensors))})
	case optim.AlongMoments:
		return []Launch{choose, update("update_adam", p.partials, trained(p.Slots[0]), trained(p.Slots[1]), p.Part, float32(decoupled)), length(blocks)}
	case optim.AlongVelocity:
		return []Launch{choose, update("update_momentum", p.partials, trained(p.Slots[0]), p.Part, float32(method.Momentum), method.Nesterov), length(blocks)}
	default:
		return []Launch{choose, update("update_plain")}
	}
}

func (p *Plan) flatBlocks() int { return blocksOver(p.Size - p.trained) }

// blocksOver is the grid of a pass over so many floats, where a thread takes four quads or more.
func blocksOver(size int) int { return min(maxFlatBlocks, blocksFor(program.CeilDiv(size, 16))) }
