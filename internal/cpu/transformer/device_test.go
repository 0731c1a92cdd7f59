package transformer

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"testing/fstest"
	"time"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
)

func open(t rapid.TB, net *encoder.Network, isa string) *Device {
	t.Helper()
	d, err := New(net, isa)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func encode(t rapid.TB, net *encoder.Network, d encoder.Device, inputs []encoder.Input) []float32 {
	t.Helper()
	features := make([]float32, len(inputs)*net.Features())
	if err := d.Encode(features, inputs); err != nil {
		t.Fatal(err)
	}
	return features
}

func relativeError(got, want []float32) float64 {
	var difference, length float64
	for i, w := range want {
		difference, length = math.Hypot(difference, float64(got[i]-w)), math.Hypot(length, float64(w))
	}
	return difference / length
}

func TestEveryInstructionSetMatchesTheTwin(t *testing.T) {
	for name, c := range map[string]struct {
		files  fstest.MapFS
		inputs int
	}{
		"several pictures in a batch": {encodertest.Model{}.DINOv2(), 5},
		"257 tokens, padded patches":  {encodertest.Model{Heads: 1, HeadSize: 64, PatchSide: 14}.DINOv2(), 2},
		"several batches of texts":    {encodertest.Model{MaxTokens: 100}.BERT(), 9},
		"deeper than one product":     {encodertest.Model{Heads: 7, HeadSize: 64, Layers: 1, Hidden: 416, MaxTokens: 9}.BERT(), 3},
		"a text longer than a batch":  {encodertest.Model{Heads: 1, Layers: 1, MaxTokens: 500}.BERT(), 2},
	} {
		if testing.Short() && c.inputs < 5 {
			continue
		}
		net := encodertest.Load(c.files)
		inputs := encodertest.Inputs(net, c.inputs, 1)
		want, byName := encode(t, net, encoder.Plain{Network: net}, inputs), map[string][]float32{}
		for _, isa := range simd.Names() {
			d, tolerance := open(t, net, isa), 1e-5
			if d.kernels.HasShorts() {
				tolerance = 1e-3
			}
			byName[isa] = encode(t, net, d, inputs)
			if off := relativeError(byName[isa], want); !(off < tolerance) {
				t.Errorf("%s on %s is off by %g", name, isa, off)
			}
		}
		if wide := byName["avx512"]; wide != nil && !slices.Equal(wide, byName["avx2"]) {
			t.Errorf("%s: AVX-512 and AVX2 give different bits", name)
		}
	}
}

func TestBitsDependOnNeitherBatchNorThreads(t *testing.T) {
	small := encodertest.Model{Heads: 1, Layers: 1, PatchSide: 32, MaxTokens: 40}
	for _, files := range []fstest.MapFS{small.DINOv2(), small.BERT()} {
		net := encodertest.Load(files)
		inputs := encodertest.Inputs(net, 12, 2)
		for _, isa := range simd.Names() {
			d := open(t, net, isa)
			var alone [][]float32
			for i := range inputs {
				alone = append(alone, encode(t, net, d, inputs[i:i+1]))
			}
			for threads := 1; threads <= 5; threads++ {
				pick := func(index int) int { return (index*threads + index/7) % len(inputs) }
				err := encoder.Stream{
					Network: net, Device: d, Threads: threads, Count: 20,
					Prepare: func(index int) (encoder.Input, error) { return inputs[pick(index)], nil },
					Row: func(index int, features []float32) error {
						if !slices.Equal(features, alone[pick(index)]) {
							return fmt.Errorf("row %d is not what its input gives alone", index)
						}
						return nil
					},
				}.Run(t.Context())
				if err != nil {
					t.Errorf("%s with %d threads: %v", isa, threads, err)
				}
			}
		}
	}
}

func TestAWeightThatIsNotFiniteShowsInTheFeatures(t *testing.T) {
	for _, isa := range simd.Names() {
		for layer := range 5 {
			net := encodertest.Load(encodertest.Model{}.BERT())
			b := net.Blocks[0]
			[][]float32{b.QKV.Weight, b.QKV.Weight[net.Width*net.Width:], b.Mix.Weight, b.Up.Weight, b.Down.Weight}[layer][3] = float32(math.NaN())
			if features := encode(t, net, open(t, net, isa), encodertest.Inputs(net, 1, 0)); !math.IsNaN(float64(features[0])) {
				t.Errorf("%s hides a NaN in matrix %d", isa, layer)
			}
		}
	}
}

// BenchmarkEncode runs the shapes of DINOv2-small and of MiniLM-L6 on one core. The peak is that of the
// multipliers: the measured one of float32, and twice that in 16 bits.
func BenchmarkEncode(b *testing.B) {
	for name, c := range map[string]struct {
		model          func() fstest.MapFS
		inputs, tokens int
	}{
		"pictures": {encodertest.Model{Heads: 6, HeadSize: 64, Layers: 12, Hidden: 1536, PatchSide: 14}.DINOv2, 1, 257},
		"texts":    {encodertest.Model{Heads: 12, Layers: 6, Hidden: 1536, MaxTokens: 16}.BERT, 16, 16},
	} {
		b.Run(name, func(b *testing.B) {
			net := encodertest.Load(c.model())
			d, inputs := open(b, net, ""), slices.Repeat(encodertest.Inputs(net, 1, 0), c.inputs)
			for b.Loop() {
				encode(b, net, d, inputs)
			}
			products := len(net.Patch.Weight)
			for _, block := range net.Blocks {
				products += len(block.QKV.Weight) + len(block.Mix.Weight) + len(block.Up.Weight) + len(block.Down.Weight) + 2*c.tokens*net.Width
			}
			rate, start := float64(b.N*c.inputs)/b.Elapsed().Seconds(), time.Now()
			peak := d.kernels.Saturate(1e7) / time.Since(start).Seconds()
			if d.kernels.HasShorts() {
				peak *= 2
			}
			b.ReportMetric(rate, "inputs/s")
			b.ReportMetric(100*rate*float64(2*c.tokens*products)/peak, "%peak")
		})
	}
}
