package cpu

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/trish"
)

// MaxThreads keeps a mistyped count from allocating scratch space without end.
const MaxThreads = 1024

// Options tune an engine. The zero value is the fastest.
type Options struct {
	// Threads is 0 for every core that the process may use.
	Threads int
	// ISA is one of simd.Names. If it is empty, the variable TRISH_ISA or else the fastest applies.
	ISA string

	algorithm algorithm
}

// Engine implements engine.Trainer and engine.Profiler.
type Engine struct {
	config  engine.Config
	machine *machine
	plan    *plan
	loss    *loss
	updater *updater
	// grouped says that the parts of a batch are the groups of its batch norms.
	grouped bool
	release func()
	// inUse is set by the first pass, which takes all the cores, and by Close.
	inUse atomic.Bool

	stats  []engine.StepStats
	ledger engine.Ledger
	watch  stopwatch
}

// New opens an engine with zero weights.
func New(config engine.Config, options Options) (*Engine, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	if options.Threads < 0 || options.Threads > MaxThreads {
		return nil, fmt.Errorf("the number of threads must be from 1 to %d, or 0 for all cores, not %d", MaxThreads, options.Threads)
	}
	kernels, err := simd.Select(cmp.Or(options.ISA, os.Getenv("TRISH_ISA")))
	if err != nil {
		return nil, err
	}
	sparseData := config.Splits[0].Sparse != nil
	if slices.ContainsFunc(config.Splits, func(s *sample.Samples) bool { return (s.Sparse != nil) != sparseData }) {
		return nil, errors.New("the splits must be all sparse or all dense")
	}
	prog, err := program.Lower(config.Net, config.Mode())
	if err != nil {
		return nil, err
	}
	capacity, err := passCapacity(prog, config.BatchSize, sparseData)
	if err != nil {
		return nil, err
	}
	if prog.NormalizesBatches() {
		capacity = max(min(capacity, leastCapacity), cmp.Or(config.NormGroup, config.BatchSize))
	}
	threads := cmp.Or(options.Threads, min(runtime.GOMAXPROCS(0), MaxThreads))
	m := &machine{
		Kernels: kernels, workers: newWorkers(threads), capacity: capacity,
		lanewise: make([]simd.Lanewise, threads), places: map[int]placed{}, image: config.Net.Spec.Input, augment: config.Augment,
	}
	e := &Engine{config: config, machine: m, grouped: prog.NormalizesBatches(), stats: make([]engine.StepStats, 0, engine.MaxPending)}
	e.release, err = config.MakeRoom(leastBytes(prog, config.Method, capacity, sparseData), func() error { return e.build(prog, sparseData, options.algorithm) })
	if err != nil {
		m.workers.close()
		return nil, err
	}
	// The caller now draws the weights, on one core. Sparse rows may never reach most of their pages.
	if threads > 1 && prog.Mode == program.Training && !sparseData {
		go m.faultIn(&e.inUse)
	}
	return e, nil
}

func (e *Engine) build(prog *program.Program, sparseData bool, forced algorithm) (err error) {
	defer catchShortage(&err)
	m := e.machine
	if e.plan, err = newPlan(m, prog, sparseData, forced); err != nil {
		return err
	}
	if e.loss, err = newLoss(m, prog.Loss, &e.config, e.plan.scores); err != nil {
		return err
	}
	m.buffers, m.nextBuffers = m.floats(prog.Net.Buffers), m.floats(prog.Net.Buffers)
	m.weights, m.grads = m.floats(m.params), m.backwardFloats(m.params)
	e.updater = newUpdater(m, e.config.Method, prog.Trained, e.plan.sparse)
	return nil
}

// Precision is always float32.
func (e *Engine) Precision() engine.Precision { return engine.Float32 }

// Device names the instruction set and the number of threads.
func (e *Engine) Device() string {
	threads := fmt.Sprintf("%d threads", e.machine.workers.count)
	if e.machine.workers.count == 1 {
		threads = "1 thread"
	}
	if failed := simd.Failed(); len(failed) > 0 {
		threads += "; " + strings.Join(failed, " and ") + " failed the self-test"
	}
	return fmt.Sprintf("cpu (%s, %s)", e.machine.Name(), threads)
}

// Close stops the workers.
func (e *Engine) Close() error {
	e.inUse.Store(true)
	e.machine.workers.close()
	e.release()
	return nil
}

// Step takes one step before it returns.
func (e *Engine) Step(samples []int32, params trish.Params) { _ = e.step(samples, params) } // Drain reports the failure.

func (e *Engine) step(samples []int32, params trish.Params) error {
	if err := e.ledger.Admit(&e.config, samples); err != nil {
		return err
	}
	loss, squares := e.backpropagate(samples)
	stats := engine.StepStats{Loss: loss, Norm: e.updater.norm(squares)}
	m := e.machine
	if sum := stats.Loss + stats.Norm + trish.Norm(m.nextBuffers); math.IsNaN(sum) || math.IsInf(sum, 0) {
		return e.ledger.Diverge(e.updater.steps + 1)
	}
	stats.Length, stats.Case = e.updater.move(params, stats.Norm)
	m.buffers, m.nextBuffers = m.nextBuffers, m.buffers
	e.updater.samples += int64(len(samples))
	e.stats = append(e.stats, stats)
	e.watch.lap(len(e.plan.stages) + 1)
	return nil
}

// Drain returns the statistics of the steps since the last call.
func (e *Engine) Drain() ([]engine.StepStats, error) {
	stats := e.stats
	e.stats = e.stats[:0]
	_, err := e.ledger.Drain()
	return stats, err
}

// Gradient returns the mean loss of some training samples, and its gradient.
func (e *Engine) Gradient(samples []int32) (float64, []float32, error) {
	if err := e.config.CheckBatch(samples); err != nil {
		return 0, nil, err
	}
	loss, _ := e.backpropagate(samples)
	gradient, err := e.export("a copy of the gradient", e.machine.grads)
	return loss, gradient, err
}

func (e *Engine) forward(split *sample.Samples, part program.Part, stepping bool) {
	e.inUse.Store(true)
	e.machine.split, e.machine.part, e.machine.n, e.machine.stepping = split, part, len(part.Samples), stepping
	for i, s := range e.plan.stages {
		s.forward()
		e.watch.lap(i)
	}
}

// backpropagate leaves the mean gradient in grads, and returns the mean loss and that
// gradient's squared norm.
func (e *Engine) backpropagate(samples []int32) (loss, squares float64) {
	m, size := e.machine, e.machine.capacity
	if e.grouped {
		size = e.config.GroupSize(len(samples))
	}
	m.noise = e.config.Noise(e.updater.steps, e.updater.samples)
	copy(m.nextBuffers, m.buffers)
	for part := range program.Parts(samples, size) {
		e.forward(e.config.Splits[0], part, true)
		sum, _ := e.loss.measure(1 / float64(len(samples)))
		e.watch.lap(len(e.plan.stages))
		loss, squares = loss+sum, 0
		for i := len(e.plan.stages) - 1; i >= 0; i-- {
			if e.plan.trained[i] {
				squares += e.plan.stages[i].backward()
			}
			e.watch.lap(i)
		}
	}
	return loss / float64(len(samples)), squares
}
