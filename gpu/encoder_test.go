//go:build gpu

package gpu

import (
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/conformance"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/trish"
)

func encoderCases(precision engine.Precision) []conformance.Case {
	return conformance.EncoderCases(func(n *encoder.Network, passTokens int) (encoder.Device, error) {
		return OpenEncoder(n, 0, EncoderOptions{Precision: precision, PassTokens: passTokens})
	}, precision)
}

func encoderKernels(precision engine.Precision) (names []string) {
	for _, module := range plan.EncoderModules(precision) {
		names = append(names, module.Kernels()...)
	}
	return names
}

func smallBERT() *encoder.Network { return encodertest.Load(encodertest.Model{Layers: 1}.BERT()) }

func TestEncoderConformsWithNoBankConflict(t *testing.T) {
	eachPrecision(t, func(t *testing.T, precision engine.Precision) {
		check := func() {
			for _, c := range encoderCases(precision) {
				result := c.Run(nil)
				if t.Logf("%s: %.1e", c.Name, result.Worst); result.Err != nil {
					t.Errorf("%s: %v", c.Name, result.Err)
				}
			}
		}
		if !onStandIn {
			check()
			return
		}
		for _, l := range count(t, check) {
			if l.All.BankConflicts > 0 {
				t.Fatalf("%s has %d bank conflicts", l.Kernel, l.All.BankConflicts)
			}
		}
	})
}

func TestTheEncoderCasesCatchAnyWrongKernel(t *testing.T) {
	needStandIn(t)
	if testing.Short() {
		t.Skip("the wrong kernels are left out by -short")
	}
	eachPrecision(t, func(t *testing.T, precision engine.Precision) {
		for _, kernel := range encoderKernels(precision) {
			t.Setenv("STANDIN_BREAK", kernel)
			if !slices.ContainsFunc(encoderCases(precision), func(c conformance.Case) bool { return c.Run(nil).Err != nil }) {
				t.Errorf("every case passes with a wrong %s", kernel)
			}
		}
	})
}

// A whole encoder's roundings in bf16 could hide one key too few, so this holds attention alone to float64.
func TestAttentionOnItsOwnOperands(t *testing.T) {
	needBF16(t)
	module := plan.EncoderModules(engine.BF16)[0]
	b, err := newBare(t, module.PTX)
	must(t, err)
	rapid.Check(t, func(t *rapid.T) {
		head, tokens := rapid.SampledFrom([]int{32, 64}).Draw(t, "head"), rapid.IntRange(1, 200).Draw(t, "tokens")
		// The larger gain gives scores of hundreds, whose exponentials would overflow.
		gain, qkv := rapid.SampledFrom([]float64{1, 12}).Draw(t, "gain"), make([]float32, 3*head*tokens)
		for i := range qkv {
			qkv[i] = engine.BF16.Round(float32(gain * math.Sin(float64(i)*float64(i+tokens))))
		}
		var spans []uint32
		for query := 0; query < tokens; query += plan.AttentionTokens {
			spans = append(spans, 0, uint32(tokens), uint32(query), 0)
		}
		got := make([]uint16, head*tokens)
		out := b.buffer(sliceBytes(got))
		kernel := map[int]string{32: "encoder_attention_32_bf16", 64: "encoder_attention_64_bf16"}[head]
		must(t, b.run(kernel, [2]int{len(spans) / 4, 1}, plan.AttentionThreads, out, b.buffer(sliceBytes(toBF16(qkv))), b.buffer(sliceBytes(spans)), uint64(head)))
		b.read(sliceBytes(got), out)
		for query := range tokens {
			row := make([]float32, head)
			for i := range row {
				row[i] = math.Float32frombits(uint32(got[query*head+i]) << 16)
			}
			want := attention(widen(qkv), head, query)
			if relative := distance(row, want) / trish.Norm(want); !(relative <= 6e-3) {
				t.Fatalf("query %d has the relative error %.2g", query, relative)
			}
		}
	})
}

func attention(qkv []float64, head, query int) []float64 {
	scores, sums, total := make([]float64, len(qkv)/(3*head)), make([]float64, head), 0.0
	for key := range scores {
		for i := range head {
			scores[key] += qkv[3*query*head+i] * qkv[(3*key+1)*head+i] / math.Sqrt(float64(head))
		}
	}
	largest := slices.Max(scores)
	for _, score := range scores {
		total += math.Exp(score - largest)
	}
	for key, score := range scores {
		weight := math.Exp(score-largest) / total
		for i := range sums {
			sums[i] += weight * qkv[(3*key+2)*head+i]
		}
	}
	return sums
}

