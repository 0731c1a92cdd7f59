//go:build gpu

package gpu

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/trish"
)

func (e *cudaEngine) Tune(ctx context.Context, samples []int32, params trish.Params, steps int) (tuning engine.Tuning, err error) {
	if err := e.cfg.CheckBatch(samples); err != nil {
		return tuning, err
	}
	err = e.run(func() error {
		return e.eachTrainedPart(samples[:min(len(samples), e.plan.PartSize(len(samples)))], params, func(bool) (err error) {
			if tuning.Kernels, err = e.timeKernels(steps); err == nil {
				tuning.Products, err = e.timeChoices(ctx, steps)
			}
			return err
		})
	})
	return tuning, err
}

func (e *cudaEngine) timeKernels(repeats int) (times []engine.KernelTime, err error) {
	for _, l := range e.plan.Step() {
		seconds, err := e.device.timeInGraph([]plan.Launch{l}, repeats)
		if err != nil {
			return times, err
		}
		times = append(times, engine.KernelTime{Layer: l.Layer, Kernel: l.Kernel, Blocks: l.Grid[0] * l.Grid[1], Seconds: seconds})
	}
	return times, nil
}

// timeChoices times whole steps, since a choice also changes what the next kernel reads, and finds in the cache.
func (e *cudaEngine) timeChoices(ctx context.Context, steps int) (times []engine.ProductTimes, err error) {
	p, choices := *e.plan, map[plan.Product][]plan.Choice{}
	var products []plan.Product
	p.Choose = func(g plan.Product, all []plan.Choice) plan.Choice {
		products, choices[g] = append(products, g), worthTrying(all)
		return all[0]
	}
	p.Step()
	for _, g := range products {
		product := engine.ProductTimes{Layer: g.Layer, Pass: string(g.Pass), Size: [3]int{g.Rows, g.Columns, g.Depth}}
		for _, choice := range choices[g] {
			if ctx.Err() != nil {
				return times, nil
			}
			p.Choose = func(other plan.Product, all []plan.Choice) plan.Choice {
				if other == g {
					return choice
				}
				return all[0]
			}
			seconds, err := e.device.timeInGraph(p.Step(), steps)
			if err != nil {
				return times, err
			}
			product.Choices = append(product.Choices, engine.ChoiceTime{Tile: [2]int{choice.Rows, choice.Columns}, Slices: choice.Slices, Seconds: seconds})
		}
		times = append(times, product)
	}
	return times, nil
}

// worthTrying keeps, for each tile, the likeliest number of slices up to each power of two.
func worthTrying(choices []plan.Choice) []plan.Choice {
	seen := map[plan.Choice]bool{}
	return slices.DeleteFunc(choices, func(c plan.Choice) bool {
		c.Slices = bits.Len(uint(c.Slices - 1))
		before := seen[c]
		seen[c] = true
		return before
	})
}

// timeInGraph returns the seconds that the launches take when one graph repeats them, as the least of a few runs.
func (d *device) timeInGraph(launches []plan.Launch, repeats int) (least float64, err error) {
	graph, err := d.record(slices.Repeat(launches, repeats))
	if err != nil {
		return 0, err
	}
	defer func() { err = cmp.Or(err, graph.Destroy()) }()
	seconds, err := d.time(min(repeats, 3), func(int) error { return graph.Launch() })
	if err != nil {
		return 0, err
	}
	return slices.Min(seconds) / float64(repeats), nil
}
