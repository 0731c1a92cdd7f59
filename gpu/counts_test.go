//go:build gpu

package gpu

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/gpu/internal/plan"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
	"github.com/trish-gpu/trish-gpu/model"
)

var (
	update = flag.Bool("update", false, "rewrite the tables in testdata")
	large  = flag.Bool("large", false, "also count a step of convnet-l and of resnet18, which takes minutes")
)

// checkTable holds a file of testdata to what was counted.
func checkTable(t *testing.T, name, table string) {
	t.Helper()
	if *update {
		must(t, os.WriteFile("testdata/"+name, []byte(table), 0o600))
	}
	if kept, err := os.ReadFile("testdata/" + name); string(kept) != table {
		t.Errorf("testdata/%s (%v) is not this, which -update writes:\n%s", name, err, table)
	}
}

// photoConfig has one batch of square colour images, in ten classes.
func photoConfig(t *testing.T, layers string, side, batch int, precision engine.Precision) engine.Config {
	cfg := randomConfig(t, model.Spec{Layers: layers, Input: model.Shape{Channels: 3, Height: side, Width: side}, Classes: 10}, batch, batch)
	split := cfg.Splits[0]
	cfg.Precision, split.Pixels, split.Dense = precision, make([]byte, len(split.Dense)), nil
	return cfg
}

// countStep returns the launches of a step, and the counts of each. None may have a bank conflict.
func countStep(t *testing.T, cfg engine.Config) ([]plan.Launch, []counts) {
	e := start(t, cfg, 0).(*cudaEngine)
	defer e.Close()
	counted := count(t, func() {
		e.Step(engine.First(cfg.BatchSize), someParams)
		_, err := e.Drain()
		must(t, err)
	})
	checkNoBankConflict(t, counted)
	return e.plan.Step(), counted
}

func checkNoBankConflict(t *testing.T, counted []counts) {
	t.Helper()
	for _, l := range counted {
		if l.All.BankConflicts > 0 {
			t.Errorf("%s has %d bank conflicts", l.Kernel, l.All.BankConflicts)
		}
	}
}

// countWhole is countStep for both passes alone, with each product unsplit in its first tile.
func countWhole(t *testing.T, cfg engine.Config) ([]plan.Launch, []counts) {
	e := start(t, cfg, 0).(*cudaEngine)
	defer e.Close()
	p := *e.plan
	p.Choose = p.Variant(0)
	return p.Backpropagation(), count(t, func() {
		_, err := e.Inspect(engine.First(cfg.BatchSize), 1)
		must(t, err)
	})
}

func TestCountsOfACIFAR10Step(t *testing.T) {
	needStandIn(t)
	if testing.Short() {
		t.Skip("a full batch is left out by -short")
	}
	const batch, mostLaunches, mostBytes = 128, 18, 600e6
	eachPrecision(t, func(t *testing.T, precision engine.Precision) {
		_, launches := countStep(t, photoConfig(t, "cnn", 32, batch, precision))
		table := "Counted by the stand-in driver in one step at batch 128, and not measured on a GPU.\n\n" +
			"| Kernel | Blocks | MB read | MB written | Lines in a read | Thousand instructions |\n|---|---|---|---|---|---|\n"
		bytes := 0
		for _, l := range launches {
			table += fmt.Sprintf("| `%s` | %d | %.1f | %.1f | %.1f | %d |\n", l.Kernel, l.Blocks, float64(l.Reads.Bytes)/1e6, float64(l.Writes.Bytes)/1e6,
				float64(l.Reads.Lines)/float64(l.Reads.Requests), l.All.Instructions/1000)
			bytes += l.Reads.Bytes + l.Writes.Bytes
		}
		checkTable(t, "step_"+string(precision)+".md", table+fmt.Sprintf("\n%d launches, and %.0f MB of global requests.\n", len(launches), float64(bytes)/1e6))
		if precision == engine.BF16 && (len(launches) > mostLaunches || bytes > mostBytes) {
			t.Errorf("%d launches and %d bytes are too many", len(launches), bytes)
		}
	})
}