func TestEncoderServesSeveralGoroutines(t *testing.T) {
	n := smallBERT()
	e, err := OpenEncoder(n, 0, EncoderOptions{PassTokens: 1})
	must(t, err)
	defer e.Close()
	inputs := encodertest.Inputs(n, 6, 1)
	together, apart := make([]float32, len(inputs)*n.Features()), make([]float32, len(inputs)*n.Features())
	must(t, e.Encode(together, inputs))
	var group errgroup.Group
	for i := range inputs {
		group.Go(func() error { return e.Encode(apart[i*n.Features():][:n.Features()], inputs[i:i+1]) })
	}
	if must(t, group.Wait()); !slices.Equal(apart, together) {
		t.Error("the features differ")
	}
}

func TestEncoderKeepsANaN(t *testing.T) {
	eachPrecision(t, func(t *testing.T, precision engine.Precision) {
		n := smallBERT()
		n.Blocks[0].QKV.Weight[n.Width*n.Width], n.Pooling, n.UnitLength = float32(math.NaN()), []encoder.Statistic{encoder.Maximum}, false
		e, err := OpenEncoder(n, 0, EncoderOptions{Precision: precision, PassTokens: 1})
		must(t, err)
		defer e.Close()
		features := make([]float32, n.Features())
		if must(t, e.Encode(features, encodertest.Inputs(n, 1, 1))); !math.IsNaN(float64(features[0])) {
			t.Errorf("a damaged key gave the feature %g", features[0])
		}
	})
}

func TestEncoderTakesBF16OnlyIfItIsRight(t *testing.T) {
	needStandIn(t)
	needBF16(t)
	defer dropContext(t)
	for _, c := range []struct {
		capability, broken string
		want               engine.Precision
		notes              int
	}{{"80", "", engine.BF16, 0}, {"80", "encoder_attention_32_bf16", engine.Float32, 1}, {"75", "", engine.Float32, 0}} {
		dropContext(t)
		t.Setenv("STANDIN_CAPABILITY", c.capability)
		t.Setenv("STANDIN_BREAK", c.broken)
		notes := 0
		e, err := OpenEncoder(smallBERT(), 0, EncoderOptions{engine.AutoPrecision, func(string) { notes++ }, 1})
		must(t, err)
		if got := e.(*cudaEncoder).Precision(); got != c.want || notes != c.notes {
			t.Errorf("%+v: opened in %s with %d notes", c, got, notes)
		}
		must(t, e.Close())
	}
}

func TestTheEncodersOwnTestNoticesAnyWrongKernel(t *testing.T) {
	needStandIn(t)
	needBF16(t)
	unnoticed := encoderKernels(engine.BF16)
	for _, head := range []int{32, 64} {
		for _, n := range []*encoder.Network{{Width: head, Heads: 1}, {Width: head, Heads: 1, PatchSide: 14}} {
			answers := smallEncoderAnswers(n, 0)
			want, err := answers(engine.Float32)
			must(t, err)
			differs := func(broken string) bool {
				t.Setenv("STANDIN_BREAK", broken)
				got, err := answers(engine.BF16)
				must(t, err)
				return compareAnswers(got, want) != nil
			}
			if unnoticed = slices.DeleteFunc(unnoticed, differs); differs("") {
				t.Errorf("the right kernels fail with %+v", n)
			}
		}
	}
	if len(unnoticed) > 0 {
		t.Errorf("the test passes with a wrong %v", unnoticed)
	}
}

func TestEncoderFailuresLeakNothing(t *testing.T) {
	needStandIn(t)
	dropContext(t)
	defer dropContext(t)
	n, tr := smallBERT(), newTrace(t)
	t.Setenv("STANDIN_MEMORY", "100000")
	if _, err := OpenEncoder(n, 0, EncoderOptions{}); err == nil || !strings.Contains(err.Error(), "out of memory (the encoder needs") {
		t.Errorf("with too little memory: %v", err)
	}
	tr.checkReleased(t)

	t.Setenv("STANDIN_MEMORY", "")
	t.Setenv("STANDIN_FAULT", "encoder_norm")
	t.Setenv("STANDIN_QUIET", "1")
	e, err := OpenEncoder(n, 0, EncoderOptions{PassTokens: 1})
	must(t, err)
	for range 2 {
		if err := e.Encode(make([]float32, n.Features()), encodertest.Inputs(n, 1, 1)); err == nil || !strings.Contains(err.Error(), "a kernel failed") {
			t.Errorf("after a fault: %v", err)
		}
	}
	tr.take(t)
	must(t, e.Close())
	tr.checkReleased(t)
}
