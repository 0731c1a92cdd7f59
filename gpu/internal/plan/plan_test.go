package plan

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/model"
)

var a100 = Card{108, 163 << 10}

// config has a split with labels and no pixels, since a plan reads neither.
func config(t rapid.TB, layers string, input model.Shape, batch int) engine.Config {
	net, err := model.New(model.Spec{Layers: layers, Input: input, Classes: 10})
	if err != nil {
		t.Fatal(err)
	}
	split := &sample.Samples{Shape: input, Labels: make([]int32, 1000), Pixels: []byte{}}
	return engine.Config{Net: net, Method: optim.Method{Kind: optim.TRish}, Splits: []*sample.Samples{split}, BatchSize: batch, Precision: engine.Float32}
}

// mustPlan also returns the size of each buffer.
func mustPlan(t rapid.TB, cfg engine.Config) (*Plan, []int) {
	var sizes []int
	p, err := New(cfg, a100, func(size int) Pointer {
		sizes = append(sizes, size)
		return Pointer(len(sizes)) << 40
	})
	if err != nil {
		t.Fatal(err)
	}
	return p, sizes
}

func TestPackIsTransposedAndPadded(t *testing.T) {
	p, _ := mustPlan(t, config(t, "dense2", model.Vector(3), 1))
	flat := make([]float32, p.cfg.Net.Params)
	for i := range flat {
		flat[i] = float32(i + 1)
	}
	packed := p.Pack(flat, nil)
	if want := []float32{1, 4, 0, 0, 2, 5, 0, 0, 3, 6, 0, 0, 7, 8, 0, 0}; !slices.Equal(packed[:len(want)], want) {
		t.Errorf("the first layer is packed as %v, want %v", packed[:len(want)], want)
	}
	if !slices.Equal(p.Unpack(packed), flat) {
		t.Error("Unpack does not undo Pack")
	}
}

// Networks this large cannot run on the stand-in, so their launches are checked here.
func TestLaunchesKeepWithinLimitsAtAnySize(t *testing.T) {
	size := func(t *rapid.T, bits int) int {
		return rapid.IntRange(1, 1<<rapid.IntRange(0, bits).Draw(t, "bits")).Draw(t, "size")
	}
	rapid.Check(t, func(t *rapid.T) {
		layers := fmt.Sprintf("conv%dx%d,relu,maxpool%d,conv%dx%d,dense%d", size(t, 12), 2*size(t, 5)-1, size(t, 2), size(t, 12), 2*size(t, 3)-1, size(t, 16))
		input := model.Shape{Channels: size(t, 8), Height: 3 + size(t, 13), Width: 3 + size(t, 13)}
		if _, err := model.New(model.Spec{Layers: layers, Input: input, Classes: 10}); err != nil && strings.Contains(err.Error(), "more than the limit") {
			t.Skip(err)
		}
		cfg := config(t, layers, input, size(t, 30))
		cfg.Precision = rapid.SampledFrom([]engine.Precision{engine.Float32, engine.BF16}).Draw(t, "precision")
		if cfg.Precision == engine.BF16 && slices.ContainsFunc(cfg.Net.Layers, func(l model.Layer) bool { return 8*max(l.In.Size(), l.Out.Size()) > maxBufferValues }) {
			t.Skip("bf16 refuses it")
		}
		p, sizes := mustPlan(t, cfg)
		checkLimits(t, p, sizes, p.LanesFor(min(size(t, 13), p.EvaluationLanes)))
	})
	for layers, input := range map[string]model.Shape{
		"dense1":              model.Vector(1 << 28),
		"conv1x1,maxpool4096": {Channels: 1, Height: 1 << 14, Width: 1 << 14},
		"conv1x20001":         {Channels: 1, Height: 2, Width: 2},
		"dense20000000":       model.Vector(1),
	} {
		p, sizes := mustPlan(t, config(t, layers, input, 1<<20))
		checkLimits(t, p, sizes, p.EvaluationLanes)
	}
}