// passesOutsideProducts returns how often each group of layers that is no product reads or writes its activation
// or that one's gradient. Going back through a fused pool is one pass over the larger gradient before it.
func passesOutsideProducts(cfg engine.Config, launches []plan.Launch, counted []counts) map[string]float64 {
	passes := map[string]float64{}
	for i, l := range launches {
		first, _, _ := strings.Cut(l.Layer, "+")
		at := slices.IndexFunc(cfg.Net.Layers, func(layer model.Layer) bool { return layer.Name == first })
		if at < 0 || cfg.Net.Layers[at].Weight.Len+cfg.Net.Layers[at].FrozenWeight.Len > 0 && cfg.Net.Layers[at].Kind != model.BatchNorm {
			continue
		}
		read := float64(2 * cfg.BatchSize * cfg.Net.Layers[at].In.Size())
		written := read
		if before := cfg.Net.Layers[at-1]; before.Kind == model.MaxPool && strings.HasPrefix(l.Kernel, "pointwise_gradient") {
			written = float64(2 * cfg.BatchSize * before.In.Size())
		}
		passes[l.Layer] += float64(counted[i].Reads.Bytes)/read + float64(counted[i].Writes.Bytes)/written
	}
	return passes
}

func TestPassesOutsideTheProducts(t *testing.T) {
	needStandIn(t)
	needBF16(t)
	spec := model.Spec{Layers: "whiten,gelu,conv8x3,maxpool2,bn,gelu,conv8x3,bn,gelu,globalmax", Input: model.Shape{Channels: 1, Height: 8, Width: 8}, Classes: 3}
	cfg := randomConfig(t, spec, 128, 128)
	cfg.Precision = engine.BF16
	launches, counted := countWhole(t, cfg)
	const mostPasses = 9
	if passes := passesOutsideProducts(cfg, launches, counted); len(passes) == 0 || !(slices.Max(slices.Collect(maps.Values(passes))) <= mostPasses) {
		t.Errorf("the passes over the activations are %v", passes)
	}
}

// operationsInMMA counts a multiplication and an addition for each term.
const operationsInMMA = 2 * 16 * 8 * 16

// Each tile here has one pixel or one tap, so it can leave out every term that is known to be 0.
func TestProductsSkipPaddingStridesAndDroppedPixels(t *testing.T) {
	needStandIn(t)
	needBF16(t)
	const side = 128
	// These count the pairs of an output and a tap that meet the image, along one axis. A tile with a fused
	// pool has whole windows, so its forward product takes every tap.
	for layer, want := range map[string][3]int{"conv128x3": {7, 7, 7}, "conv128x3s2": {4, 4, 4}, "conv128x1s2": {2, 2, 2}, "conv128x3,maxpool2": {6, 5, 5}} {
		spec := model.Spec{Layers: "bn," + layer, Input: model.Shape{Channels: side, Height: 3, Width: 3}, Classes: 3, NoBias: true}
		cfg := randomConfig(t, spec, side, side)
		cfg.Precision = engine.BF16
		launches, counted := countWhole(t, cfg)
		for i, pass := range []plan.Pass{plan.Forward, plan.InputGradient, plan.WeightGradient} {
			at := slices.IndexFunc(launches, func(l plan.Launch) bool {
				return strings.HasPrefix(l.Layer, "conv1") && strings.HasPrefix(l.Kernel, string(pass))
			})
			if got, want := operationsInMMA*counted[at].All.MMA, 2*side*side*side*want[i]*want[i]; got != want {
				t.Errorf("the %s of %s takes %d operations, want %d", pass, layer, got, want)
			}
		}
	}
}

// layerCounts sums the counts of some launches.
type layerCounts struct{ launches, read, written, operations, instructions int }

func (l layerCounts) plus(c counts) layerCounts {
	return layerCounts{l.launches + 1, l.read + c.Reads.Bytes, l.written + c.Writes.Bytes, l.operations + operationsInMMA*c.All.MMA, l.instructions + c.All.Instructions}
}

func TestCountsOfLargeSteps(t *testing.T) {
	needStandIn(t)
	needBF16(t)
	if !*large {
		t.Skip("-large runs this")
	}
	for _, test := range []struct {
		model                                   string
		side, batch                             int
		mostLaunches, mostBytes, mostOperations int
	}{
		{"convnet-l", 32, 512, 70, 5800e6, 315e9},
		{"resnet18", 224, 32, 150, 10500e6, 433e9},
	} {
		t.Run(test.model, func(t *testing.T) {
			cfg := photoConfig(t, test.model, test.side, test.batch, engine.BF16)
			cfg.Method, cfg.LabelSmoothing, cfg.Augment = spectral, 0.2, program.Augment{Flip: true, Shift: 2}
			launches, counted := countStep(t, cfg)
			var names []string
			sums := map[string]layerCounts{}
			for i, l := range launches {
				if !slices.Contains(names, l.Layer) {
					names = append(names, l.Layer)
				}
				sums[l.Layer], sums["all"] = sums[l.Layer].plus(counted[i]), sums["all"].plus(counted[i])
			}
			table := fmt.Sprintf("Counted by the stand-in driver in one spectral step of %s at batch %d, and not measured on a GPU.\n\n", test.model, test.batch) +
				"| Layers | Launches | MB read | MB written | Billion operations in `mma` | Million instructions |\n|---|---|---|---|---|---|\n"
			for _, name := range append(names, "all") {
				l := sums[name]
				table += fmt.Sprintf("| %s | %d | %.1f | %.1f | %.1f | %.1f |\n", name, l.launches,
					float64(l.read)/1e6, float64(l.written)/1e6, float64(l.operations)/1e9, float64(l.instructions)/1e6)
			}
			checkTable(t, "step_"+test.model+".md", table)
			if all := sums["all"]; all.launches > test.mostLaunches || all.read+all.written > test.mostBytes || all.operations > test.mostOperations {
				t.Errorf("%+v is too much", all)
			}
		})
	}
}

