package task

import (
	"math"
	"slices"
)

// fit describes logits that are multiplied by a sharpness.
type fit struct {
	loss, brier, accuracy float64
	// slope and curvature are the derivatives of the loss by the sharpness, with each label doubted by one part
	// in the number of rows. So rows that are all right do not ask for certainty, as in Platt's scaling.
	slope, curvature float64
}

// fitAt weighs each row by its class, unless weights is nil.
func (h HeldOut) fitAt(sharpness float64, weights []float32) (f fit) {
	classes, total, doubt := len(h.outputs)/len(h.labels), 0.0, 1/float64(len(h.labels)+2)
	for i, label := range h.labels {
		logits, weight := h.outputs[i*classes:][:classes], 1.0
		if weights != nil {
			weight = float64(weights[label])
		}
		top := slices.Max(logits)
		var sum, squaredTerms, mean, square, plainMean float64
		for _, z := range logits {
			below := float64(z) - float64(top)
			// A term this small changes no sum, and most are that small where there are many classes.
			if plainMean += below / float64(classes); sharpness*below > -40 {
				term := math.Exp(sharpness * below)
				sum, squaredTerms, mean, square = sum+term, squaredTerms+term*term, mean+term*below, square+term*below*below
			}
		}
		own := float64(logits[label]) - float64(top)
		mean /= sum
		f.loss += weight * (math.Log(sum) - sharpness*own)
		f.brier += weight * (1 - 2*math.Exp(sharpness*own)/sum + squaredTerms/(sum*sum))
		f.slope += weight * (mean - (1-doubt)*own - doubt*plainMean)
		f.curvature += weight * (square/sum - mean*mean)
		if total += weight; slices.Index(logits, top) == int(label) {
			f.accuracy++
		}
	}
	return fit{f.loss / total, f.brier / total, f.accuracy / float64(len(h.labels)), f.slope / total, f.curvature / total}
}

// Sharpness returns the factor on a trained network's outputs that suits these rows best, which is 1 for a quantity.
// Label smoothing and short runs leave a network far less sure than it may be.
func (h HeldOut) Sharpness(weights []float32) float64 {
	if h.targets != nil {
		return 1
	}
	const most = 16
	sharpness, _ := h.calibrate(1, weights, most)
	return sharpness
}

// calibrate finds the sharpness of least loss by Newton's method, from a guess. It is the inverse of the usual temperature.
// The bounds keep a few rows that separate, or that look like noise, from setting it.
func (h HeldOut) calibrate(sharpness float64, weights []float32, most float64) (float64, fit) {
	const least, near, tries = 0.1, 0.02, 12
	f := h.fitAt(sharpness, weights)
	for range tries {
		next := min(max(sharpness-f.slope/f.curvature, sharpness/2, least), 2*sharpness, most)
		if !(math.Abs(next-sharpness) > near*sharpness) {
			break
		}
		sharpness, f = next, h.fitAt(next, weights)
	}
	return sharpness, f
}
