package dataset

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// openLabelled reads 3,000 rows of one feature and a label.
func openLabelled(t *testing.T, name string, row func(rng *rand.Rand) (x, y float64)) *Set {
	t.Helper()
	rng, text := rand.New(rand.NewPCG(1, 2)), []byte("x,"+name+"\n")
	for range 3000 {
		x, y := row(rng)
		text = fmt.Appendf(text, "%.3f,%v\n", x, y)
	}
	path := filepath.Join(t.TempDir(), "t.csv")
	if err := os.WriteFile(path, text, 0o666); err != nil {
		t.Fatal(err)
	}
	set, err := Open(path, Options{Label: name})
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestAQuantityIsToldFromClasses(t *testing.T) {
	noise := func(y func(*rand.Rand) float64) func(*rand.Rand) (float64, float64) {
		return func(rng *rand.Rand) (float64, float64) { return rng.NormFloat64(), y(rng) }
	}
	for _, c := range []struct {
		name     string
		quantity bool
		row      func(*rand.Rand) (x, y float64)
	}{
		{"price", true, noise(func(r *rand.Rand) float64 { return math.Round(1e5 * math.Exp(r.NormFloat64())) })},
		{"age", true, noise(func(r *rand.Rand) float64 { return math.Round(45 + 9*r.NormFloat64()) })},
		{"visits", true, noise(func(r *rand.Rand) float64 { return math.Floor(6 * r.ExpFloat64()) })},
		{"percent", true, func(r *rand.Rand) (x, y float64) { y = float64(r.IntN(101)); return y + 20*r.NormFloat64(), y }},
		{"stars", false, noise(func(r *rand.Rand) float64 { return float64(1+r.IntN(10)) / 2 })},
		{"letter", false, func(r *rand.Rand) (x, y float64) { k := r.IntN(26); return float64(k * k * 7 % 26), float64(k) }},
		{"one of 100", false, noise(func(r *rand.Rand) float64 { return float64(r.IntN(100)) })},
		{"district", false, noise(func(r *rand.Rand) float64 { return float64(10007 + 311*r.IntN(40)) })},
		{"class", false, noise(func(r *rand.Rand) float64 { return math.Floor(6 * r.ExpFloat64()) })},
	} {
		if set := openLabelled(t, c.name, c.row); (set.Encoding.Quantity != nil) != c.quantity || (set.Train.Targets != nil) != c.quantity {
			t.Errorf("%s: the quantity is %v, and there are %d classes", c.name, set.Encoding.Quantity, len(set.Classes))
		}
	}
}

// Whatever the tails, the middle of the labels must keep a spread that a network can learn.
func TestTargetsKeepTheirSpread(t *testing.T) {
	for name, label := range map[string]func(*rand.Rand) float64{
		"normal":    func(r *rand.Rand) float64 { return 1e9 + r.NormFloat64() },
		"long tail": func(r *rand.Rand) float64 { return math.Exp(2 * r.NormFloat64()) },
		"low tail":  func(r *rand.Rand) float64 { return -math.Exp(2 * r.NormFloat64()) },
		"outliers":  func(r *rand.Rand) float64 { return r.NormFloat64() + []float64{1e12, -999, 0}[min(r.IntN(60), 2)] },
	} {
		set := openLabelled(t, "y", func(r *rand.Rand) (float64, float64) { return r.Float64(), label(r) })
		targets, q := slices.Sorted(slices.Values(set.Train.Targets)), set.Encoding.Quantity
		if spread := targets[len(targets)*3/4] - targets[len(targets)/4]; !(spread > 0.5 && spread < 2) {
			t.Errorf("%s: the quartiles lie %g apart under %+v", name, spread, *q)
		}
		if y := set.Test.Values[0]; !(math.Abs(q.Label(q.Target(y))-y) <= 1e-9*max(math.Abs(y), 1)) {
			t.Errorf("%s: %g comes back as %g", name, y, q.Label(q.Target(y)))
		}
	}
}
