// Package sift finds the few columns that matter among many that don't, and says so only where held-out rows bear it out.
package sift

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/means"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
)

// levels is into how many quantiles a column is cut.
const levels = 255

// Table is some training rows.
type Table struct {
	// Columns come from Ranks.
	Columns [][]byte
	Targets means.Targets
	// Parts divides the rows for validation, as in package means.
	Parts []int32
	// Classes says that the targets lie from 0 to 1.
	Classes bool
}

// Ranks returns each number's quantile, with missing ones first. Equal numbers get the middle of theirs.
func Ranks(numbers []float64) []byte {
	sorted, ranks := slices.Sorted(slices.Values(numbers)), make([]byte, len(numbers))
	for row, x := range numbers {
		from, _ := slices.BinarySearch(sorted, x)
		to, _ := slices.BinarySearch(sorted, math.Nextafter(x, math.Inf(1)))
		ranks[row] = byte((from + to) * levels / (2 * len(sorted)))
	}
	return ranks
}

// Useful says of each column whether to keep it, or returns nil to keep all. It sifts anew in each fold, and leaves columns out
// only if the better of a forest and a linear model then does clearly better on the fold's rows. The linear model speaks
// for tables of many weak columns, in which trees find few.
func (t Table) Useful() []bool {
	all, _ := t.fold(-1)
	useful := t.sift(all)
	if n := len(pick(t.Columns, useful)); n == 0 || 2*n > len(useful) {
		return nil
	}
	var whole, sifted contest
	var order []int
	for part := range int32(means.Parts) {
		const enoughRows = 900
		kept, held := t.fold(part)
		if len(kept) == 0 || len(order) >= enoughRows {
			break
		}
		order = append(order, held...)
		whole.enter(t.Columns, t.Targets, kept, held)
		sifted.enter(pick(t.Columns, t.sift(kept)), t.Targets, kept, held)
	}
	if len(order) == 0 {
		return nil
	}
	before, after := t.leastErrors(whole, order), t.leastErrors(sifted, order)
	var total, gain, squares float64
	for i := range before {
		total, gain, squares = total+before[i], gain+before[i]-after[i], squares+float64((before[i]-after[i])*(before[i]-after[i]))
	}
	const standardErrors, share = 2, 0.01
	if gain > standardErrors*math.Sqrt(squares) && gain > share*total {
		return useful
	}
	return nil
}

func (t Table) fold(part int32) (kept, held []int) {
	for row, own := range t.Parts {
		if own == part {
			held = append(held, row)
		} else {
			kept = append(kept, row)
		}
	}
	return kept, held
}

// sift gives each column a shuffled shadow, as Boruta does (Kursa and Rudnicki), and keeps those that a forest values above every shadow.
// Columns of few values split less often, so none counts unless it beats the shadows of the others too.
func (t Table) sift(rows []int) (useful []bool) {
	both, random := slices.Clone(t.Columns), rand.NewPCG(0, 2)
	for _, column := range t.Columns {
		shadow := slices.Clone(column)
		split.Shuffle(shadow, random)
		both = append(both, shadow)
	}
	gains := grow(both, t.Targets, rows, nil).gains
	bar := slices.Max(gains[len(t.Columns):])
	for _, gain := range gains[:len(t.Columns)] {
		useful = append(useful, gain > bar)
	}
	return useful
}

func pick(columns [][]byte, useful []bool) (picked [][]byte) {
	for i, column := range columns {
		if useful[i] {
			picked = append(picked, column)
		}
	}
	return picked
}

// contest has the answers of several models, over the folds so far.
type contest [][]float64

func (c *contest) enter(columns [][]byte, targets means.Targets, kept, held []int) {
	models := append(linear(columns, targets, kept, held), grow(columns, targets, kept, held).answers)
	if *c == nil {
		*c = make(contest, len(models))
	}
	for i, answers := range models {
		(*c)[i] = append((*c)[i], answers...)
	}
}

// leastErrors returns each row's squared error under the best model. Both kinds answer timidly, so their answers may be scaled up.
func (t Table) leastErrors(c contest, rows []int) (best []float64) {
	width, least := t.Targets.Width, math.Inf(1)
	mean := t.Targets.Mean(rows)
	for _, answers := range c {
		for _, factor := range []float64{0.5, 0.75, 1, 1.2, 1.5, 2, 3} {
			errors, total := make([]float64, len(rows)), 0.0
			for n, row := range rows {
				for i, y := range t.Targets.Of(row) {
					answer := mean[i] + float64(factor*(answers[n*width+i]-mean[i]))
					if t.Classes {
						answer = min(max(answer, 0), 1)
					}
					errors[n] += float64((answer - float64(y)) * (answer - float64(y)))
				}
				total += errors[n]
			}
			if total < least || best == nil {
				best, least = errors, total
			}
		}
	}
	return best
}
