package task

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestCalibrationFindsTheSharpnessOfTheLabels(t *testing.T) {
	random, held := rand.New(rand.NewPCG(1, 2)), HeldOut{}
	for range 20_000 {
		z, label := 3*random.NormFloat64(), int32(0)
		if random.Float64() < 1/(1+math.Exp(-0.4*z)) {
			label = 1
		}
		held.outputs, held.labels = append(held.outputs, 0, float32(z)), append(held.labels, label)
	}
	for _, guess := range []float64{0.25, 1, 2} {
		if sharpness, _ := held.calibrate(guess, nil, mostSharpening); !(math.Abs(sharpness-0.4) <= 0.03) {
			t.Errorf("from %g the sharpness is %g", guess, sharpness)
		}
	}
	two := HeldOut{outputs: []float32{0, 1, 0, 1}, labels: []int32{0, 1}}
	if got, want := two.fitAt(1, []float32{3, 1}).loss, (3*math.Log1p(math.E)+math.Log1p(1/math.E))/4; !(math.Abs(got-want) <= 1e-12) {
		t.Errorf("a weighted loss is %g, want %g", got, want)
	}
}