// These are a V100, an A100, an A10G, an RTX 4090, an H100, and a seventh of an A100.
var cards = []Card{{80, 96 << 10}, a100, {80, 99 << 10}, {128, 99 << 10}, {132, 227 << 10}, {14, 163 << 10}}

func TestLaunchesOfResNet18OnEachCard(t *testing.T) {
	cfg := config(t, "resnet18", model.Shape{Channels: 3, Height: 224, Width: 224}, 32)
	cfg.Method.Kind, cfg.Precision = optim.Spectral, engine.BF16
	for _, card := range cards {
		p, err := New(cfg, card, func(int) Pointer { return 1 << 40 })
		if err != nil {
			t.Fatal(err)
		}
		if t.Logf("%+v: %d launches", card, len(p.Step())); len(p.Step()) > 150 {
			t.Error("that is too many")
		}
	}
}

func TestTilesKeepToTheCardsSharedMemory(t *testing.T) {
	cfg := config(t, "convnet-l", model.Shape{Channels: 3, Height: 32, Width: 32}, 512)
	cfg.Method.Kind, cfg.Precision = optim.Spectral, engine.BF16
	for shared, want := range map[int]int{GrantedShared: 48 << 10, 95 << 10: 80 << 10, 99 << 10: 96 << 10} {
		p, err := New(cfg, Card{108, shared}, func(int) Pointer { return 1 << 40 })
		if err != nil {
			t.Fatal(err)
		}
		launches := p.Step()
		for variant := range p.Variants() {
			p.Choose = p.Variant(variant)
			launches = append(launches, p.Step()...)
		}
		if most := slices.MaxFunc(launches, func(a, b Launch) int { return a.Shared - b.Shared }); most.Shared != want {
			t.Errorf("with %d bytes, %s takes the most, %d", shared, most.Kernel, most.Shared)
		}
	}
}

func TestBatchNormTakesAWholeGroup(t *testing.T) {
	photo := model.Shape{Channels: 3, Height: 224, Width: 224}
	cfg := config(t, "resnet18", photo, 256)
	cfg.Method.Kind = optim.Spectral
	p, sizes := mustPlan(t, cfg)
	if checkLimits(t, p, sizes, p.EvaluationLanes); p.Lanes != 256 || p.PartSize(300) != 150 {
		t.Errorf("there are %d lanes, and 300 samples go in parts of %d", p.Lanes, p.PartSize(300))
	}
	_, err := New(config(t, "resnet18", photo, 4096), a100, func(int) Pointer { t.Error("memory was allocated"); return 0 })
	if err == nil || !strings.Contains(err.Error(), "takes 4096 samples together") {
		t.Errorf("got %v", err)
	}
}

func checkLimits(t rapid.TB, p *Plan, sizes []int, lanes int) {
	if largest := slices.Max(sizes); largest/4 > maxBufferValues {
		t.Fatalf("a buffer of %d bytes is beyond 32-bit offsets", largest)
	}
	room := func(buffer Pointer) int { return sizes[buffer>>40-1] }
	for variant := range p.Variants() + 1 {
		choose := Chooser(Fastest)
		if variant < p.Variants() {
			choose = p.Variant(variant)
		}
		p.Choose = func(g Product, choices []Choice) Choice {
			choice := choose(g, choices)
			if (choice.Slices > 1 || g.finishedAnyway) && 4*choice.Slices*g.results() > room(p.slices) {
				t.Fatalf("%d slices of %+v overrun their buffer", choice.Slices, g)
			}
			return choice
		}
		if _, partials := p.backpropagation(); 8*partials > room(p.partials) {
			t.Fatalf("%d partial sums overrun their buffer", partials)
		}
		for _, l := range slices.Concat(p.Step(), p.Evaluation(0, lanes)) {
			if l.Grid[0] < 1 || l.Grid[0]*l.Threads >= 1<<32 || l.Grid[1] < 1 || l.Grid[1] > 65535 {
				t.Fatalf("%s has the grid %v", l.Kernel, l.Grid)
			}
		}
	}
}

