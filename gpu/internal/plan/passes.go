package plan

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// Scoring returns the launches that leave the scores of Part's samples, from a split, in this many lanes.
func (p *Plan) Scoring(split, lanes int) []Launch {
	return p.forward(forwardPass{Data: p.Data[split], lanes: lanes})
}

// Evaluation is Scoring, and also sums the loss and the right answers in Tallies.
func (p *Plan) Evaluation(split, lanes int) []Launch {
	return p.forward(forwardPass{Data: p.Data[split], lanes: lanes, labels: p.Data[split].Labels})
}

// Backpropagation returns the launches that sum the loss and the gradient of Part's training samples.
func (p *Plan) Backpropagation() []Launch {
	launches, _ := p.backpropagation()
	return launches
}

// Step is Backpropagation, and then takes a step on the summed gradient.
func (p *Plan) Step() []Launch {
	launches, partials := p.backpropagation()
	return append(launches, p.update(partials)...)
}

// forwardPass says what a forward pass is for.
type forwardPass struct {
	Data
	lanes int
	// labels is null where only the scores are wanted.
	labels Pointer
	// training turns on the noise and the statistics of the batch, and keeps what a backward pass needs.
	training bool
}

func (f forwardPass) ifTraining(buffer Pointer) Pointer {
	if f.training {
		return buffer
	}
	return null
}

// forward ends with the loss.
func (p *Plan) forward(f forwardPass) (launches []Launch) {
	if f.split.Sparse == nil {
		launches = append(launches, p.gather(f))
	}
	var left leftovers
	for i, s := range p.stages {
		var own []Launch
		switch s.family {
		case products:
			var norm *stage
			if f.training && !s.isLast() && p.stages[i+1].UsesBatch && p.stages[i+1].in == s {
				norm = p.stages[i+1]
			}
			own, left = p.forwardProduct(s, f, norm)
		case pools:
			own, left = []Launch{p.pool(s, "pool_forward", s.Out.Size(), f.lanes, s.output, f.ifTraining(s.winners), s.in.output, s.relu)}, leftovers{}
		case pointwise:
			own, left = p.forwardPointwise(s, f, left), leftovers{}
		}
		launches = append(launches, own...)
	}
	if p.program.Loss == program.Huber {
		return append(launches, p.launch("loss", "huber", TalliesFor(f.lanes), p.Scores, f.ifTraining(p.last().gradient), p.Tallies, p.slices, left.slices,
			p.last().bias(p.Weights), f.labels, p.Part, f.lanes, float32(program.HuberLimit)))
	}
	smoothing := float32(0)
	if f.training {
		smoothing = float32(p.cfg.LabelSmoothing)
	}
	return append(launches, p.launch("loss", "cross_entropy", TalliesFor(f.lanes), p.Scores, f.ifTraining(p.last().gradient), p.Tallies, p.slices, left.slices,
		p.last().bias(p.Weights), f.labels, p.Part, p.cfg.Net.Outputs(), p.program.Loss.Unscored, f.lanes, smoothing, f.ifTraining(p.ClassWeights)))
}

func (p *Plan) last() *stage { return p.stages[len(p.stages)-1] }

func (p *Plan) gather(f forwardPass) Launch {
	kernel, scale, image := "gather_floats", float32(1), p.cfg.Net.Spec.Input
	if f.split.Pixels != nil {
		kernel, scale = "gather_bytes", f.split.PixelScale
	}
	var augment program.Augment
	if f.training {
		augment = p.cfg.Augment
	}
	l := p.launch(p.input.name, kernel, program.CeilDiv(image.Size(), GatherSide), p.input.output, f.Values, p.Part, image.Size(), f.lanes, scale,
		f.Means, f.Deviations, image.Height, image.Width, augment.Flip, augment.Shift, augment.Cutout)
	l.Grid[1] = program.CeilDiv(f.lanes, GatherSide)
	return l
}

// pool returns the launch of a pool's kernel, which has so many threads for each pack of lanes.
func (p *Plan) pool(s *stage, kernel string, size, lanes int, args ...any) Launch {
	in, height, width, stride := s.window()
	return p.launch(s.name, kernel, blocksFor(size*lanes/p.format.pack()),
		append(args, in.Channels, in.Height, in.Width, s.Out.Height, s.Out.Width, height, width, stride, s.Padding, lanes, s.takesMaximum(), s.winnerBytes())...)
}

// backpropagation also returns how many partial sums make up the gradient's squared norm.
func (p *Plan) backpropagation() (launches []Launch, partials int) {
	launches = p.forward(forwardPass{Data: p.Data[0], lanes: p.Lanes, labels: p.Data[0].Labels, training: true})
	var unfinished weightSlices
	for _, s := range slices.Backward(p.stages) {
		if !s.differentiated().NeedsGradient {
			continue
		}
		if s.family != pointwise {
			launches, unfinished = append(launches, p.finishWeights(unfinished)...), weightSlices{}
		}
		var own []Launch
		count := 0
		switch s.family {
		case products:
			if s.Input().NeedsGradient {
				own = p.inputGradient(s)
			}
			var last Launch
			last, unfinished, count = p.weightGradient(s, p.partials.plus(partials, 8))
			own = append(own, last)
		case pools:
			in, _, _, stride := s.window()
			cells := in.Channels * program.CeilDiv(in.Height+s.Padding, stride) * program.CeilDiv(in.Width+s.Padding, stride)
			own = []Launch{p.pool(s, "pool_gradient", cells, p.Lanes, append(p.inputGradientEpilogue(s), s.gradient, s.winners)...)}
		case pointwise:
			own, count = p.backwardPointwise(s, p.partials.plus(partials, 8), unfinished)
			unfinished = weightSlices{}
		}
		launches, partials = append(launches, own...), partials+count
	}
	return append(launches, p.finishWeights(unfinished)...), partials
}

// Stored is a buffer that holds a value of the program, or its gradient, after Backpropagation.
type Stored struct {
	Pointer
	Precision engine.Precision
	Value     *program.Value
	Gradient  bool
	// Shape lacks the row and the column that a fused pool drops.
	Shape model.Shape
}

// Whole gives one sample the value's own shape, with zeros for what is not stored.
func (s Stored) Whole(sample []float32) []float32 {
	shape := s.Value.Shape
	whole := make([]float32, shape.Size())
	for line := range s.Shape.Channels * s.Shape.Height {
		copy(whole[(line/s.Shape.Height*shape.Height+line%s.Shape.Height)*shape.Width:], sample[line*s.Shape.Width:][:s.Shape.Width])
	}
	return whole
}

// Stored lists all such buffers. Each has Lanes lanes.
func (p *Plan) Stored() []Stored {
	value := func(buffer Pointer, precision engine.Precision, v *program.Value) Stored {
		return Stored{buffer, precision, v, false, v.Shape}
	}
	stored := []Stored{value(p.input.output, p.Precision, p.program.Input()), value(p.Scores, engine.Float32, p.program.Scores())}
	for _, s := range p.stages {
		stored = append(stored, value(s.output, p.Precision, s.chain.Output()), Stored{s.gradient, p.Precision, s.differentiated(), true, s.computed()})
	}
	return slices.DeleteFunc(stored, func(s Stored) bool { return s.Pointer == null })
}
