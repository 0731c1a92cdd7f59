package cpu

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

func lower(t *testing.T, c engine.Config) *program.Program {
	t.Helper()
	prog, err := program.Lower(c.Net, c.Mode())
	if err != nil {
		t.Fatal(err)
	}
	return prog
}

func TestAlgorithmFollowsShape(t *testing.T) {
	c := problem(t, "conv32x5,relu,avgpool2,conv64x5,relu,maxpool4,conv256x3,conv16x1,dense8", model.Shape{Channels: 3, Height: 32, Width: 32}, 128)
	e, _ := start(t, c, Options{})
	want := []string{
		"input", "conv1+relu1+avgpool1 (direct)", "conv2+relu2+maxpool1 (Winograd)",
		"conv3 (batched Winograd)", "conv4 (unfolded)", "fc1", "fc2",
	}
	if !slices.Equal(e.plan.names, want) {
		t.Errorf("stages are %q, want %q", e.plan.names, want)
	}
}

// unfused returns rules that take each operation alone, with the builder that the engine has for it.
func unfused(t *testing.T, prog *program.Program) (alone []program.Rule[builder]) {
	t.Helper()
	for _, op := range prog.Ops {
		groups, err := program.Fuse(&program.Program{Ops: []*program.Op{op}}, rules)
		if err != nil {
			t.Fatal(err)
		}
		alone = append(alone, program.Rule[builder]{Pattern: []program.Term{program.Is(op.Kind)}, Kernel: groups[0].Kernel})
	}
	return alone
}

func TestFusingChangesNoBit(t *testing.T) {
	fused := rules
	defer func() { rules = fused }()
	rng := rand.New(rand.NewPCG(9, 10))
	for range 40 {
		words, pools := []string{"conv5x3", "conv17x1", "relu", "relu", "silu"}, []string{"maxpool2", "avgpool2", "avgpool6"}
		var layers []string
		for range 5 {
			layers = append(layers, words[rng.IntN(len(words))])
		}
		for range 2 {
			layers = slices.Insert(layers, rng.IntN(len(layers)+1), pools[rng.IntN(len(pools))])
			pools = pools[:2]
		}
		c := problem(t, strings.Join(layers, ",")+",dense9,relu,relu,dropout0.3,dense70,relu,dropout0.1", model.Shape{Channels: 2, Height: 13, Width: 14}, 3)
		rules = fused
		want, _ := trained(t, c, Options{Threads: 1})
		rules = unfused(t, lower(t, c))
		if got, _ := trained(t, c, Options{Threads: 1}); !slices.Equal(got, want) {
			t.Errorf("%s: the weights are off by %g", c.Net.Spec.Layers, relativeError(got, want))
		}
	}
}

func TestAnOperationWithNoKernelIsAnError(t *testing.T) {
	prog := lower(t, problem(t, "mlp", model.Vector(4), 2))
	prog.Ops[1].Kind = 99
	if _, err := newPlan(&machine{}, prog, false, byShape); err == nil || !strings.Contains(err.Error(), "relu1") {
		t.Errorf("got error %v, want one that names relu1", err)
	}
}

func TestAScorerHoldsNoGradients(t *testing.T) {
	// A convolution keeps a packed copy of its filters. Gradients would add another.
	for copies, c := range map[uint64]engine.Config{
		1: problem(t, "dense4096,relu", model.Vector(2048), 1),
		2: problem(t, "conv1024x1,conv1024x1", model.Shape{Channels: 8192, Height: 1, Width: 1}, 1),
	} {
		c.Method = optim.Method{}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		e, err := New(c, Options{Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		if used, weights := after.TotalAlloc-before.TotalAlloc, uint64(4*c.Net.Params); used > weights*copies+weights*3/4 || e.plan.scores.hasGrads() {
			t.Errorf("%s: the engine took %d bytes, for %d of weights", c.Net.Spec.Layers, used, weights)
		}
		_ = e.Close()
	}
}

// A scorer lacks buffers that a trainer has, and must miss none of them.
func TestAScorerGivesATrainersScores(t *testing.T) {
	for name, c := range everyStage(t) {
		for _, how := range algorithms {
			var scores [2][]float32
			var means [2]engine.Score
			for i, method := range []optim.Method{plainTRish, {}} {
				c.Method = method
				e, samples := start(t, c, Options{algorithm: how})
				var scoresErr, err error
				scores[i], scoresErr = e.Scores(0, samples)
				if means[i], err = e.Evaluate(0, samples); err != nil || scoresErr != nil {
					t.Fatal(err, scoresErr)
				}
			}
			if !slices.Equal(scores[0], scores[1]) || means[0] != means[1] {
				t.Errorf("%s, %s: the scores differ: %v", name, how, means)
			}
		}
	}
}
