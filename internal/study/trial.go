package study

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/pilot"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
	"github.com/trish-gpu/trish-gpu/internal/train"
)

// Stage says what a trial is for.
type Stage string

// The stages.
const (
	Probe     Stage = "g"      // a run of SG that measures G
	Searching Stage = "search" // one point of a search
	Final     Stage = "run"    // one seed of an optimizer with its final parameters
)

var stages = []Stage{Probe, Searching, Final}

func (s Stage) order() int { return slices.Index(stages, s) }

const (
	// scoredSteps is how many of its last steps a search trial is scored on, as in the paper.
	scoredSteps = 10
	// maxTraced bounds the gradient norms in a result file.
	maxTraced = 20_000
)

// Trial is one run of a study.
type Trial struct {
	// Name is that of its folder.
	Name      string    `json:"name"`
	Stage     Stage     `json:"stage"`
	Optimizer Optimizer `json:"optimizer"`
	Seed      uint64    `json:"seed"`
	// Number is its place in its stage, which decides its shard. It changes when a study gets more runs.
	Number int `json:"number"`
}

// identity is all of a trial that its result depends on.
func (t Trial) identity() Trial {
	t.Number = 0
	return t
}

// result is a trial's result.json.
type result struct {
	Version int         `json:"version"`
	Trial   Trial       `json:"trial"`
	Summary run.Summary `json:"summary"`
	Curve   []point     `json:"curve"`
	// TypicalNorm is a probe's mean gradient norm without the batches that dominate it, if there are any.
	TypicalNorm float64 `json:"typical_grad_norm,omitempty"`
	// Trace is kept for an optimizer's first run, if it has gammas.
	Trace *trace `json:"trace,omitempty"`
}

// point is one evaluation. In a search, the split that selects stands in for the test split.
type point struct {
	Step         int        `json:"step"`
	Epoch        float64    `json:"epoch"`
	TrainLoss    run.Number `json:"train_loss"`
	TestLoss     run.Number `json:"test_loss"`
	TestAccuracy run.Number `json:"test_accuracy"`
}

// trace holds each step's gradient norm, and 1/γ1 and 1/γ2 for each step or once for all.
type trace struct {
	Norms []float64 `json:"norms"`
	Low   []float64 `json:"low"`
	High  []float64 `json:"high"`
}

func (r *result) diverged() bool {
	return r.Summary.Status == run.Diverged || math.IsNaN(float64(r.Summary.TestLoss))
}

func (r *result) meanNorm() float64 {
	if r.diverged() {
		return math.NaN()
	}
	return cmp.Or(r.TypicalNorm, float64(r.Summary.MeanGradNorm))
}

// score returns the mean accuracy and loss after each of the last steps, or NaN.
func (r *result) score() (accuracy, loss float64) {
	last := r.Curve[max(0, len(r.Curve)-scoredSteps):]
	loss = stat.Mean(collect(last, func(p point) float64 { return float64(p.TestLoss) }), nil)
	if r.diverged() || math.IsNaN(loss) {
		return math.NaN(), math.NaN()
	}
	return stat.Mean(collect(last, func(p point) float64 { return float64(p.TestAccuracy) }), nil), loss
}

// settings returns a trial's settings, but for its device.
func (p *Design) settings(t Trial) recipe.Settings {
	s, o := p.Settings, t.Optimizer
	s.Optimizer, s.Auto, s.Seed = o.method(s.Optimizer.WeightDecay), o.Auto, t.Seed
	s.Alpha, s.Gamma1, s.Gamma2 = o.Alpha, o.Gamma1, o.Gamma2
	s.Device = device.Auto
	if p.SpectralStart && o.Kind == optim.Spectral {
		s.InitStd = 0
	}
	if !o.Kind.UsesGamma2() {
		s.Schedule.Eta = 0
	} else if s.Schedule.Eta > 0 {
		s.Gamma2 = 0
	}
	switch t.Stage {
	case Final:
		s.EvalEvery, s.CurveSamples = max(1, p.Steps/p.CurvePoints), p.CurveSamples
		return s
	case Probe:
		s = pilot.Probe(s, o.Alpha)
	case Searching:
		s.EvalLast, s.EvalSamples, s.EvalBalanced = p.scoredSteps(), p.Search.Samples, s.ClassWeights != ""
	default:
		return s
	}
	s.EvalEvery, s.EvalTestOnly = recipe.EvalOnlyAtEnd, true
	if limit := p.stepsOf(t.Stage); limit < p.Steps {
		s.Steps, s.Epochs = &limit, 0
	}
	return s
}

// stepsOf returns the most steps that a trial takes.
func (p *Design) stepsOf(stage Stage) int {
	switch {
	case stage == Final:
		return p.Steps
	case stage == Probe && p.Size != nil:
		return min(p.searchSteps(), shortProbe)
	default:
		return p.searchSteps()
	}
}

// scoredSteps is 1 for a network with batch norm whose α decays to 0, since its last steps hardly differ.
func (p *Design) scoredSteps() int {
	if kind := p.Settings.Schedule.Kind; p.Size != nil && (kind == recipe.Linear || kind == recipe.Cosine) {
		return 1
	}
	return scoredSteps
}

// execute runs a trial on a device.
func (s *Study) execute(ctx context.Context, t Trial, deviceName string, threads int) (*result, error) {
	settings, data := s.design.settings(t), s.dataOf[t.Stage]
	settings.Device, settings.Threads = deviceName, threads
	plan, err := recipe.NewPlan(settings, data.Summary())
	if err != nil {
		return nil, fmt.Errorf("trial %s: %w", t.Name, err)
	}
	traced := t.Stage == Final && t.Seed == s.design.Settings.Seed && t.Optimizer.Kind.UsesGamma1()
	sifted := t.Stage == Probe && s.design.Kind != Reproduce
	trained, err := train.Run(ctx, data, plan, train.Options{KeepHistory: traced || sifted})
	if err != nil {
		return nil, fmt.Errorf("trial %s: %w", t.Name, err)
	}
	r := &result{Version: run.Version, Trial: t, Summary: trained.Summary}
	r.Curve = collect(trained.Metrics, func(m run.Metric) point {
		return point{m.Step, m.Epoch, run.Number(m.Train.Loss), run.Number(m.Test.Loss), run.Number(m.Test.Accuracy)}
	})
	if sifted && !r.diverged() {
		if norms := pilot.TypicalNorms(collect(trained.History, func(s run.Step) float64 { return s.Norm })); len(norms) < len(trained.History) {
			r.TypicalNorm = stat.Mean(norms, nil)
		}
	}
	if traced && len(trained.History) > 0 {
		r.Trace = newTrace(trained.History[:min(len(trained.History), maxTraced)])
	}
	return r, nil
}

func newTrace(steps []run.Step) *trace {
	edge := func(gamma func(run.Step) float64) []float64 {
		if gamma(steps[0]) == 0 {
			return nil
		}
		values := collect(steps, func(s run.Step) float64 { return rounded(1 / gamma(s)) })
		if slices.Min(values) == slices.Max(values) {
			return values[:1]
		}
		return values
	}
	return &trace{
		Norms: collect(steps, func(s run.Step) float64 { return rounded(s.Norm) }),
		Low:   edge(func(s run.Step) float64 { return s.Gamma1 }),
		High:  edge(func(s run.Step) float64 { return s.Gamma2 }),
	}
}
