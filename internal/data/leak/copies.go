// Package leak finds what would make a score better than new data gets: copies of a row, ids that repeat,
// an order among the rows, and columns that give the label away.
package leak

import (
	"math/rand/v2"

	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
)

// Entries hands each feature of a row to use, as a hash of its place and its value. It is safe for concurrent use.
type Entries func(row int, use func(entry uint64))

// Entry returns the hash of a feature's place and value.
func Entry(place int, value uint64) uint64 { return mix(mix(uint64(place)+1) ^ value) }

// mix is the last step of SplitMix64. Runs store what it gives, so it must not change.
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Keys returns a hash of the features of these rows, in a list of all the rows.
func (e Entries) Keys(all int, rows []int) []uint64 {
	keys := make([]uint64, all)
	parallel.Parts(len(rows), func(from, to int) {
		var key uint64
		add := func(entry uint64) { key += entry }
		for _, row := range rows[from:to] {
			key = 0
			e(row, add)
			keys[row] = key
		}
	})
	return keys
}

// Chance returns a test of whether so many other rows could well have a row's features by chance,
// as they do in a table of a few categories. It takes the features for independent, and counts them in a sample of the rows.
func (e Entries) Chance(rows []int, others int) func(row int) bool {
	const mostRows, mostEntries, likely = 4096, 1 << 20, 0.05
	counts, sampled, entries := make(map[uint64]int), 0.0, 0
	for _, i := range rand.New(rand.NewPCG(0, 0)).Perm(min(len(rows), mostRows)) {
		e(rows[i*len(rows)/min(len(rows), mostRows)], func(entry uint64) { counts[entry]++; entries++ })
		if sampled++; entries > mostEntries {
			break
		}
	}
	return func(row int) bool {
		expected := float64(others)
		e(row, func(entry uint64) {
			if expected >= likely {
				expected *= float64(max(counts[entry], 1)) / sampled
			}
		})
		return expected >= likely
	}
}

// Copies unites the rows whose keys are equal, unless chance explains that. Labels has each row's.
// It unites none, and returns false, where repeats are natural to the whole data: they then often have other labels, which copies don't.
func Copies(sets split.Sets, e Entries, keys []uint64, labels []int32, rows []int) bool {
	const fewConflicts, conflictShare = 2, 0.1
	first := make(map[uint64]int32, len(rows))
	var repeats []int
	conflicts := 0
	for _, row := range rows {
		if earlier, ok := first[keys[row]]; !ok {
			first[keys[row]] = int32(row)
		} else if repeats = append(repeats, row); labels[earlier] != labels[row] {
			conflicts++
		}
	}
	if len(repeats) == 0 {
		return true
	}
	if float64(conflicts) > max(fewConflicts, conflictShare*float64(len(repeats))) {
		return false
	}
	byChance := e.Chance(rows, len(rows))
	for _, row := range repeats {
		if !byChance(row) {
			sets.Unite(int(first[keys[row]]), row)
		}
	}
	return true
}

// Small returns the sets as groups, but for any that takes a fifth of the rows: those are a usual input, such as a blank.
// It also counts the rows that repeat an earlier one.
func Small(sets split.Sets, rows int) (groups split.Groups, repeats int) {
	const fewest = 10
	groups = sets.Groups()
	sizes := make([]int32, len(groups))
	for _, first := range groups {
		sizes[first]++
	}
	for row, first := range groups {
		if int(sizes[first]) > max(fewest, rows/5) {
			groups[row] = int32(row)
		} else if int(first) != row {
			repeats++
		}
	}
	if repeats == 0 {
		return nil, 0
	}
	return groups, repeats
}