// mainLoops counts each product kernel of a precision.
func mainLoops(t *testing.T, precision engine.Precision) map[string]totals {
	cfg := smallCNN(t)
	cfg.Precision = precision
	e := start(t, cfg, 0).(*cudaEngine)
	defer e.Close()
	loops := map[string]totals{}
	counted := count(t, func() {
		for variant := range e.Variants() {
			_, err := e.Inspect(engine.First(cfg.BatchSize), variant)
			must(t, err)
		}
	})
	checkNoBankConflict(t, counted)
	for _, l := range counted {
		if l.MainLoop.Instructions > 0 {
			loops[l.Kernel] = l.MainLoop
		}
	}
	return loops
}

func TestKernelsHaveNoBankConflict(t *testing.T) {
	needStandIn(t)
	eachPrecision(t, func(t *testing.T, precision engine.Precision) {
		cfg := smallModern(t)
		cfg.Precision = precision
		countStep(t, cfg)
		tiles := slices.Concat(slices.Collect(maps.Values(plan.Formats[precision].Tiles))...)
		if loops := mainLoops(t, precision); len(loops) != len(tiles) {
			t.Errorf("found %d main loops for %d tiles: %v", len(loops), len(tiles), loops)
		}
	})
}

func TestMainLoopsBesideCUTLASS(t *testing.T) {
	needStandIn(t)
	needBF16(t)
	ours := mainLoops(t, engine.BF16)
	b := outsideKernels(t, "cutlass")
	table := "PTX instructions for each mma in the main loop. Counted by the stand-in driver, and not measured on a GPU.\n\n" +
		"| Kernel | Ours | CUTLASS's plain product with the same tile for each warp | Ratio |\n|---|---|---|---|\n"
	each := func(loop totals) float64 { return float64(loop.Instructions) / float64(loop.MMA) }
	for _, kernel := range slices.Sorted(maps.Keys(ours)) {
		words := strings.Split(kernel, "_")
		tile := words[len(words)-2]
		if strings.HasSuffix(tile, "x256") {
			tile = "128x128" // whose warps have the same 64×64 each
		}
		theirs := count(t, func() { cutlassError(b, "bf16_depth_"+tile, 128, 128, 1024) })[0].MainLoop
		ratio := each(ours[kernel]) / each(theirs)
		table += fmt.Sprintf("| `%s` | %.2f | %.2f | %.2f |\n", kernel, each(ours[kernel]), each(theirs), ratio)
		if !(ratio <= 1.5) {
			t.Errorf("%s takes %.2f times CUTLASS's instructions", kernel, ratio)
		}
	}
	checkTable(t, "main_loops.md", table)
}

// `make test-gpu` runs this alone, after the other tests have left their marks in the file.
func TestShareOfPTXReached(t *testing.T) {
	path := os.Getenv("TRISH_COVERAGE")
	if path == "" {
		t.Skip("TRISH_COVERAGE names no file")
	}
	content, err := os.ReadFile(path)
	must(t, err)
	marks := map[string][]byte{}
	for line := range strings.Lines(string(content)) {
		kernel, reached, _ := strings.Cut(strings.TrimSpace(line), " ")
		if marks[kernel] == nil {
			marks[kernel] = []byte(reached)
		}
		for i := range min(len(reached), len(marks[kernel])) {
			marks[kernel][i] |= reached[i]
		}
	}
	for precision := range plan.Formats {
		reached, all := 0, 0
		for _, kernel := range slices.Concat(kernelsOf(precision), encoderKernels(precision)) {
			if marks[kernel] == nil {
				t.Errorf("%s never ran", kernel)
			}
			reached, all = reached+strings.Count(string(marks[kernel]), "1"), all+len(marks[kernel])
		}
		share := 100 * float64(reached) / float64(all)
		if t.Logf("%s: %d of %d instructions, %.1f%%", precision, reached, all, share); !(share >= 90) {
			t.Error("that is below 90%")
		}
	}
}
