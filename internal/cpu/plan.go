package cpu

import (
	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

// builder makes the stage of a chain, and a note for its name. in is nil for sparse rows.
type builder func(p *plan, chain program.Chain, in, out *tensor) (s stage, note string)

// rules lists the chains that run as one stage, longest first.
var rules = func() (rules []program.Rule[builder]) {
	add := func(build builder, pattern ...program.Term) {
		rules = append(rules, program.Rule[builder]{Pattern: pattern, Kernel: build})
	}
	conv, relus := program.Is(model.Conv, model.Whiten), program.Is(model.ReLU).Repeated()
	// A ReLU commutes with a maximum, and a second one changes nothing.
	for _, pool := range [][]program.Term{
		{relus.Optional(), program.Where(tiling(model.MaxPool, model.GlobalMax)), relus.Optional()},
		{relus, program.Where(isSmallAverage), relus.Optional()},
		{program.Where(tiling(model.AvgPool, model.GlobalAvg))},
	} {
		add(buildConv, append([]program.Term{conv}, pool...)...)
		add(buildPool, pool...)
	}
	add(buildConv, conv, program.Where(func(op *program.Op) bool { return isFunction(op) && !op.Output.NeedsGradient }))
	add(buildConv, conv, relus.Optional())
	add(buildDense, program.Is(model.Dense), relus, program.Is(model.Dropout))
	add(buildDense, program.Is(model.Dense), relus.Optional())
	add(buildPointwise, program.Is(model.BatchNorm).Optional(), program.Is(model.Add).Optional(),
		program.Where(isFunction).Optional(), program.Is(model.Dropout).Optional(), program.Where(isSlidingPool).Optional())
	return rules
}()

// plan is a program as a list of stages.
type plan struct {
	m *machine
	// forced is the algorithm that a test wants wherever it applies.
	forced algorithm
	stages []stage
	names  []string
	// trained says, for each stage, that it has a backward step.
	trained []bool
	// tensors has those of the program's values that are stored.
	tensors []*tensor
	// sparse is the first stage, where the data is sparse.
	sparse *sparse
	// whitening is nil for a network without that layer.
	whitening *conv
	scores    *tensor
	// prologue is the stage that is fused into the one being built.
	prologue *pointwise
}

func newPlan(m *machine, prog *program.Program, sparseData bool, forced algorithm) (*plan, error) {
	groups, err := program.Fuse(prog, rules)
	if err != nil {
		return nil, err
	}
	p := &plan{m: m, forced: forced, tensors: make([]*tensor, len(prog.Values))}
	if !sparseData {
		in := p.inputTensor(prog.Input())
		p.tensors[prog.Input().Number] = in
		p.add(newGather(m, in), "input", false)
	}
	for i, g := range groups {
		p.build(g)
		// A stage that is fused into the next one needs its inputs for as long as that does.
		if p.prologue != nil {
			p.releaseInputs(groups[i-1].Chain)
		}
		if p.prologue = p.fusedInto(groups[i+1:]); p.prologue == nil {
			p.releaseInputs(g.Chain)
		}
	}
	p.scores = p.tensors[prog.Scores().Number]
	return p, nil
}

func (p *plan) add(s stage, name string, trained bool) {
	p.stages, p.names, p.trained = append(p.stages, s), append(p.names, name), append(p.trained, trained)
}

func (p *plan) build(g program.Group[builder]) {
	m, value := p.m, g.Output()
	m.training = value.NeedsGradient
	out := m.newOutput(value)
	p.tensors[value.Number] = out
	in := p.view(g.Chain[0].Inputs[0])
	// Only a convolution can add to its input's gradient. Any other stage writes to a buffer of its own.
	shared := in
	if in != nil && in.adds && g.Chain[0].Kind != model.Conv {
		in = &tensor{Shape: in.Shape, depth: in.depth, values: in.values, grads: m.borrowMatrix(m.capacity, in.size())}
	}
	s, note := g.Kernel(p, g.Chain, in, out)
	if in != shared {
		s = newAdding(m, s, shared, in)
	}
	p.add(s, g.Name()+note, value.NeedsGradient)
	m.releaseScratch()
}

// fusedInto returns the last stage, if the first of the groups to come can run its passes. As the first
// consumer of that stage's output, it is also the last to add to its gradient.
func (p *plan) fusedInto(rest []program.Group[builder]) *pointwise {
	s, ok := p.stages[len(p.stages)-1].(*pointwise)
	if !ok || !s.canRide() || len(rest) == 0 {
		return nil
	}
	op := rest[0].Chain[0]
	if op.Kind != model.Conv || p.tensors[op.Input().Number] != s.out || p.chooseMethod(op, s.out.depth).algorithm == byUnfolding {
		return nil
	}
	s.isPrologue = true
	return s
}

func (p *plan) releaseInputs(chain program.Chain) {
	for _, op := range chain {
		for _, in := range op.Inputs {
			if t := p.tensors[in.Number]; t != nil && in.Consumers[len(in.Consumers)-1] == op {
				p.m.release(t)
			}
		}
	}
}

// view returns an input's tensor as one consumer sees it.
func (p *plan) view(in program.Input) *tensor {
	if p.tensors[in.Number] == nil {
		return nil
	}
	t := *p.tensors[in.Number]
	t.adds = in.Adds
	return &t
}

// inputTensor lays the input out for the operation that reads it: as it comes for a dense layer,
// and without padding for a direct convolution, since images have few channels.
func (p *plan) inputTensor(input *program.Value) *tensor {
	first, shape, depth := input.Consumers[0], input.Shape, simd.Pad(input.Shape.Channels)
	switch {
	case len(input.Consumers) > 1:
	case first.Kind == model.Dense:
		shape, depth = model.Vector(shape.Size()), shape.Size()
	case first.Product && p.chooseMethod(first, shape.Channels).algorithm == directly:
		depth = shape.Channels
	}
	t := &tensor{Shape: shape, depth: depth}
	t.values = p.m.newMatrix(p.m.capacity, t.size())
	return t
}

func buildDense(p *plan, chain program.Chain, in, out *tensor) (stage, string) {
	if in == nil {
		p.sparse = newSparse(p.m, chain, out)
		return p.sparse, " (sparse)"
	}
	return newDense(p.m, chain, in, out), ""
}

func buildConv(p *plan, chain program.Chain, in, out *tensor) (stage, string) {
	how, c := p.chooseMethod(chain[0], in.depth), newConv(p.m, chain[0].Layer, in)
	if c.prologue = p.prologue; c.layer.Kind == model.Whiten {
		p.whitening = c
	}
	s := how.newStage(c, tailOf(chain), out)
	if out.hasGrads() {
		out.producer = c.activation
	}
	return s, " (" + string(how.algorithm) + ")"
}
