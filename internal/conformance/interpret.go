package conformance

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model/graph"
)

// point is all of a state that a gradient depends on.
type point struct {
	weights, buffers []float64
	steps            int
	samples          int64
}

func pointOf(s engine.State) point {
	return point{widen(s.Weights), widen(s.Buffers), s.Steps, s.Samples}
}

// outcome is a batch's result, with the buffers that a step on it leaves.
type outcome struct {
	graph.Result
	buffers []float64
}

// pass takes samples through a program by plain loops. It moves the running statistics in its buffers.
type pass struct {
	*program.Program
	point
	// noise is nil where samples are only scored. offset is the first sample's place in its batch.
	noise  *program.StepNoise
	offset int
	// These may be nil. They return what the pass goes on with in the place of a value, and of its gradient
	// so far, to which a consumer has just added. The scores' gradient has no consumer.
	keepValue    func(v *program.Value, computed values) values
	keepGradient func(v *program.Value, consumer *program.Op, computed values) values

	// values holds the program's values by their numbers.
	values []values
}

// producer returns the operation that gives a value other than the input.
func (p *pass) producer(v *program.Value) *program.Op { return p.Ops[v.Number-1] }

// forward returns the scores.
func (p *pass) forward(inputs values) values {
	p.values = make([]values, len(p.Values))
	keep := func(v *program.Value, computed values) {
		if p.values[v.Number] = computed; p.keepValue != nil {
			p.values[v.Number] = p.keepValue(v, computed)
		}
	}
	keep(p.Input(), inputs)
	for _, op := range p.Ops {
		keep(op.Output, p.apply(op))
	}
	return p.values[p.Scores().Number]
}

// backward adds to the parameters' gradient.
func (p *pass) backward(scoresGradient values, gradient []float64) {
	gradients := make([]values, len(p.Values))
	keep := func(v *program.Value, consumer *program.Op, computed values) {
		for s, earlier := range gradients[v.Number] {
			addScaled(computed[s], 1, earlier)
		}
		if gradients[v.Number] = computed; p.keepGradient != nil {
			gradients[v.Number] = p.keepGradient(v, consumer, computed)
		}
	}
	keep(p.Scores(), nil, scoresGradient)
	for _, op := range slices.Backward(p.Ops) {
		for i := 0; i < len(op.Inputs) && op.Output.NeedsGradient; i++ {
			in, out := op.Inputs[i], op.Output.Number
			if dx := p.differentiate(op, gradient, p.values[in.Number], p.values[out], gradients[out]); in.NeedsGradient {
				keep(in.Value, op, dx)
			}
		}
	}
}

// inputsOf returns samples as the network sees them where they are only scored.
func inputsOf(split *sample.Samples, samples []int32) values {
	x, row := make(values, len(samples)), make([]float32, split.Shape.Size())
	for i, sample := range samples {
		split.Sample(int(sample), row)
		x[i] = widen(row)
	}
	return x
}

// augmented returns a part of a batch as a step sees it.
func augmented(cfg engine.Config, noise program.StepNoise, part program.Part) values {
	shape, stored := cfg.Net.Spec.Input, inputsOf(cfg.Splits[0], part.Samples)
	seen := newValues(len(stored), shape)
	for s, sample := range part.Samples {
		view := cfg.Augment.View(shape, noise, part.Offset+s, sample)
		for i := range seen[s] {
			channel, y, x := i/(shape.Height*shape.Width), i/shape.Width%shape.Height, i%shape.Width
			if !view.Hides(y, x) {
				seen[s][i] = stored[s][(channel*shape.Height+view.Row(y, shape.Height))*shape.Width+view.Column(x, shape.Width)]
			}
		}
	}
	return seen
}

// judge returns the summed loss and the number of right answers, and that loss's gradient by the scores.
// classWeights may be nil.
func judge(loss program.Loss, smoothing float64, classWeights []float32, scores values, split *sample.Samples, samples []int32) (sum engine.Score, gradients values) {
	for i, sample := range samples {
		if loss == program.Huber {
			own, slope := program.HuberLoss(scores[i][0], float64(split.Targets[sample]))
			sum.Loss, gradients = sum.Loss+own, append(gradients, []float64{slope})
			continue
		}
		label, weight := split.Labels[sample], 1.0
		if classWeights != nil {
			weight = float64(classWeights[label])
		}
		own, class, gradient := plainLoss(loss, smoothing, scores[i], label)
		if sum.Loss += weight * own; class == label {
			sum.Accuracy++
		}
		gradients = append(gradients, make([]float64, len(gradient)))
		addScaled(gradients[i], weight, gradient)
	}
	return sum, gradients
}

// meanScore is what Evaluate makes of scores.
func meanScore(loss program.Loss, scores values, split *sample.Samples, samples []int32) engine.Score {
	sum, _ := judge(loss, 0, nil, scores, split, samples)
	return engine.Score{Loss: sum.Loss / float64(len(samples)), Accuracy: sum.Accuracy / float64(len(samples))}
}

// train takes a batch of the first split through the pass as a step does, a group at a time.
// It leaves the result without a gradient unless one is wanted.
func (p *pass) train(cfg engine.Config, samples []int32, wantGradient bool) outcome {
	noise, share := cfg.Noise(p.steps, p.samples), 1/float64(len(samples))
	p.noise, p.buffers = &noise, slices.Clone(p.buffers)
	result, group := outcome{buffers: p.buffers}, len(samples)
	if p.NormalizesBatches() {
		group = cfg.GroupSize(len(samples))
	}
	if wantGradient {
		result.Gradient = make([]float64, len(p.weights))
	}
	for part := range program.Parts(samples, group) {
		p.offset = part.Offset
		scores := p.forward(augmented(cfg, noise, part))
		sum, gradients := judge(p.Loss, cfg.LabelSmoothing, cfg.ClassWeights, scores, cfg.Splits[0], part.Samples)
		result.Scores, result.Loss = append(result.Scores, slices.Concat(scores...)...), result.Loss+share*sum.Loss
		if wantGradient {
			mean := newValues(len(scores), p.Scores().Shape)
			for s := range mean {
				addScaled(mean[s], share, gradients[s])
			}
			p.backward(mean, result.Gradient)
		}
	}
	return result
}

func (f *fixture) pass(at point) *pass { return &pass{Program: f.program, point: at} }

// plainScores returns those of samples that are only scored.
func (f *fixture) plainScores(at point, samples []int32) []float64 {
	return slices.Concat(f.pass(at).forward(inputsOf(f.split(samples), engine.First(len(samples))))...)
}

// plainGradient gives by plain loops what probe.reference gives by Gorgonia.
func (f *fixture) plainGradient(at point, samples []int32) outcome {
	return f.pass(at).train(f.config(plainTRish), samples, true)
}
