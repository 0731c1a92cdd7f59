package split

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
)

// stratify returns the rows to keep and to hold out. Rows with no label are in neither.
func stratify(labels []int32, fraction float64, seed uint64) (kept, held []int) {
	counts := sample.ClassCounts(labels)
	quotas := apportion(counts, fraction)
	// Only the generator's raw output is used, which no Go release will change.
	random := rand.NewPCG(seed, 0x686f6c646f7574)
	for row, class := range labels {
		if class < 0 {
			continue
		}
		// Selection sampling: take the row with probability still wanted / still to come.
		if random.Uint64()%uint64(counts[class]) < uint64(quotas[class]) {
			held = append(held, row)
			quotas[class]--
		} else {
			kept = append(kept, row)
		}
		counts[class]--
	}
	return kept, held
}

// apportion shares the held-out samples among the classes, by largest remainder.
func apportion(counts []int, fraction float64) []int {
	quotas := make([]int, len(counts))
	if !(fraction > 0) {
		return quotas
	}
	fraction = min(fraction, 1)
	order := make([]int, len(counts))
	remainders := make([]float64, len(counts))
	total, given := 0, 0
	for class, count := range counts {
		share := float64(fraction * float64(count)) // the conversion forbids a fused multiply-add
		quotas[class] = max(0, min(int(share), count-1))
		order[class], remainders[class] = class, share-float64(quotas[class])
		total, given = total+count, given+quotas[class]
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(remainders[b], remainders[a]) })
	wanted := max(1, int(math.Round(fraction*float64(total))))
	for _, class := range order {
		if given < wanted && quotas[class] < counts[class]-1 {
			quotas[class]++
			given++
		}
	}
	return quotas
}
