// Package conformance is the one suite that every engine must pass. Its references are the
// Gorgonia graph, plain loops, their finite differences and the optimizers' formulas, all in float64.
//
// The same table of cases serves the tests, through package conformancetest, and the check command.
package conformance

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Tolerance is the greatest error that passes, as a share of the norm of what is compared.
const Tolerance = 1e-4

// ToleranceOf returns the tolerance for what has been rounded to a precision at every layer.
// One kernel's result keeps to Tolerance in any precision, and so does every update but the spectral one.
func ToleranceOf(precision engine.Precision) float64 {
	if precision == engine.BF16 {
		return 3e-2
	}
	return Tolerance
}

// Opener opens the engine under test.
type Opener func(engine.Config) (engine.Trainer, error)

// Case is one check.
type Case struct {
	Group, Name string
	run         func(*probe)
}

// Groups says what each group of cases covers.
var Groups = map[string]string{
	"dense":     "dense layers and losses",
	"sparse":    "networks on sparse input",
	"conv":      "convolutions",
	"pool":      "pools",
	"stride":    "strided and padded convolutions and pools, and global pools",
	"norm":      "batch norms",
	"residual":  "residual blocks",
	"noise":     "dropouts and augmentations",
	"modern":    "networks shaped like convnet-s and resnet18",
	"spectral":  "shapes of matrix in a spectral step",
	"frozen":    "runs that train the output layer alone",
	"weighted":  "losses with class weights",
	"quantity":  "Huber's loss on a quantity",
	"batch":     "sizes of batch",
	"paper":     "networks of the paper",
	"kernel":    "networks taken a kernel at a time, in every tile and split",
	"encoder":   "transformers shaped like the pretrained encoders",
	"rule":      "cases of TRish",
	"optimizer": "runs of the optimizers, also repeated and resumed",
	"extreme":   "huge, tiny, zero and broken gradients",
	"contract":  "rules for state and arguments",
}

// Result is the outcome of a case.
type Result struct {
	// Worst is the greatest relative error among the case's comparisons. It is 0 if all were exact.
	Worst float64
	// Err joins all that went wrong, and is nil for a pass.
	Err error
}

// Cases lists the suite. Its inputs are seeded, so every run makes the same comparisons.
// The kernel cases come first, since they reach the most code of a device in the fewest launches.
func Cases() []Case {
	cases := slices.Concat(kernelCases(), networkCases(), optimizerCases(), extremeCases(), contractCases())
	// A group's cases follow each other, from the place of its first.
	first := map[string]int{}
	for i, c := range slices.Backward(cases) {
		first[c.Group] = i
	}
	slices.SortStableFunc(cases, func(a, b Case) int { return first[a.Group] - first[b.Group] })
	return cases
}

// Device opens an engine on a tiny problem and returns its description, or why it does not open.
func Device(open Opener) (string, error) {
	f, err := smoothCNN.build()
	if err != nil {
		return "", err
	}
	e, err := open(f.config(withMomentum))
	if err != nil {
		return "", err
	}
	return e.Device(), e.Close()
}

// Run checks an engine. A panic in the engine counts as a failure.
func (c Case) Run(open Opener) (result Result) {
	p := &probe{opener: open, tolerance: Tolerance}
	defer func() {
		if cause := recover(); cause != nil && cause != (abort{}) {
			p.failf("panic: %v", cause)
		}
		for _, e := range p.engines {
			if err := e.Close(); err != nil {
				p.failf("Close: %w", err)
			}
		}
		result = Result{Worst: p.worst, Err: errors.Join(p.failures...)}
	}()
	c.run(p)
	return result
}

// probe is to a case what testing.T is to a test.
type probe struct {
	opener    Opener
	engines   []engine.Trainer
	tolerance float64
	worst     float64
	failures  []error
}

// abort is the panic that ends a case which cannot go on.
type abort struct{}

func (p *probe) failf(format string, args ...any) {
	p.failures = append(p.failures, fmt.Errorf(format, args...))
}

func (p *probe) fatalf(format string, args ...any) {
	p.failf(format, args...)
	panic(abort{})
}

func (p *probe) must(what string, err error) {
	if err != nil {
		p.fatalf("%s: %w", what, err)
	}
}

func (p *probe) refused(what string, err error) {
	if err == nil {
		p.failf("%s gave no error", what)
	}
}

// within fails unless distance is at most the tolerance times scale. NaN fails.
func (p *probe) within(what string, distance, scale float64) {
	if distance == 0 {
		return
	}
	relative := distance / scale
	p.worst = math.Max(p.worst, relative)
	if !(relative <= p.tolerance) {
		p.failf("%s: relative error %.2g", what, relative)
	}
}

func (p *probe) number(what string, got, want float64) {
	p.within(fmt.Sprintf("%s is %.7g, want %.7g", what, got, want), math.Abs(got-want), math.Abs(want))
}

// vector compares relative to the norm of want, plus floor.
func (p *probe) vector(what string, got []float32, want []float64, floor float64) {
	if len(got) != len(want) {
		p.fatalf("%s: %d values, want %d", what, len(got), len(want))
	}
	p.within(what, distance(got, want), trish.Norm(want)+floor)
}

func distance(got []float32, want []float64) float64 {
	sum := 0.0 // Squares of float32's range fit a float64.
	for i, w := range want {
		d := float64(got[i]) - w
		sum += d * d
	}
	return math.Sqrt(sum)
}

func widen(values []float32) []float64 {
	wide := make([]float64, len(values))
	for i, v := range values {
		wide[i] = float64(v)
	}
	return wide
}
