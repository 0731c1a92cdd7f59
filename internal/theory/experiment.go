package theory

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/trish-gpu/trish-gpu/internal/metrics"
	"github.com/trish-gpu/trish-gpu/trish"
)

// rule takes one step. Only tests use another than trish.Step.
type rule func(x, g []float64, p trish.Params) (trish.Stats, error)

// quantity is what a theorem bounds.
type quantity string

const (
	gap         quantity = "E f(x_k) − f*"
	meanSquares quantity = "mean of E‖∇f‖² over k steps"
	weightedSum quantity = "Σ α·E‖∇f‖² over k steps"
)

// experiment puts one theorem to the test.
type experiment struct {
	name, title, claim string
	problem            problem
	// start is the size of each entry of x_1. Their signs alternate.
	start    float64
	schedule trish.Schedule
	batches  trish.BatchSchedule
	steps    int
	quantity quantity
	// bound notes the theorem's constants and conditions in c, and returns its bound at step k.
	bound func(e experiment, c *Check) func(k float64) float64
}

func (e experiment) first() vector { return vector{e.start, -e.start, e.start, -e.start} }

func (e experiment) firstGap() float64 {
	f, _ := e.problem.eval(e.first())
	return f
}

// check measures the expectation as the mean of many runs, and holds it against the bound.
func (e experiment) check(ctx context.Context, step rule, runs int, random *rand.Rand) (Check, error) {
	c := Check{
		Name: e.name, Title: e.title, Claim: e.claim, Problem: e.problem.formula,
		Quantity: string(e.quantity), Steps: e.steps, Holds: true,
	}
	if err := e.schedule.Validate(); err != nil {
		return c, err
	}
	if err := e.batches.Validate(); err != nil {
		return c, err
	}
	bound := e.bound(e, &c)
	for _, condition := range c.Conditions {
		c.Holds = c.Holds && condition.Holds
	}

	means := make([]float64, e.steps)
	for range runs {
		if err := ctx.Err(); err != nil {
			return c, err
		}
		for i, value := range e.run(step, random, &c.Cases) {
			means[i] += value / float64(runs)
		}
	}
	for i, mean := range means {
		limit := bound(float64(i + 1))
		c.Measured, c.Bound = append(c.Measured, metrics.Number(mean)), append(c.Bound, metrics.Number(limit))
		// Several bounds start as equalities, so rounding must not count, nor step 1 in the ratio.
		if within := mean <= limit*(1+1e-9); !within && c.BrokenAt == 0 {
			c.Holds, c.BrokenAt = false, i+1
		}
		if i > 0 {
			c.GreatestRatio = max(c.GreatestRatio, metrics.Number(mean/limit))
		}
	}
	return c, nil
}

// run returns the quantity at x_1, x_2 and so on, in one run. After a failed step it is NaN.
func (e experiment) run(step rule, random *rand.Rand, cases *[3]int) []float64 {
	values := make([]float64, e.steps)
	x, sum := e.first(), 0.0
	var g vector
	for i := range values {
		k := i + 1
		params := e.schedule.At(k)
		values[i], g = e.problem.eval(x)
		switch e.quantity {
		case meanSquares:
			sum += squaredNorm(g)
			values[i] = sum / float64(k)
		case weightedSum:
			sum += params.Alpha * squaredNorm(g)
			values[i] = sum
		case gap:
		}
		addNoise(&g, e.batches.At(k, e.schedule), random)
		stats, err := step(x[:], g[:], params)
		if err != nil {
			x[0] = math.NaN()
		} else if stats.Case != 0 {
			cases[stats.Case-trish.Small]++
		}
	}
	return values
}

// let notes a constant, and returns it.
func (c *Check) let(name string, value float64) float64 {
	c.Constants = append(c.Constants, Constant{name, metrics.Number(value)})
	return value
}

// below notes the condition left < right.
func (c *Check) below(leftName string, left float64, rightName string, right float64) {
	c.require(fmt.Sprintf("%s < %s", leftName, rightName), left, right, left < right)
}

// atMost notes the condition left ≤ right, up to rounding.
func (c *Check) atMost(leftName string, left float64, rightName string, right float64) {
	c.require(fmt.Sprintf("%s ≤ %s", leftName, rightName), left, right, left <= right+1e-12*math.Abs(right))
}

func (c *Check) require(text string, left, right float64, holds bool) {
	c.Conditions = append(c.Conditions, Condition{text, metrics.Number(left), metrics.Number(right), holds})
}
