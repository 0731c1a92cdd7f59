package split

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
)

// Groups has a number for each row, which is the same for rows that must stay on one side. Nil joins no rows.
type Groups []int32

// Join returns the groups in which two rows are together if they are in g or in other. Each is numbered by its first row.
func (g Groups) Join(other Groups) Groups {
	if g == nil && other == nil {
		return nil
	}
	sets := NewSets(max(len(g), len(other)))
	for _, groups := range []Groups{g, other} {
		first := make(map[int32]int)
		for row, id := range groups {
			if earlier, ok := first[id]; ok {
				sets.Unite(earlier, row)
			} else {
				first[id] = row
			}
		}
	}
	return sets.Groups()
}

// Firsts returns the first of these rows in each of their groups.
func (g Groups) Firsts(rows []int) []int {
	if g == nil {
		return rows
	}
	seen := make([]bool, slices.Max(g)+1)
	return slices.DeleteFunc(slices.Clone(rows), func(row int) (isLater bool) {
		isLater, seen[g[row]] = seen[g[row]], true
		return isLater
	})
}

// Sets are disjoint sets of rows. Each row points towards the first of its set.
type Sets []int32

// NewSets returns so many rows, each on its own.
func NewSets(rows int) Sets { return sample.Range[int32](rows) }

// First returns the first row of a row's set.
func (s Sets) First(row int) int {
	for int(s[row]) != row {
		s[row] = s[s[row]]
		row = int(s[row])
	}
	return row
}

// Unite makes one set of those of two rows.
func (s Sets) Unite(a, b int) {
	a, b = s.First(a), s.First(b)
	s[max(a, b)] = int32(min(a, b))
}

// Groups returns the sets, or nil if each has one row.
func (s Sets) Groups() Groups {
	joined := false
	for row := range s {
		s[row] = int32(s.First(row))
		joined = joined || int(s[row]) != row
	}
	if !joined {
		return nil
	}
	return Groups(s)
}

// members lists the rows of each group that have a class, in the order of the groups' first rows.
func (s Splitter) members() (groups [][]int) {
	places := make(map[int32]int)
	for row, class := range s.Classes {
		if class < 0 {
			continue
		}
		at := len(groups)
		if s.Groups != nil {
			if earlier, ok := places[s.Groups[row]]; ok {
				at = earlier
			}
			places[s.Groups[row]] = at
		}
		if at == len(groups) {
			groups = append(groups, nil)
		}
		groups[at] = append(groups[at], row)
	}
	return groups
}

// Shuffle uses only the generator's raw output, which no Go release will change.
func Shuffle[T any](values []T, random *rand.PCG) {
	for i := range values {
		j := random.Uint64() % uint64(i+1)
		values[i], values[j] = values[j], values[i]
	}
}

func (s Splitter) shuffledMembers(seed uint64) [][]int {
	groups := s.members()
	Shuffle(groups, rand.NewPCG(seed, 0x67726f757073))
	return groups
}

// take moves a group's rows out of the counts by class, unless that would leave a class with none.
func (s Splitter) take(counts []int, group []int) (ok bool) {
	ok = true
	for _, row := range group {
		counts[s.Classes[row]]--
		ok = ok && counts[s.Classes[row]] > 0
	}
	if !ok {
		s.giveBack(counts, group)
	}
	return ok
}

func (s Splitter) giveBack(counts []int, group []int) {
	for _, row := range group {
		counts[s.Classes[row]]++
	}
}

// holdOutGroups takes groups in a seeded order wherever that brings the classes nearer to their shares.
func (s Splitter) holdOutGroups(fraction float64, seed uint64) Split {
	left, held := sample.ClassCounts(s.Classes), make([]bool, len(s.Classes))
	wanted := apportion(left, fraction)
	groups := s.shuffledMembers(seed)
	// A second pass takes the smallest group, if all were too large for the first.
	for pass, found := 0, false; pass < 2 && !found; pass++ {
		for _, group := range groups {
			gain := 0 // the fall in the squared distance
			for _, row := range group {
				gain += 2*wanted[s.Classes[row]] - 1
				wanted[s.Classes[row]]--
			}
			if (gain > 0 || pass > 0 && !found) && s.take(left, group) {
				for _, row := range group {
					held[row], found = true, true
				}
			} else {
				s.giveBack(wanted, group)
			}
		}
		slices.SortStableFunc(groups, func(a, b []int) int { return len(a) - len(b) })
	}
	return s.divide(func(row int) bool { return held[row] })
}

// foldGroups gives each group, the largest first, to the fold that has the least of its classes. It returns each row's
// fold, or −1 for a group that is all of a class, and how many folds have any.
func (s Splitter) foldGroups(n int, seed uint64) (foldOf []int, used int) {
	counts, groups := sample.ClassCounts(s.Classes), s.shuffledMembers(seed+1)
	slices.SortStableFunc(groups, func(a, b []int) int { return len(b) - len(a) })
	foldOf = slices.Repeat([]int{-1}, len(s.Classes))
	loads, sizes := make([]float64, n*len(counts)), make([]int, n)
	for _, group := range groups {
		if !s.take(counts, group) {
			continue
		}
		s.giveBack(counts, group)
		best, least := 0, math.Inf(1)
		for fold := range n {
			load := 0.0
			for _, row := range group {
				load += loads[n*int(s.Classes[row])+fold]
			}
			if load < least || load == least && sizes[fold] < sizes[best] {
				best, least = fold, load
			}
		}
		for _, row := range group {
			foldOf[row] = best
			loads[n*int(s.Classes[row])+best] += 1 / float64(counts[s.Classes[row]])
		}
		sizes[best], used = sizes[best]+len(group), max(used, best+1)
	}
	return foldOf, used
}
