package pilot

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestAlphaSearchFindsTheLeastLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		want, trials := 4*random.Float64()-2, 0
		alpha, err := searchAlpha(1, 10, func(alpha float64) (float64, error) {
			trials++
			return 1 + math.Abs(math.Log10(alpha)-want), nil
		})
		if err != nil || trials > 10 {
			t.Fatalf("%d trials, error %v", trials, err)
		}
		if !(math.Abs(math.Log10(alpha)-want) <= 0.15) {
			t.Errorf("alpha is %g, want about 10^%g", alpha, want)
		}
	}
}

func TestAlphaSearchKeepsAwayFromCollapse(t *testing.T) {
	for _, c := range []struct{ edge, beyond float64 }{{4, 2.3}, {0.02, math.Inf(1)}} {
		alpha, err := searchAlpha(1, 8, func(alpha float64) (float64, error) {
			if alpha > c.edge {
				return c.beyond, nil
			}
			return 0.1 - math.Log10(alpha/c.edge)/10, nil
		})
		if err != nil || !(alpha < c.edge/2 && alpha > c.edge/10) {
			t.Errorf("alpha is %g (error: %v), want it well below %g", alpha, err, c.edge)
		}
	}
}
