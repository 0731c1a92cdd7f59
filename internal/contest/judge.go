package contest

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

type choice int

const (
	encoderAlone choice = iota
	pixelsAlone
	both
)

// verdict compares the three by their loss, each with its logits scaled as suits it best.
type verdict struct {
	choice choice
	// weight is that of the pixels' logits in the sum of both, where the encoder's is 1. factor calibrates that sum.
	weight, factor   float64
	accuracy, losses [3]float64
}

func judge(encoder, pixels [][]float32, labels []int32, mayCombine bool) (v verdict) {
	var losses [3][]float64
	for i, logits := range [][][]float32{encoder, pixels} {
		losses[i], _ = calibratedLosses(logits, labels)
		v.accuracy[i] = accuracy(logits, labels)
	}
	for weight := 0.25; weight <= 16; weight *= math.Sqrt2 {
		sums := make([][]float32, len(labels))
		for i := range sums {
			for class, z := range encoder[i] {
				sums[i] = append(sums[i], z+float32(weight)*pixels[i][class])
			}
		}
		if tried, factor := calibratedLosses(sums, labels); losses[both] == nil || floats.Sum(tried) < floats.Sum(losses[both]) {
			losses[both], v.accuracy[both], v.weight, v.factor = tried, accuracy(sums, labels), weight, factor
		}
	}
	for i := range losses {
		v.losses[i] = stat.Mean(losses[i], nil)
	}
	if v.losses[pixelsAlone] < v.losses[encoderAlone] {
		v.choice = pixelsAlone
	}
	// Two models must earn their cost: by a standard error, and by a share of the loss, since their weight was picked on these rows.
	const leastShare = 0.1
	gain, deviation := stat.MeanStdDev(floats.SubTo(make([]float64, len(labels)), losses[v.choice], losses[both]), nil)
	if mayCombine && gain > max(leastShare*v.losses[v.choice], stat.StdErr(deviation, float64(len(labels)))) {
		v.choice = both
	}
	return v
}

func (v verdict) String() string {
	chosen := [...]string{"The encoder is kept", "The network on pixels is kept, and no encoder", "The model is the two together"}
	return fmt.Sprintf("The encoder has %.1f%% and a loss of %.3f, a short run on the pixels %.1f%% and %.3f, and the two together %.1f%% and %.3f. %s.",
		100*v.accuracy[encoderAlone], v.losses[encoderAlone], 100*v.accuracy[pixelsAlone], v.losses[pixelsAlone], 100*v.accuracy[both], v.losses[both], chosen[v.choice])
}

// calibratedLosses returns each row's cross-entropy, under the factor on the logits that gives the least in all.
func calibratedLosses(logits [][]float32, labels []int32) (least []float64, best float64) {
	scaled := make([]float64, len(logits[0]))
	for factor := 1.0 / 64; factor <= 8; factor *= math.Sqrt2 {
		losses := make([]float64, len(labels))
		for i, label := range labels {
			for class, z := range logits[i] {
				scaled[class] = factor * float64(z)
			}
			// A trace of doubt in the labels keeps the factor finite where every row is right.
			doubt := 1 / float64(len(labels)+2)
			losses[i] = floats.LogSumExp(scaled) - (1-doubt)*scaled[label] - doubt*stat.Mean(scaled, nil)
		}
		// The loss is convex in the factor.
		if least != nil && floats.Sum(losses) > floats.Sum(least) {
			break
		}
		least, best = losses, factor
	}
	return least, best
}

func accuracy(logits [][]float32, labels []int32) (share float64) {
	for i, label := range labels {
		if slices.Index(logits[i], slices.Max(logits[i])) == int(label) {
			share++
		}
	}
	return share / float64(len(labels))
}