func TestModelBeyond32BitOffsetsIsRefused(t *testing.T) {
	wide := config(t, "avgpool16", model.Shape{Channels: 1, Height: 1 << 14, Width: 1 << 14}, 1)
	wide.Precision = engine.BF16
	for _, cfg := range []engine.Config{config(t, "conv1x23169", model.Vector(1), 1), wide} {
		_, err := New(cfg, a100, func(int) Pointer { t.Error("memory was allocated"); return 0 })
		if err == nil || !strings.Contains(err.Error(), "or the CPU") {
			t.Errorf("got %v", err)
		}
	}
}

func TestWhatIsFused(t *testing.T) {
	for layers, want := range map[string]string{
		"cnn":                                          "conv1+relu1+avgpool1 conv2+relu2+avgpool2 fc1+relu3 fc2",
		"conv2x3,maxpool2,relu":                        "conv1+maxpool1+relu1 fc1",
		"conv2x3,relu,maxpool3,relu":                   "conv1+relu1 maxpool1+relu2 fc1",
		"conv2x3,maxpool2,avgpool2":                    "conv1+maxpool1 avgpool1 fc1",
		"relu,conv2x3,maxpool2,relu,relu":              "relu1 conv1+maxpool1+relu2 relu3 fc1",
		"whiten,gelu,conv2x3,maxpool2,bn,gelu":         "whiten1 gelu1 conv1+maxpool1 bn1+gelu2 fc1",
		"conv2x3,relu,res(conv2x3,bn),relu,dropout0.1": "conv1 relu1 conv2 bn1+add1+relu2+dropout1 fc1",
		"res(conv2x3s2,relu),maxpool2s2":               "conv1 relu1 conv2 bn1+add1 maxpool1 fc1",
	} {
		p, _ := mustPlan(t, config(t, layers, model.Shape{Channels: 1, Height: 8, Width: 8}, 4))
		var names []string
		for _, s := range p.stages {
			names = append(names, s.name)
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%s runs as %s, want %s", layers, got, want)
		}
	}
}

// The driver reads as many arguments as the PTX declares, however many it is given.
func TestLaunchesMatchThePTX(t *testing.T) {
	shape := model.Shape{Channels: 1, Height: 28, Width: 28}
	dense, sparse := config(t, "conv2x1,maxpool3,relu,relu", shape, 8), config(t, "mlp", shape, 8)
	dense.Splits[0].Pixels, dense.Method = nil, optim.Method{Kind: optim.Adam}
	sparse.Splits[0].Sparse, sparse.Method.Momentum = &sample.Sparse{}, 0.9
	modern := config(t, "whiten,bn,res(conv2x3s2,bn),gelu,dropout0.1,globalmax", shape, 8)
	modern.Method.Kind = optim.Spectral
	for precision := range Formats {
		headers := map[string]string{}
		for _, module := range Modules(precision) {
			for name, text := range sections(module.PTX, ".entry ", "(") {
				headers[name], _, _ = strings.Cut(text, "{")
			}
		}
		for _, cfg := range []engine.Config{config(t, "cnn", shape, 128), dense, sparse, modern} {
			cfg.Precision = precision
			p, _ := mustPlan(t, cfg)
			for variant := range p.Variants() {
				p.Choose = p.Variant(variant)
				for _, l := range p.Step() {
					header := headers[l.Kernel]
					if strings.Count(header, ".param") != len(l.Args) || !strings.Contains(header, fmt.Sprintf(".maxntid %d,", l.Threads)) {
						t.Errorf("%s is launched with %d arguments and %d threads, and declared as %s", l.Kernel, len(l.Args), l.Threads, header)
					}
				}
			}
		}
	}
}
