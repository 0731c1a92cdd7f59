package cpu

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/conformance/conformancetest"
	"github.com/trish-gpu/trish-gpu/internal/cpu/simd"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

var (
	testParams = trish.Params{Alpha: 0.1, Gamma1: 2, Gamma2: 0.01}
	plainTRish = optim.Method{Kind: optim.TRish}
	algorithms = []algorithm{directly, byUnfolding, winogradStreamed, winogradBatched}
)

func TestConformance(t *testing.T) {
	var variants []Options
	for _, isa := range simd.Names() {
		variants = append(variants, Options{ISA: isa})
	}
	for _, how := range algorithms {
		variants = append(variants, Options{ISA: simd.Names()[0], algorithm: how, Threads: 3})
	}
	if testing.Short() {
		variants = variants[:1]
	}
	for _, options := range variants {
		t.Run(strings.TrimSpace(options.ISA+" "+string(options.algorithm)), func(t *testing.T) {
			conformancetest.Run(t, func(c engine.Config) (engine.Trainer, error) { return New(c, options) })
		})
	}
}

// problem returns a network with random images for it.
func problem(t testing.TB, layers string, shape model.Shape, samples int) engine.Config {
	t.Helper()
	net, err := model.New(model.Spec{Layers: layers, Input: shape, Classes: 10})
	if err != nil {
		t.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	split := &sample.Samples{Shape: shape, Pixels: make([]byte, samples*shape.Size()), PixelScale: 1.0 / 255}
	for i := range split.Pixels {
		split.Pixels[i] = byte(rng.Uint32())
	}
	for range samples {
		split.Labels = append(split.Labels, rng.Int32N(10))
	}
	return engine.Config{Net: net, Method: plainTRish, Splits: []*sample.Samples{split}, BatchSize: samples}
}

// sparseProblem has 20 non-zeros in each row.
func sparseProblem(t testing.TB, layers string, features, samples int) engine.Config {
	t.Helper()
	return sparseRows(t, layers, features, 20, samples)
}

func sparseRows(t testing.TB, layers string, features, nonZeros, samples int) engine.Config {
	t.Helper()
	c := problem(t, layers, model.Vector(features), 0)
	rows, rng := &sample.Sparse{RowStart: []int64{0}}, rand.New(rand.NewPCG(3, 4))
	for i := range samples {
		for j := range nonZeros {
			rows.Columns = append(rows.Columns, int32(j*(features/nonZeros)+rng.IntN(features/nonZeros)))
			rows.Values = append(rows.Values, rng.Float32())
		}
		rows.RowStart = append(rows.RowStart, int64(len(rows.Values)))
		c.Splits[0].Labels = append(c.Splits[0].Labels, int32(i%10))
	}
	c.Splits[0].Pixels, c.Splits[0].Sparse, c.BatchSize = nil, rows, samples
	return c
}

// start opens an engine with random weights, and returns all its samples as a batch.
func start(t testing.TB, c engine.Config, options Options) (*Engine, []int32) {
	t.Helper()
	e, err := New(c, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = e.Close() })
	if err := e.SetState(engine.State{Weights: c.Net.Init(1, 0.05), Buffers: c.Net.InitBuffers(0, nil)}); err != nil {
		t.Fatal(err)
	}
	samples := make([]int32, c.Splits[0].Len())
	for i := range samples {
		samples[i] = int32(i)
	}
	return e, samples
}

// trained returns the weights and statistics of a full step and a short one.
func trained(t *testing.T, c engine.Config, options Options) ([]float32, []engine.StepStats) {
	t.Helper()
	e, samples := start(t, c, options)
	e.Step(samples, testParams)
	e.Step(samples[:len(samples)/2+1], testParams)
	stats, err := e.Drain()
	if err != nil {
		t.Fatal(err)
	}
	state, err := e.State()
	if err != nil {
		t.Fatal(err)
	}
	return slices.Concat(state.Weights, state.Buffers), stats
}

// everyStage covers each kind of stage, with enough work for several tasks.
func everyStage(t *testing.T) map[string]engine.Config {
	t.Helper()
	configs := map[string]engine.Config{
		"5x5":    problem(t, "conv32x5,relu,avgpool2,conv24x5,relu,maxpool2,dense200,relu", model.Shape{Channels: 3, Height: 18, Width: 14}, 37),
		"3x3":    problem(t, "conv16x3,relu,conv70x3,avgpool3,relu,conv80x3,relu,conv8x1", model.Shape{Channels: 1, Height: 12, Width: 12}, 21),
		"silu":   problem(t, "conv8x3,silu,maxpool2,dense40,silu", model.Shape{Channels: 1, Height: 8, Width: 8}, 21),
		"parts":  problem(t, "dense300,relu", model.Vector(500), 600),
		"sparse": sparseProblem(t, "dense100,relu", 2000, 200),
	}
	for name, layers := range map[string]string{
		"convnet": "whiten,gelu,conv20x3,maxpool2,bn,gelu,conv40x3,bn,gelu,globalmax,dense150,bn,silu,dropout0.2",
		"resnet":  "conv16x5s2,bn,relu,maxpool3s2,res(conv16x3,bn,relu,conv16x3,bn),relu,res(bn,gelu,conv70x3s2),avgpool3s1,globalavg",
	} {
		c := problem(t, layers, model.Shape{Channels: 3, Height: 16, Width: 18}, 70)
		c.Method, c.Augment = optim.Method{Kind: optim.Spectral, Momentum: 0.6}, program.Augment{Flip: true, Shift: 2, Cutout: 3}
		configs[name] = c
	}
	adam := configs["parts"]
	adam.Method = optim.Method{Kind: optim.Adam, WeightDecay: 0.01}
	configs["adam"] = adam
	return configs
}

