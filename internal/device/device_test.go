package device

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/gpu"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/memory"
	"github.com/trish-gpu/trish-gpu/internal/optim"
	"github.com/trish-gpu/trish-gpu/internal/usage"
	"github.com/trish-gpu/trish-gpu/model"
)

type fakeGPU struct {
	engine.Trainer
	ordinal   int
	precision engine.Precision
}

func (g fakeGPU) Device() string              { return fmt.Sprint("cuda:", g.ordinal) }
func (g fakeGPU) Precision() engine.Precision { return g.precision }
func (g fakeGPU) Close() error                { return nil }

// install gives the machine GPUs that are "new", "old", "full" or too "huge" for the host, and counts the calls to their driver.
func install(t *testing.T, gpus string) (calls *int) {
	kinds, built := strings.Fields(gpus), builtWithCUDA
	t.Cleanup(func() {
		openGPU, openGPUEncoder, countGPUs, builtWithCUDA = gpu.Open, gpu.OpenEncoder, gpu.Count, built
	})
	noted.Clear()
	builtWithCUDA, calls = true, new(0)
	countGPUs = func() (int, error) { *calls++; return len(kinds), nil }
	openGPU = func(cfg engine.Config, ordinal int) (engine.Trainer, error) {
		switch *calls++; {
		case ordinal >= len(kinds):
			return nil, errors.New("there is no CUDA device")
		case kinds[ordinal] == "full":
			return nil, errors.New("out of memory")
		case kinds[ordinal] == "huge":
			return nil, memory.ErrNotEnough
		case kinds[ordinal] == "old" && cfg.Precision == engine.BF16:
			return nil, fmt.Errorf("too old: %w", engine.ErrNoBF16)
		case kinds[ordinal] == "old" || cmp.Or(cfg.Precision, engine.Float32) == engine.Float32:
			return fakeGPU{nil, ordinal, engine.Float32}, nil
		}
		return fakeGPU{nil, ordinal, engine.BF16}, nil
	}
	openGPUEncoder = func(_ *encoder.Network, ordinal int, options gpu.EncoderOptions) (encoder.Device, error) {
		e, err := openGPU(engine.Config{Precision: options.Precision}, ordinal)
		return fakeEncoder{gpu: e}, err
	}
	return calls
}

type fakeEncoder struct {
	encoder.Plain
	gpu engine.Trainer
}

// problem has one sample of so many features, of which a sparse one holds ten.
func problem(t *testing.T, layers string, features, batch int, sparse bool) engine.Config {
	t.Helper()
	split := &sample.Samples{Shape: model.Vector(features), Labels: []int32{0}}
	if sparse {
		split.Sparse = &sample.Sparse{RowStart: []int64{0, 10}, Columns: []int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, Values: make([]float32, 10)}
	} else {
		split.Dense = make([]float32, features)
	}
	net, err := model.New(model.Spec{Layers: layers, Input: split.Shape, Classes: 10})
	if err != nil {
		t.Fatal(err)
	}
	return engine.Config{Net: net, Method: optim.Method{Kind: optim.TRish}, Splits: []*sample.Samples{split}, BatchSize: batch}
}

// transcript returns the notes of a call, and then its result or its error.
func transcript(r Request, call func(Request) (string, error)) string {
	var lines []string
	r.Note = func(line string) { lines = append(lines, line) }
	result, err := call(r)
	if usage.Is(err) {
		result = "usage: " + err.Error()
	} else if err != nil {
		result = "error: " + err.Error()
	}
	return strings.Join(append(lines, result), " | ")
}

func opening(cfg engine.Config) func(Request) (string, error) {
	return func(r Request) (string, error) {
		e, err := r.Open(cfg)
		if err != nil {
			return "", err
		}
		return fmt.Sprint(strings.Fields(e.Device())[0], " ", e.Precision()), e.Close()
	}
}

func selecting(cfg engine.Config) func(Request) (string, error) {
	return func(r Request) (string, error) {
		selected, err := r.Select(cfg)
		return fmt.Sprint(strings.Join(selected.Names, ","), " ", selected.Precision), err
	}
}

type choice struct {
	gpus    string
	request Request
	want    string
}

func checkChoices(t *testing.T, call func(Request) (string, error), choices []choice) {
	for _, c := range choices {
		t.Run("", func(t *testing.T) {
			install(t, c.gpus)
			if got := transcript(c.request, call); !strings.HasPrefix(got, c.want) {
				t.Errorf("%+v on %q: got %q, want %q", c.request, c.gpus, got, c.want)
			}
		})
	}
}

func TestOpenTakesTheDeviceAndThePrecisionAskedFor(t *testing.T) {
	const auto, bf16 = engine.AutoPrecision, engine.BF16
	checkChoices(t, opening(problem(t, "conv8x1", 10, 8, false)), []choice{
		{"new", Request{Name: Auto, Precision: auto}, "cuda:0 bf16"},
		{"new", Request{Name: Auto}, "cuda:0 float32"},
		{"new old", Request{Name: "cuda:1", Precision: auto}, "cuda:1 float32"},
		{"new", Request{Name: CPU, Precision: auto}, "cpu float32"},
		{"full", Request{Name: Auto, Precision: auto}, "Using the CPU: out of memory | cpu float32"},
		{"full", Request{Name: CUDA}, "error: out of memory (--device cpu"},
		{"huge", Request{Name: Auto}, "error: not enough memory"},
		{"new", Request{Name: CPU, Precision: bf16}, "usage: bf16 needs a GPU"},
		{"", Request{Name: Auto, Precision: bf16}, "error: bf16 needs a GPU"},
		{"old", Request{Name: Auto, Precision: bf16}, "error: bf16 needs a GPU"},
		{"new", Request{Name: Auto, Precision: bf16, OrFloat32: true}, "cuda:0 bf16"},
		{"old", Request{Name: CUDA, Precision: bf16, OrFloat32: true}, "cuda:0 float32"},
		{"new", Request{Name: CPU, Precision: bf16, OrFloat32: true}, "cpu float32"},
		{"new", Request{Name: Auto, Precision: "fp8"}, `usage: unknown precision "fp8"`},
		{"new new", Request{Name: "cuda:0,cuda:1"}, "usage: unknown device"},
	})
}

