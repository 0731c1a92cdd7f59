package sift

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/means"
)

// linear returns the held rows' answers after each of a few steps of conjugate gradients towards least squares on the kept rows.
// Stopping early does what a ridge penalty would.
func linear(columns [][]byte, targets means.Targets, kept, held []int) (answers [][]float64) {
	const steps = 8
	// The matrix has the kept rows, and then the held ones.
	matrix, rows := make([][]float32, len(columns)), slices.Concat(kept, held)
	for j, column := range columns {
		matrix[j] = make([]float32, len(rows))
		mean := 0.0
		for _, row := range kept {
			mean += float64(column[row]) / float64(len(kept))
		}
		for n, row := range rows {
			matrix[j][n] = (float32(column[row]) - float32(mean)) / levels
		}
	}
	for range steps {
		answers = append(answers, make([]float64, len(held)*targets.Width))
	}
	for target, mean := range targets.Mean(kept) {
		rest := make([]float32, len(kept))
		for n, row := range kept {
			rest[n] = targets.Of(row)[target] - float32(mean)
		}
		fitted, direction, before := slices.Repeat([]float32{float32(mean)}, len(held)), make([]float32, len(rows)), 0.0
		for _, answer := range answers {
			// The direction is kept as the change that it makes to each row's answer.
			gradient, squares := make([]float32, len(rows)), 0.0
			for _, column := range matrix {
				slope := dot(rest, column)
				addScaled(gradient, column, slope)
				squares += float64(slope * slope)
			}
			addScaled(gradient, direction, squares/max(before, tiny))
			direction, before = gradient, squares
			length := squares / max(dot(direction[:len(kept)], direction), tiny)
			addScaled(rest, direction, -length)
			addScaled(fitted, direction[len(kept):], length)
			for n, y := range fitted {
				answer[n*targets.Width+target] = float64(y)
			}
		}
	}
	return answers
}

const tiny = 1e-20

// dot and addScaled go by the length of their first vector. They are unfused, for the same bits on every machine.
func dot(a, b []float32) (sum float64) {
	for i, x := range a {
		sum += float64(x * b[i])
	}
	return sum
}

func addScaled(to, from []float32, factor float64) {
	for i := range to {
		to[i] += float32(float32(factor) * from[i])
	}
}
