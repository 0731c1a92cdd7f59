// Package facing finds out from labelled images whether left and right matter, which decides whether training may mirror them.
package facing

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
)

const (
	// About this many images are looked at, within the bounds for one class.
	mostImages, mostInClass, fewestInClass = 1500, 200, 12
	// Images whose edges correlate above this count as shots of one object, which would vouch for each other.
	sameObject = 0.4
	// A class needs this many objects to be judged.
	fewestObjects = 3
	// tellingArea is the area under a class's ROC curve, less two standard errors, from which its direction counts.
	tellingArea = 0.75
)

// Matters reports whether the way that an image faces tells its class, as with arrows and digits. Mirroring would throw that away.
// The evidence is a ridge regression on features that change sign in a mirror, scored on each image without that image.
// So a lamp on one side counts for nothing, since all classes share it. A quantity's classes are its lower and upper half.
func Matters(images *sample.Samples) bool {
	if min(images.Shape.Height, images.Shape.Width) < smallestSide {
		return true // too small to tell
	}
	classes := classesOf(images)
	each := min(max(mostImages/max(len(classes), 1), fewestInClass), mostInClass)
	var features []float64
	starts := []int{0}
	for _, rows := range classes[:min(len(classes), 2*mostImages/each)] {
		objects := distinctObjects(images, rows, each)
		for _, object := range objects {
			features = append(features, object.handedness()...)
		}
		starts = append(starts, starts[len(starts)-1]+len(objects))
	}
	if len(classes) < 2 {
		return false
	}
	count := starts[len(starts)-1]
	scores := heldOutScores(mat.NewDense(count, len(features)/count, features), starts)
	for class := range len(starts) - 1 {
		column, from, to := mat.Col(nil, class, scores), starts[class], starts[class+1]
		if to-from >= fewestObjects && leastArea(column[from:to], slices.Concat(column[:from], column[to:])) > tellingArea {
			return true
		}
	}
	return false
}

// classesOf returns the rows of each class that has any.
func classesOf(images *sample.Samples) (classes [][]int) {
	for row, label := range images.Labels {
		if label >= 0 {
			classes = append(classes, make([][]int, max(int(label)+1-len(classes), 0))...)
			classes[label] = append(classes[label], row)
		}
	}
	if images.Targets != nil && classes != nil {
		slices.SortStableFunc(classes[0], func(a, b int) int { return cmp.Compare(images.Targets[a], images.Targets[b]) })
		classes = slices.Collect(slices.Chunk(classes[0], (len(classes[0])+1)/2))
	}
	return slices.DeleteFunc(classes, func(rows []int) bool { return len(rows) == 0 })
}

// distinctObjects returns thumbnails of some of a class's rows, one for each object. A class that is all one icon keeps its copies.
func distinctObjects(images *sample.Samples, rows []int, most int) []thumbnail {
	var all, distinct []thumbnail
	var seen [][]float64
	count, values := min(len(rows), most), make([]float32, images.Shape.Size())
	for k := range count {
		images.Sample(rows[k*len(rows)/count], values)
		small := newThumbnail(values, images.Shape)
		all = append(all, small)
		if edges := small.edges(); !slices.ContainsFunc(seen, func(other []float64) bool { return floats.Dot(edges, other) > sameObject }) {
			distinct, seen = append(distinct, small), append(seen, edges)
		}
	}
	if len(distinct) < fewestObjects {
		return all
	}
	return distinct
}

// heldOutScores returns each row's leave-one-out score for each class. The rows of a class begin at its start.
func heldOutScores(x *mat.Dense, starts []int) *mat.Dense {
	count, width := x.Dims()
	centre(x)
	for i := range count {
		unit(x.RawRowView(i))
	}
	centre(x)
	var gram, inverse, spread, weights, scores mat.Dense
	gram.Mul(x.T(), x)
	for j := range width {
		gram.Set(j, j, gram.At(j, j)+float64(count)/float64(width))
	}
	_ = inverse.Inverse(&gram) // the ridge keeps it regular
	spread.Mul(x, &inverse)
	classes := mat.NewDense(count, len(starts)-1, nil)
	for class := range len(starts) - 1 {
		for i := starts[class]; i < starts[class+1]; i++ {
			classes.Set(i, class, 1)
		}
	}
	weights.Mul(classes.T(), &spread)
	scores.Mul(x, weights.T())
	for i := range count {
		leverage := floats.Dot(x.RawRowView(i), spread.RawRowView(i)) + 1/float64(count)
		for class, score := range scores.RawRowView(i) {
			share := float64(starts[class+1]-starts[class]) / float64(count)
			scores.Set(i, class, (score+share-leverage*classes.At(i, class))/(1-leverage))
		}
	}
	return &scores
}

func centre(x *mat.Dense) {
	count, width := x.Dims()
	sum := make([]float64, width)
	for i := range count {
		floats.Add(sum, x.RawRowView(i))
	}
	for i := range count {
		floats.AddScaled(x.RawRowView(i), -1/float64(count), sum)
	}
}

// leastArea is the chance that a member outscores another image, less two of Hanley and McNeil's standard errors.
func leastArea(members, others []float64) float64 {
	slices.Sort(others)
	m, n, area := float64(len(members)), float64(len(others)), 0.0
	for _, score := range members {
		below, _ := slices.BinarySearch(others, score)
		area += float64(below)
	}
	area /= m * n
	variance := area * (1 - area) * (1 + (m-1)*(1-area)/(2-area) + (n-1)*area/(1+area)) / (m * n)
	return area - 2*math.Sqrt(variance)
}
