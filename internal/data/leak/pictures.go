package leak

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
)

const (
	// gridSide is the side of the thumbnail that a picture's signature is made from.
	gridSide = 8
	// nearCorrelation is how alike two pictures' pixels must be. Resizing, JPEG and a change of brightness stay above it.
	nearCorrelation = 0.99
)

// Picture is an image drawn as three planes of colour, with its class.
type Picture struct {
	Planes []byte
	Class  int32
}

// NearCopies calls pair for pictures of one class that are nearly the same, at least often enough to link them all.
// It sorts them by signatures of random projections (Charikar, 2002), and compares only neighbours.
func NearCopies(pictures []Picture, height, width int, pair func(a, b int)) {
	const orders, window, mostBits = 8, 8, 10
	if height < gridSide || width < gridSide {
		return
	}
	signatures := make([]uint64, len(pictures))
	parallel.Parts(len(pictures), func(from, to int) {
		for i := from; i < to; i++ {
			signatures[i] = signature(pictures[i].Planes, height, width)
		}
	})
	order, tried := sample.All(len(pictures)), make(map[[2]int]bool)
	for turn := range orders {
		key := func(i int) uint64 { return bits.RotateLeft64(signatures[i], turn*64/orders) }
		slices.SortFunc(order, func(a, b int) int {
			return cmp.Or(cmp.Compare(pictures[a].Class, pictures[b].Class), cmp.Compare(key(a), key(b)), a-b)
		})
		var candidates [][2]int
		for at, a := range order {
			for _, b := range order[at+1 : min(at+1+window, len(order))] {
				both := [2]int{min(a, b), max(a, b)}
				if pictures[a].Class == pictures[b].Class && bits.OnesCount64(signatures[a]^signatures[b]) <= mostBits && !tried[both] {
					tried[both], candidates = true, append(candidates, both)
				}
			}
		}
		isNear := make([]bool, len(candidates))
		parallel.Parts(len(candidates), func(from, to int) {
			for i := from; i < to; i++ {
				isNear[i] = correlation(pictures[candidates[i][0]].Planes, pictures[candidates[i][1]].Planes) >= nearCorrelation
			}
		})
		for i, both := range candidates {
			if isNear[i] {
				pair(both[0], both[1])
			}
		}
	}
}

// signature has a bit for each of 64 fixed projections of a grey thumbnail, less its mean. Alike pictures share most bits.
func signature(planes []byte, height, width int) (signs uint64) {
	var sums, counts [gridSide * gridSide]int
	for y := range 3 * height {
		line, first := planes[y*width:][:width], y%height*gridSide/height*gridSide
		for x := range gridSide {
			cell := line[x*width/gridSide : (x+1)*width/gridSide]
			for _, level := range cell {
				sums[first+x] += int(level)
			}
			counts[first+x] += len(cell)
		}
	}
	total := 0
	for i := range sums {
		sums[i] = 16 * sums[i] / counts[i]
		total += sums[i]
	}
	for bit := range 64 {
		projection, weights := 0, mix(uint64(bit)+1)
		for i, level := range sums {
			projection += (int(weights>>i&1)*2 - 1) * (len(sums)*level - total)
		}
		if projection > 0 {
			signs |= 1 << bit
		}
	}
	return signs
}

// correlation is Pearson's, about each colour's own mean, in the middle plane alone where that already rules a copy out.
// It is 0 for a blank picture.
func correlation(a, b []byte) float64 {
	var covariance, first, second float64
	area := len(a) / 3
	for _, plane := range []int{1, 0, 2} {
		var x, y, xx, yy, xy int
		other := b[plane*area:][:area]
		for i, level := range a[plane*area:][:area] {
			u, v := int(level), int(other[i])
			x, y, xx, yy, xy = x+u, y+v, xx+u*u, yy+v*v, xy+u*v
		}
		centred := func(product, u, v int) float64 { return float64(product) - float64(u)*float64(v)/float64(area) }
		covariance, first, second = covariance+centred(xy, x, y), first+centred(xx, x, x), second+centred(yy, y, y)
		if covariance < (2*nearCorrelation-1)*math.Sqrt(first*second) {
			break
		}
	}
	if first*second == 0 {
		return 0
	}
	return covariance / math.Sqrt(first*second)
}