func TestSelectGivesAllDevicesOnePrecision(t *testing.T) {
	const auto, bf16 = engine.AutoPrecision, engine.BF16
	checkChoices(t, selecting(problem(t, "conv8x1", 10, 8, false)), []choice{
		{"new new", Request{Name: CUDA, Precision: auto}, "cuda:0,cuda:1 bf16"},
		{"new old", Request{Name: Auto, Precision: auto}, "cuda:0,cuda:1 float32"},
		{"new old new", Request{Name: "cuda:2,cuda:0", Precision: auto}, "cuda:2,cuda:0 bf16"},
		{"full new", Request{Name: Auto, Precision: auto}, "Not using cuda:0: out of memory | cuda:1 bf16"},
		{"full new", Request{Name: CUDA, Precision: auto}, "error: cuda:0: out of memory"},
		{"full", Request{Name: Auto}, "Not using cuda:0: out of memory | Using the CPU: no GPU can take this work | cpu float32"},
		{"", Request{Name: Auto, Precision: auto}, "Using the CPU: there is no CUDA device | cpu float32"},
		{"", Request{Name: CUDA}, "error: there is no CUDA device"},
		{"", Request{Name: Auto, Precision: bf16}, "error: bf16 needs a GPU"},
		{"new", Request{Name: "cpu,cuda:0"}, "usage: --device must be"},
	})
}

func TestAutoKeepsSmallModelsOnTheCPU(t *testing.T) {
	auto, small := Request{Name: Auto}, problem(t, "logistic", 784, 128, false)
	wide := problem(t, "logistic", 300_000, 64, true)
	wideAdam := wide
	wideAdam.Method.Kind = optim.Adam
	table := func(width, features, batch int, sparse bool) engine.Config {
		cfg := problem(t, fmt.Sprintf("dense%d,relu,dropout0.1,dense%[1]d,relu,dropout0.1", width), features, batch, sparse)
		cfg.Method = optim.Method{Kind: optim.Spectral, Momentum: 0.9}
		return cfg
	}
	for name, c := range map[string]struct {
		request Request
		cfg     engine.Config
		onCPU   bool
	}{
		"small":               {auto, small, true},
		"sparse":              {auto, wide, true},
		"a dense update":      {auto, wideAdam, false},
		"large batches":       {auto, problem(t, "logistic", 784, 4096, false), false},
		"a hidden layer":      {auto, problem(t, "mlp", 784, 128, false), true},
		"a wide one":          {auto, problem(t, "dense1024,relu", 784, 128, false), false},
		"a convolution":       {auto, problem(t, "conv8x1", 10, 8, false), false},
		"a table":             {auto, table(128, 300, 512, false), true},
		"a one-hot table":     {auto, table(128, 3000, 256, true), true},
		"a large table":       {auto, table(128, 1000, 1024, false), false},
		"a large update":      {auto, table(512, 20, 8, false), false},
		"a GPU by name":       {Request{Name: CUDA}, small, false},
		"a GPU by preference": {Request{Name: Auto, PreferGPU: true}, small, false},
		"bf16":                {Request{Name: Auto, Precision: engine.BF16}, small, false},
	} {
		for _, call := range []func(Request) (string, error){opening(c.cfg), selecting(c.cfg)} {
			t.Run(name, func(t *testing.T) {
				calls := install(t, "new")
				got := transcript(c.request, call)
				if strings.Contains(got, "too small to gain from a GPU") != c.onCPU || strings.HasSuffix(got, "cpu float32") != c.onCPU || (*calls == 0) != c.onCPU {
					t.Errorf("got %q after %d calls to the driver", got, *calls)
				}
			})
		}
	}
}

func TestAnEncoderGetsItsDeviceAsAnEngineDoes(t *testing.T) {
	net := encodertest.Load(encodertest.Model{Layers: 1}.BERT())
	checkChoices(t, func(r Request) (string, error) {
		d, err := r.OpenEncoder(net)
		if err != nil {
			return "", err
		}
		if fake, ok := d.(fakeEncoder); ok {
			return fmt.Sprint(fake.gpu.Device(), " ", fake.gpu.Precision()), nil
		}
		return CPU, d.Close()
	}, []choice{
		{"new", Request{Name: Auto, Precision: engine.AutoPrecision}, "cuda:0 bf16"},
		{"new", Request{Name: CPU}, "cpu"},
		{"new old", Request{Name: "cuda:1", Precision: engine.BF16, OrFloat32: true}, "cuda:1 float32"},
		{"old", Request{Name: Auto, Precision: engine.BF16}, "error: bf16 needs a GPU"},
		{"full", Request{Name: Auto}, "Using the CPU: out of memory | cpu"},
		{"full", Request{Name: CUDA}, "error: out of memory"},
	})
}
