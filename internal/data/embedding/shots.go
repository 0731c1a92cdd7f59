package embedding

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"

	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
)

const (
	// sameObject is the mean cosine down to which two clusters of pictures show one object.
	sameObject = 0.65
	// No cluster takes more than this share of its class, which could otherwise never be split.
	largestShare = 1.0 / 3
	// A class is clustered in blocks of similar pictures, so that the work grows with its size and not the square of it.
	// Each round cuts it differently, and joins what the last one's cuts had parted.
	blockSize, rounds = 1000, 4
)

// Shots finds the pictures of a class that show one object, by average linkage on the standardised first half of their features:
// the class token and the patches' mean. It returns the first row of each row's cluster. A row with a negative label stands alone.
func Shots(features [][]float32, labels []int32) []int32 {
	var known [][]float32
	groups, byLabel := make([]int32, len(labels)), map[int32][]*cluster{}
	for row, label := range labels {
		if groups[row] = int32(row); label >= 0 {
			known = append(known, features[row])
		}
	}
	vectors := standardised(known)
	for row, label := range labels {
		if label >= 0 {
			byLabel[label], vectors = append(byLabel[label], &cluster{[]int32{int32(row)}, vectors[0]}), vectors[1:]
		}
	}
	var classes [][]*cluster
	for _, class := range byLabel {
		classes = append(classes, class)
	}
	parallel.For(len(classes), func(i int) {
		clusters, most, random := classes[i], int(largestShare*float64(len(classes[i]))), rand.New(rand.NewPCG(1, 2))
		for range rounds {
			whole := len(clusters) <= blockSize
			linkInBlocks(clusters, most, random)
			if clusters = slices.DeleteFunc(clusters, func(c *cluster) bool { return c.rows == nil }); whole {
				break
			}
		}
		for _, c := range clusters {
			first := slices.Min(c.rows)
			for _, row := range c.rows {
				groups[row] = first
			}
		}
	})
	return groups
}

// cluster has the mean of its rows' unit vectors, so the product of two means is the mean cosine. One that was merged has no rows.
type cluster struct {
	rows []int32
	mean []float32
}

// standardised returns unit vectors.
func standardised(features [][]float32) [][]float32 {
	count := len(features)
	if count == 0 {
		return nil
	}
	mean, squares := make([]float64, len(features[0])/2), make([]float64, len(features[0])/2)
	for _, row := range features {
		for j := range mean {
			mean[j] += float64(row[j]) / float64(count)
			squares[j] += float64(row[j]) * float64(row[j]) / float64(count)
		}
	}
	vectors := make([][]float32, count)
	for i := range vectors {
		vector := make([]float32, len(mean))
		for j, m := range mean {
			vector[j] = float32((float64(features[i][j]) - m) / math.Sqrt(max(squares[j]-m*m, 1e-12)))
		}
		Normalise(vector)
		vectors[i] = vector
	}
	return vectors
}

func asVector(v []float32) blas32.Vector { return blas32.Vector{N: len(v), Inc: 1, Data: v} }

// Dot returns the inner product, which for unit vectors is their cosine.
func Dot(a, b []float32) float32 { return blas32.Dot(asVector(a), asVector(b)) }

// Normalise gives a vector the length 1, unless it is 0.
func Normalise(vector []float32) {
	if length := math.Sqrt(float64(Dot(vector, vector))); length > 0 {
		blas32.Scal(float32(1/length), asVector(vector))
	}
}

// linkInBlocks halves the clusters along the line between two of them, until the parts are small enough.
func linkInBlocks(clusters []*cluster, most int, random *rand.Rand) {
	if len(clusters) <= blockSize {
		link(clusters, most)
		return
	}
	from, to, place := clusters[random.IntN(len(clusters))], clusters[random.IntN(len(clusters))], map[*cluster]float32{}
	for _, c := range clusters {
		place[c] = Dot(c.mean, to.mean) - Dot(c.mean, from.mean)
	}
	slices.SortStableFunc(clusters, func(a, b *cluster) int { return cmp.Compare(place[a], place[b]) })
	linkInBlocks(clusters[:len(clusters)/2], most, random)
	linkInBlocks(clusters[len(clusters)/2:], most, random)
}

// link merges clusters that are each other's nearest, following a chain of nearest neighbours. None grows beyond most rows.
func link(clusters []*cluster, most int) {
	n, width := len(clusters), len(clusters[0].mean)
	means, cosines := blas32.General{Rows: n, Cols: width, Stride: width}, make([]float32, n*n)
	for _, c := range clusters {
		means.Data = append(means.Data, c.mean...)
	}
	blas32.Syrk(blas.NoTrans, 1, means, 0, blas32.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: cosines})
	cosine := func(a, b int) *float32 { return &cosines[min(a, b)*n+max(a, b)] }
	nearest := func(a int) int {
		best, highest := -1, float32(sameObject)
		for b, other := range clusters {
			if b != a && other.rows != nil && len(other.rows)+len(clusters[a].rows) <= most && *cosine(a, b) > highest {
				best, highest = b, *cosine(a, b)
			}
		}
		return best
	}
	for start := range clusters {
		for chain := []int{start}; len(chain) > 0; {
			a, b := chain[len(chain)-1], -1
			if clusters[a].rows != nil {
				b = nearest(a)
			}
			switch {
			case b < 0:
				chain = chain[:len(chain)-1]
			case !slices.Contains(chain, b):
				chain = append(chain, b)
			default:
				kept, gone := clusters[b], clusters[a]
				share := float32(len(gone.rows)) / float32(len(gone.rows)+len(kept.rows))
				for c := range clusters {
					*cosine(b, c) += share * (*cosine(a, c) - *cosine(b, c))
				}
				for j, value := range gone.mean {
					kept.mean[j] += share * (value - kept.mean[j])
				}
				kept.rows, gone.rows = append(kept.rows, gone.rows...), nil
			}
		}
	}
}

// NearCopies calls pair for the pictures, among the shots of one object, that are all but the same: as after resizing or JPEG.
func NearCopies(features [][]float32, labels []int32, pair func(a, b int)) {
	const sameShot, mostCompared = 0.95, 100
	vectors, shots := standardised(features), map[int32][]int{}
	for row, first := range Shots(features, labels) {
		earlier := shots[first]
		for _, other := range earlier[max(0, len(earlier)-mostCompared):] {
			if Dot(vectors[row], vectors[other]) >= sameShot {
				pair(other, row)
			}
		}
		shots[first] = append(earlier, row)
	}
}
