package autotune

import (
	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
)

// keepsClassInMirror reports whether the mirror image of a sample is as good a member of its class.
// A named set knows. A user's images are taken to, unless their classes face one way, as digits and letters do.
func (p *Plan) keepsClassInMirror(data *rundata.Data) bool {
	if set := catalog.Find(data.Source.Dataset); set != nil {
		return set.Mirrors
	}
	if !isImage(data.Train.Shape) {
		return false
	}
	const oneWay = 0.04
	if handedness(data.Train, len(data.Classes)) > oneWay {
		p.Notes = append(p.Notes, "The classes face one way, as digits and letters do, so training does not mirror the images. --augment changes that.")
		return false
	}
	p.Notes = append(p.Notes, "The classes face both ways, so training also mirrors the images. If left and right matter, leave flip out of --augment.")
	return true
}

// handedness is the correlation, between two images of one class, of their differences from their own mirror images.
// It is about 0 where a class faces both ways alike, and 1 where its images are all the same.
func handedness(split *sample.Samples, classes int) float64 {
	const mostImages = 4000
	members := make([][]int, classes)
	for i, label := range split.Labels {
		members[label] = append(members[label], i)
	}
	size, width := split.Shape.Size(), split.Shape.Width
	image, sum := make([]float32, size), make([]float64, size)
	var shared, total float64
	for _, rows := range members {
		n, squares, squaredSum := min(len(rows), max(mostImages/classes, 2)), 0.0, 0.0
		if n < 2 {
			continue
		}
		clear(sum)
		for k := range n {
			split.Sample(rows[k*len(rows)/n], image)
			for i, value := range image {
				difference := float64(value) - float64(image[i+width-1-2*(i%width)])
				sum[i] += difference
				squares += difference * difference
			}
		}
		for _, value := range sum {
			squaredSum += value * value
		}
		shared, total = shared+(squaredSum-squares)/float64(n-1), total+squares
	}
	return shared / total
}
