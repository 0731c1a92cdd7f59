package model

import (
	"fmt"
	"math"
)

// Quantity says how a network's one output stands for a number.
//
// The network learns the target (asinh((y − Centre)/Knee) − Mean)/Deviation. That is linear in the
// label y within about Knee of Centre, and logarithmic beyond, so that a long tail does not drown the other rows.
type Quantity struct {
	Centre    float64 `json:"centre"`
	Knee      float64 `json:"knee"`
	Mean      float64 `json:"mean"`
	Deviation float64 `json:"deviation"`
	// No answer lies below Least or above Most.
	Least float64 `json:"least"`
	Most  float64 `json:"most"`
	// Baseline is the mean of the training labels.
	Baseline float64 `json:"baseline"`
	// These are added to an output, to give the answer and the ends of its 90% interval. Low ≤ Shift ≤ High.
	Shift float64 `json:"shift"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// Target returns what the network learns for a label.
func (q *Quantity) Target(label float64) float64 {
	return (math.Asinh((label-q.Centre)/q.Knee) - q.Mean) / q.Deviation
}

// Label is the inverse of Target.
func (q *Quantity) Label(target float64) float64 {
	return q.Centre + q.Knee*math.Sinh(q.Mean+q.Deviation*target)
}

// Answer returns the value that an output predicts, and its 90% interval.
func (q *Quantity) Answer(output float64) (value, low, high float64) {
	at := func(shift float64) float64 { return min(max(q.Label(output+shift), q.Least), q.Most) }
	return at(q.Shift), at(q.Low), at(q.High)
}

func (q *Quantity) validate() error {
	if q == nil {
		return nil
	}
	if sum := q.Centre + q.Mean + q.Least + q.Most + q.Baseline + q.Low + q.High; math.IsNaN(sum-sum) ||
		!(isPositive(q.Knee) && isPositive(q.Deviation) && q.Least <= q.Most && q.Low <= q.Shift && q.Shift <= q.High) {
		return fmt.Errorf("the quantity %+v can give no answer", *q)
	}
	return nil
}
