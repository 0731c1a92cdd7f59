package study

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/pilot"
	"github.com/trish-gpu/trish-gpu/trish"
)

// probeAttempts is how often G is measured, each time with a step 100 times smaller, if SG diverges.
const probeAttempts = 4

// state is how far a study has come. It follows from the plan and the results alone.
type state struct {
	design  *Design
	results map[string]*result
	// ready lists the trials that have all they depend on and no result yet. It is empty only
	// when the study is complete.
	ready []Trial
	// done counts the trials of each stage that have a result.
	done map[Stage]int
	// meanNorm is G, or NaN until it is known.
	meanNorm   float64
	contenders []contender
}

// contender is what is known of one optimizer.
type contender struct {
	// chosen has the parameters of the runs, once they are known.
	chosen       Optimizer
	search, runs []*result
	winner       *result
}

// advance walks the stages as far as the results go. load returns nil for a trial without one.
func advance(design *Design, load func(Trial) (*result, error)) (*state, error) {
	w := walk{state: state{design: design, results: map[string]*result{}, done: map[Stage]int{}}, load: load}
	w.meanNorm = w.measure()
	for i := range design.Optimizers {
		w.contenders = append(w.contenders, w.contend(i))
	}
	slices.SortStableFunc(w.ready, func(a, b Trial) int { return cmp.Compare(a.Stage.order(), b.Stage.order()) })
	return &w.state, w.err
}

type walk struct {
	state
	load func(Trial) (*result, error)
	err  error
}

// need returns the trials' results, and whether all are there. It lists the missing ones as ready.
func (w *walk) need(trials []Trial) (results []*result, all bool) {
	for _, trial := range trials {
		r, err := w.load(trial)
		w.err = cmp.Or(w.err, err)
		if r == nil {
			w.ready = append(w.ready, trial)
			continue
		}
		w.results[trial.Name] = r
		w.done[trial.Stage]++
		results = append(results, r)
	}
	return results, len(results) == len(trials)
}

// probes is the number of runs of SG whose mean gradient norm is G.
func (p *Design) probes() int {
	switch {
	case p.Probes > 0:
		return p.Probes
	case p.Kind == Reproduce && p.linear():
		return p.Runs // They cost next to nothing, and the report sets G beside the printed one.
	case p.Kind == Reproduce || slices.ContainsFunc(p.Optimizers, Optimizer.needsG):
		return 1
	default:
		return 0
	}
}

// counts returns the number of trials in each stage of the whole study.
func (p *Design) counts() map[Stage]int {
	counts := map[Stage]int{Probe: p.probes(), Final: p.Runs * len(p.Optimizers)}
	for _, o := range p.Optimizers {
		if o.searched() {
			counts[Searching] += p.Search.Budget
		}
	}
	return counts
}

// searchSeed is not among the seeds of the runs, so that a lucky trial is not also one of them.
func (p *Design) searchSeed() uint64 { return p.Settings.Seed - 1 }

func (w *walk) measure() float64 {
	p := w.design
	if p.probes() == 0 {
		return math.NaN()
	}
	sg := Optimizer{Name: "G", Kind: optim.SGD, Alpha: pilot.ProbeAlpha(p.linear())}
	for attempt := range probeAttempts {
		trials := make([]Trial, p.probes())
		for i := range trials {
			name := fmt.Sprintf("g-%d", attempt*len(trials)+i+1)
			trials[i] = Trial{Name: name, Stage: Probe, Optimizer: sg, Seed: p.searchSeed() + uint64(i)}
		}
		results, all := w.need(trials)
		if !all {
			return math.NaN()
		}
		if g := stat.Mean(collect(results, (*result).meanNorm), nil); positive(g) {
			return g
		}
		sg = sg.withAlpha(sg.Alpha / 100)
	}
	w.err = cmp.Or(w.err, errors.New("cannot measure G: the gradient is zero, or SG diverges at every step size tried; check the scale of the data"))
	return math.NaN()
}

func (w *walk) contend(index int) contender {
	p := w.design
	c := contender{chosen: p.Optimizers[index]}
	if c.chosen.needsG() && math.IsNaN(w.meanNorm) {
		return c
	}
	if c.chosen.lacksGammas() && p.climbs() {
		params := trish.ParamsFor(1, w.meanNorm)
		if p.Size != nil || c.chosen.Kind == optim.Spectral {
			params = pilot.GammasFor(w.meanNorm, p.linear())
		}
		c.chosen = c.chosen.withGammas(params.Gamma1, params.Gamma2/max(p.OutlierRatio, 1))
	}
	if c.chosen.searched() {
		var all bool
		if c.search, all = w.search(index, c.chosen); !all {
			return c
		}
		c.winner = c.search[p.best(c.search)]
		c.chosen = c.winner.Trial.Optimizer
	}
	trials := make([]Trial, p.Runs)
	for i := range trials {
		trials[i] = Trial{
			Name: fmt.Sprintf("%d-%s-run-%02d", index+1, c.chosen.Kind, i+1), Stage: Final,
			Optimizer: c.chosen, Seed: p.Settings.Seed + uint64(i), Number: index*p.Runs + i,
		}
	}
	c.runs, _ = w.need(trials)
	return c
}

func (w *walk) search(index int, o Optimizer) (results []*result, all bool) {
	p := w.design
	round := func(points []Optimizer) bool {
		trials := make([]Trial, len(points))
		for i, point := range points {
			n := len(results) + i
			trials[i] = Trial{
				Name: fmt.Sprintf("%d-%s-search-%02d", index+1, o.Kind, n+1), Stage: Searching,
				Optimizer: point, Seed: p.searchSeed(), Number: index*p.Search.Budget + n,
			}
		}
		found, all := w.need(trials)
		results = append(results, found...)
		return all
	}
	centre := p.centre(o, w.meanNorm)
	if !p.climbs() {
		all = round(p.Search.Grid.points(o, w.meanNorm, centre))
		return results, all
	}
	ladder := newLadder(p.Search.Budget)
	if p.Size != nil {
		ladder = newShortLadder(p.Search.Budget)
	}
	rungs := ladder.rungs(centre)
	all = round(collect(rungs, o.withAlpha)) && round(collect(ladder.refine(rungs, p.best(results)), o.withAlpha))
	return results, all
}

// best returns the index of a search's winner. The other measure breaks a tie, and then the order.
func (p *Design) best(results []*result) int {
	// Of many trials on few samples, the most accurate is often an unstable one that was lucky, which its loss gives away.
	enough := math.Inf(1)
	if n := float64(p.Search.Scored); n > 0 {
		top := slices.MaxFunc(collect(results, func(r *result) float64 { accuracy, _ := r.score(); return accuracy }), cmp.Compare)
		enough = top - math.Sqrt(top*(1-top)/n)
	}
	merit := func(r *result) []float64 {
		accuracy, loss := r.score()
		if p.Search.By == ByLoss {
			return []float64{-loss, accuracy}
		}
		return []float64{min(accuracy, enough), -loss}
	}
	best := 0
	for i, r := range results {
		// Compare puts NaN, the score of a diverged trial, below every number.
		if slices.Compare(merit(r), merit(results[best])) > 0 {
			best = i
		}
	}
	return best
}

func collect[From, To any](items []From, f func(From) To) []To {
	out := make([]To, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}