func TestSameBitsAtEveryThreadCountAndWidth(t *testing.T) {
	for name, c := range everyStage(t) {
		t.Run(name, func(t *testing.T) {
			best := simd.Names()[0]
			wantWeights, wantStats := trained(t, c, Options{Threads: 1, ISA: best})
			others := []Options{{Threads: 2, ISA: best}, {Threads: 3, ISA: best}, {Threads: 8, ISA: best}}
			if best == "avx512" {
				others = append(others, Options{ISA: "avx2"})
			}
			for _, options := range others {
				if weights, stats := trained(t, c, options); !slices.Equal(weights, wantWeights) || !slices.Equal(stats, wantStats) {
					t.Errorf("%+v differs from one thread: %v, want %v", options, stats, wantStats)
				}
			}
		})
	}
}

func TestStepAllocatesNothing(t *testing.T) {
	for name, c := range everyStage(t) {
		e, samples := start(t, c, Options{Threads: 2})
		if allocations := testing.AllocsPerRun(5, func() { e.Step(samples, testParams) }); allocations != 0 {
			t.Errorf("%s: a step made %g allocations", name, allocations)
		}
		if _, err := e.Drain(); err != nil {
			t.Error(err)
		}
	}
}

func relativeError(got, want []float32) float64 {
	difference := make([]float32, len(want))
	for i := range want {
		difference[i] = got[i] - want[i]
	}
	return trish.Norm(difference) / trish.Norm(want)
}

// The networks have no ReLU or maximum, whose flips would hide the arithmetic's own error.
func TestWinogradMatchesDirectOnRandomShapes(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 30 {
		conv := func() string { return fmt.Sprintf("conv%dx%d", 1+rng.IntN(40), 3+2*rng.IntN(3)) }
		// A modern network has more tiles to choose from, and leaves out what its pool leaves over.
		layers := conv() + "," + conv() + []string{"", ",silu", ",avgpool2,conv9x3,silu"}[rng.IntN(3)]
		shape := model.Shape{Channels: 1 + rng.IntN(20), Height: 2 + rng.IntN(14), Width: 2 + rng.IntN(14)}
		c := problem(t, layers, shape, 1+rng.IntN(20))
		var want []float32
		for _, how := range algorithms {
			e, samples := start(t, c, Options{algorithm: how})
			_, got, err := e.Gradient(samples)
			if err != nil {
				t.Fatal(err)
			}
			if how == directly {
				want = got
			} else if worst := relativeError(got, want); !(worst < 3e-5) {
				t.Errorf("%s on %v, %s: the gradient is off by %g", layers, shape, how, worst)
			}
		}
	}
}

// Unfolding takes strides in its own way, and no stage is fused into it.
func TestStridesAndProloguesMatchUnfolding(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for range 40 {
		conv := func(maxStride int) string {
			return fmt.Sprintf("conv%dx%ds%d", 1+rng.IntN(36), 1+2*rng.IntN(3), 1+rng.IntN(maxStride))
		}
		layers := fmt.Sprintf("%s,bn,silu,res(%s,bn,gelu,dropout0.2,%s,bn),silu,res(%s),%s,silu,%s", conv(1), conv(4), conv(1), conv(1), conv(2), conv(1))
		shape := model.Shape{Channels: 1 + rng.IntN(20), Height: 5 + rng.IntN(16), Width: 5 + rng.IntN(16)}
		c := problem(t, layers, shape, 4+rng.IntN(8))
		var want []float32
		for _, how := range []algorithm{byUnfolding, byShape, directly, winogradStreamed, winogradBatched} {
			e, samples := start(t, c, Options{algorithm: how})
			_, got, err := e.Gradient(samples)
			if err != nil {
				t.Fatal(err)
			}
			if isPrologue := e.plan.stages[2].(*pointwise).isPrologue; how == byUnfolding && isPrologue || how == directly && !isPrologue {
				t.Errorf("%s, %s: fusing is %t", layers, how, isPrologue)
			}
			if how == byUnfolding {
				want = got
			} else if worst := relativeError(got, want); !(worst < 1e-4) {
				t.Errorf("%s on %v, %s: the gradient is off by %g", layers, shape, how, worst)
			}
		}
	}
}

func TestSparseStepVisitsOnlyTheBatchsFeatures(t *testing.T) {
	e, samples := start(t, sparseProblem(t, "logistic", 100000, 4), Options{})
	e.Step(samples, testParams)
	// A pass over all features would spread this NaN to the norm or the weights.
	unused := int32(slices.Index(e.plan.sparse.listed, false))
	e.plan.sparse.row(e.machine.grads, unused)[0] = float32(math.NaN())
	e.Step(samples, testParams)
	if _, err := e.Drain(); err != nil || math.IsNaN(trish.Norm(e.machine.weights)) {
		t.Errorf("the step read the gradient of a feature outside its batch (error: %v)", err)
	}
}

func TestBadOptions(t *testing.T) {
	c := problem(t, "mlp", model.Vector(4), 2)
	for want, options := range map[string]Options{`"mmx"`: {ISA: "mmx"}, "not -1": {Threads: -1}, "not 5000": {Threads: 5000}} {
		if _, err := New(c, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got error %v, want one with %s", options, err, want)
		}
	}
}
