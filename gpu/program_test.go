//go:build gpu

package gpu

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
	"github.com/trish-gpu/trish-gpu/internal/optim"
)

// shortRun is a training command that takes a moment on the stand-in.
const shortRun = "train --json --model conv4x3,relu,maxpool4 --batch-size 8 --eval-samples 16 --alpha 0.01 "

// fixedSteps leaves a run no pilot steps to take, and no schedule that depends on its length.
const fixedSteps = "--gamma1 4 --gamma2 0.25 --schedule constant "

// launcher runs the CUDA build on the stand-in driver, in a folder of its own.
type launcher struct {
	t   *testing.T
	dir string
}

type outcome struct {
	status         int
	stdout, stderr string
}

// summary is a part of what train --json prints.
type summary struct {
	Device    string  `json:"device"`
	Precision string  `json:"precision"`
	Steps     int     `json:"steps"`
	TrainLoss float64 `json:"train_loss"`
	MeanNorm  float64 `json:"mean_grad_norm"`
	Folds     struct {
		Loss float64 `json:"loss"`
	} `json:"cross_validation"`
}

func newProgram(t *testing.T) launcher {
	if testing.Short() || os.Getenv("TRISH_GPU_BINARY") == "" {
		t.Skip("`make test-gpu` runs the program, except under -short")
	}
	return launcher{t, t.TempDir()}
}

func (p launcher) run(command string, env ...string) outcome {
	p.t.Helper()
	var stdout, stderr strings.Builder
	cmd := exec.Command(os.Getenv("TRISH_GPU_BINARY"), strings.Fields(command)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = p.dir, &stdout, &stderr
	cmd.Env = slices.Concat(os.Environ(), []string{"TRISH_OFFLINE=1", "STANDIN_CAPABILITY=70", "LD_LIBRARY_PATH=" + os.Getenv("TRISH_STANDIN")}, env)
	if err := cmd.Run(); cmd.ProcessState == nil {
		p.t.Fatal(err)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func (p launcher) train(command string, env ...string) (summary, outcome) {
	p.t.Helper()
	var s summary
	out := p.run(command, env...)
	if err := json.Unmarshal([]byte(out.stdout), &s); out.status != 0 || err != nil {
		p.t.Fatalf("%s: %v: %+v", command, err, out)
	}
	return s, out
}

func (p launcher) read(name string) []byte {
	p.t.Helper()
	content, err := os.ReadFile(filepath.Join(p.dir, name))
	must(p.t, err)
	return content
}

func checkAlike(t *testing.T, got, want summary) {
	t.Helper()
	if got.Steps != want.Steps || !(math.Abs(got.TrainLoss/want.TrainLoss-1) < 1e-3) || !(math.Abs(got.MeanNorm/want.MeanNorm-1) < 1e-3) {
		t.Errorf("got %+v, want nearly %+v", got, want)
	}
}

func TestProgramExplainsEachFailureAndFallsBack(t *testing.T) {
	// A file that cannot be loaded hides the real driver, on a machine that has one.
	noDriver := t.TempDir()
	must(t, os.WriteFile(filepath.Join(noDriver, "libcuda.so.1"), nil, 0o600))
	for _, test := range []struct{ env, cause, remedy string }{
		{"LD_LIBRARY_PATH=" + noDriver, "no NVIDIA driver", "install NVIDIA's driver"},
		{"STANDIN_INIT_ERROR=34", "only the toolkit's stub", "LD_LIBRARY_PATH"},
		{"STANDIN_INIT_ERROR=803", "differ in version", "restart"},
		{"STANDIN_INIT_ERROR=802", "system is not ready", "nvidia-fabricmanager"},
		{"STANDIN_INIT_ERROR=804", "forward-compatibility", "cuda-compat"},
		{"STANDIN_INIT_ERROR=999", "CUDA error 999", "nvidia-smi"},
		{"STANDIN_DEVICES=0", "no CUDA device", "CUDA_VISIBLE_DEVICES"},
		{"STANDIN_VERSION=11040", "driver is too old (it runs CUDA 11.4", "525"},
		{"STANDIN_MODULE_ERROR=222", "driver is too old", "525"},
		{"STANDIN_MODULE_ERROR=218", "ptxas fatal: failing on request", "use the CPU"},
		{"STANDIN_CAPABILITY=61", "compute capability 6.1", "or the CPU"},
		{"STANDIN_MEMORY=100000", "out of memory", "smaller batch"},
	} {
		t.Run(test.cause, func(t *testing.T) {
			p := newProgram(t)
			saysItInOneLine := func(out outcome, also string) bool {
				lines := slices.DeleteFunc(strings.Split(out.stderr, "\n"), func(line string) bool { return !strings.Contains(line, test.cause) })
				return len(lines) == 1 && strings.Contains(lines[0], test.remedy) && strings.Contains(lines[0], also)
			}
			if out := p.run(shortRun+"--steps 1 --device cuda", test.env); out.status != 1 || out.stdout != "" || !saysItInOneLine(out, "--device cpu") {
				t.Errorf("--device cuda: %+v", out)
			}
			if s, out := p.train(shortRun+"--steps 1", test.env); !strings.HasPrefix(s.Device, "cpu") || !saysItInOneLine(out, "Using the CPU") {
				t.Errorf("--device auto: %+v", out)
			}
		})
	}
}

func TestProgramChoosesTheDevice(t *testing.T) {
	p := newProgram(t)
	for flag, want := range map[string]string{"auto": "cuda:0", "cuda": "cuda:0", "cuda:1": "cuda:1"} {
		if s, _ := p.train(shortRun+"--steps 1 --device "+flag, "STANDIN_DEVICES=2"); !strings.HasPrefix(s.Device, want) {
			t.Errorf("--device %s chose %s", flag, s.Device)
		}
	}
	if out := p.run(shortRun+"--device cuda:2", "STANDIN_DEVICES=2"); out.status != 1 || !strings.Contains(out.stderr, "cuda:0 to cuda:1") {
		t.Errorf("--device cuda:2: %+v", out)
	}
}

func TestProgramDoesNotWaitForEachStep(t *testing.T) {
	p, tr := newProgram(t), newTrace(t)
	const steps = 400
	p.train(shortRun + fixedSteps + fmt.Sprint("--device cuda --steps ", steps))
	if seen := tr.take(t); seen["graph"] != steps || seen["sync"] > steps/4 {
		t.Errorf("in %d steps the driver saw %v", steps, seen)
	}
}

func TestProgramTrainsAlikeOnBothEngines(t *testing.T) {
	variants := []string{
		"--momentum 0.9 --weight-decay 0.01",
		"--optimizer sgd --momentum 0.9 --nesterov",
		"--schedule cosine --warmup 2",
		"--batch-growth geometric --batch-ratio 1.5",
		"--model mlp",
		"--model logistic",
	}
	for _, kind := range optim.Kinds {
		variants = append(variants, "--optimizer "+string(kind))
	}
	for _, flags := range variants {
		t.Run(flags, func(t *testing.T) {
			p := newProgram(t)
			onGPU, _ := p.train(shortRun + flags + " --steps 6 --device cuda")
			onCPU, _ := p.train(shortRun + flags + " --steps 6 --device cpu")
			checkAlike(t, onGPU, onCPU)
		})
	}
}

func TestProgramChoosesParametersAlikeOnBothEngines(t *testing.T) {
	p := newProgram(t)
	const run = "train --json --auto --model dense8,relu --batch-size 8 --eval-samples 16 --steps 100 --device "
	onGPU, _ := p.train(run + "cuda")
	onCPU, _ := p.train(run + "cpu")
	checkAlike(t, onGPU, onCPU)
}

func TestProgramTrainsFoldsAlikeOnBothEngines(t *testing.T) {
	table := "x,y,label\n"
	// No batch can have these classes' shares. Its bias's gradient would be rounding alone, which a step normalises.
	for i := range 60 {
		table += fmt.Sprintf("%.3f,%.3f,%t\n", math.Sin(float64(i)), math.Cos(float64(i*i))+float64(min(i%7, 1)), i%7 == 0)
	}
	// The first is the default for tables, whose ninth step follows a shrinkage.
	for _, flags := range []string{"--folds 2", "--folds 3 --model dense8,relu --class-weights balanced --validation 0.2 --threshold auto"} {
		p := newProgram(t)
		must(t, os.WriteFile(filepath.Join(p.dir, "table.csv"), []byte(table), 0o600))
		run := "train --json --train table.csv --batch-size 16 --steps 9 " + flags + " --device "
		onGPU, _ := p.train(run + "cuda")
		onCPU, _ := p.train(run + "cpu")
		checkAlike(t, onGPU, onCPU)
		if !strings.HasPrefix(onGPU.Device, "cuda") || !(math.Abs(onGPU.Folds.Loss/onCPU.Folds.Loss-1) < 1e-3) {
			t.Errorf("%s gave %+v beside the CPU's %+v", flags, onGPU, onCPU)
		}
	}
}

func TestProgramSpreadsAStudyOverTheGPUsThatWork(t *testing.T) {
	const study = "compare --model maxpool7,conv2x1 --batch-size 8 --eval-samples 16 --steps 4 --optimizers sgd:alpha=0.1 --runs 4 --json --out "
	p := newProgram(t)
	one, two := p.run(study+"one"), p.run(study+"two", "STANDIN_DEVICES=2")
	if one.status != 0 || two.status != 0 || !bytes.Equal(p.read("one/results.json"), p.read("two/results.json")) {
		t.Errorf("one GPU and two differ: %+v, %+v", one, two)
	}
	for i, env := range []string{"STANDIN_MEMORY=100000", "STANDIN_CAPABILITY=61"} {
		if out := p.run(fmt.Sprint(study, "auto", i), env); out.status != 0 || strings.Count(out.stderr, "Not using cuda:0") != 1 {
			t.Errorf("--device auto with %s: %+v", env, out)
		}
		if out := p.run(fmt.Sprint(study, "cuda", i, " --device cuda"), env); out.status != 1 {
			t.Errorf("--device cuda with %s: %+v", env, out)
		}
	}
}

func TestProgramResumesAfterALostDevice(t *testing.T) {
	const run = shortRun + fixedSteps + "--device cuda --momentum 0.5 --steps 12 --checkpoint-every 4 --out "
	p := newProgram(t)
	unbroken, _ := p.train(run + "unbroken")
	for _, device := range []string{"cuda", "cpu"} {
		if out := p.run(run+device, "STANDIN_LOSE_AT=11"); out.status != 1 || !strings.Contains(out.stderr, "the GPU was lost") {
			t.Fatalf("losing the device: %+v", out)
		}
		tr := newTrace(t)
		resumed, _ := p.train("train --json --resume " + device + " --device " + device)
		checkAlike(t, resumed, unbroken)
		if rows := bytes.Count(p.read(device+"/steps.csv"), []byte("\n")); rows != 1+12 || !strings.HasPrefix(resumed.Device, device) {
			t.Errorf("resumed on %s, with %d lines in steps.csv", resumed.Device, rows)
		}
		if steps := tr.take(t)["graph"]; device == "cuda" && steps != 4 {
			t.Errorf("the run took %d more steps, so it did not continue from step 8", steps)
		}
	}
	for _, name := range []string{"model.safetensors", "steps.csv"} {
		if !bytes.Equal(p.read("cuda/"+name), p.read("unbroken/"+name)) {
			t.Errorf("%s differs from the unbroken run's", name)
		}
	}

	p.train(shortRun + fixedSteps + "--device cpu --momentum 0.5 --steps 5 --out moved")
	moved, _ := p.train("train --json --resume moved --device cuda --steps 12")
	checkAlike(t, moved, unbroken)
}

const tensorCores = "STANDIN_CAPABILITY=80"

// TestTheSuiteCatchesAnyWrongKernel covers the other kernels, the trial's test the right ones, and the
// command's own tests its going through both precisions.
func TestProgramCheckGoesOnAfterAKernelFaults(t *testing.T) {
	out := newProgram(t).run("check --device cuda --precision bf16", tensorCores, "STANDIN_FAULT=sparse_forward_bf16")
	if out.status != 1 || !strings.Contains(out.stdout, "sparse     FAIL") || !strings.Contains(out.stdout, "a kernel failed") || !strings.Contains(out.stdout, "rule       ok") {
		t.Errorf("%+v", out)
	}
}

func TestProgramChoosesThePrecision(t *testing.T) {
	const run = shortRun + "--steps 6 "
	p := newProgram(t)
	onCPU, _ := p.train(run + "--device cpu")
	for _, test := range []struct{ flags, env, want, note string }{
		{"", tensorCores, "bf16", ""},
		{"--precision float32", tensorCores, "float32", ""},
		{"", "", "float32", ""},
		{"", tensorCores + " STANDIN_BREAK=input_gradient_32x128_bf16", "float32", "Using float32"},
	} {
		got, out := p.train(run+test.flags, strings.Fields(test.env)...)
		if got.Precision != test.want || !strings.HasPrefix(got.Device, "cuda") || !strings.Contains(out.stderr, test.note) || !(math.Abs(got.TrainLoss/onCPU.TrainLoss-1) < 0.01) {
			t.Errorf("%+v gave %+v beside the CPU's %+v\n%s", test, got, onCPU, out.stderr)
		}
	}
	// After a fault the process cannot use float32 either.
	if got, out := p.train(run, tensorCores, "STANDIN_FAULT=gather_bytes_bf16"); !strings.HasPrefix(got.Device, "cpu") || !strings.Contains(out.stderr, "--precision float32") {
		t.Errorf("with a kernel that faults: %+v", out)
	}
	if out := p.run(run + "--precision bf16"); out.status != 1 || !strings.Contains(out.stderr, "tensor cores") {
		t.Errorf("bf16 on an older GPU: %+v", out)
	}
}

func TestProgramResumesInItsOwnPrecision(t *testing.T) {
	p := newProgram(t)
	for _, precision := range []string{"float32", "bf16"} {
		run := shortRun + fixedSteps + "--momentum 0.5 --precision " + precision + " --out "
		p.train(run+precision+"-whole --steps 6", tensorCores)
		p.train(run+precision+" --steps 3", tensorCores)
		resumed, _ := p.train("train --json --steps 6 --resume "+precision, tensorCores)
		if resumed.Precision != precision || !bytes.Equal(p.read(precision+"/model.safetensors"), p.read(precision+"-whole/model.safetensors")) {
			t.Errorf("a run in %s went on in %s, or to other weights", precision, resumed.Precision)
		}
	}
	if moved, out := p.train("train --json --steps 7 --resume bf16"); moved.Precision != "float32" || !strings.Contains(out.stderr, "float32") {
		t.Errorf("on an older GPU: %+v", out)
	}
}

func TestProgramKeepsASmallLinearModelOnTheCPU(t *testing.T) {
	p, tr := newProgram(t), newTrace(t)
	for _, command := range []string{"train --alpha 0.1", "compare --optimizers sgd:alpha=0.1 --runs 2"} {
		out := p.run(command + " --model logistic --batch-size 8 --steps 2 --eval-samples 16")
		if seen := tr.take(t); out.status != 0 || strings.Count(out.stderr, "Using the CPU") != 1 || len(seen) > 0 {
			t.Errorf("%s: the driver saw %v: %+v", command, seen, out)
		}
	}
}

func TestProgramBenchTimesEachLayer(t *testing.T) {
	out := newProgram(t).run("bench --device cuda --model conv4x3,relu,maxpool4 --batch-size 8 --time 100ms", tensorCores)
	for _, want := range []string{"cuda:0", "bf16", "conv1+relu1", "maxpool1", "fc1", "update"} {
		if out.status != 0 || !strings.Contains(out.stdout, want) {
			t.Fatalf("no %q in %+v", want, out)
		}
	}
}

func TestProgramEmbedsAlikeOnBothEngines(t *testing.T) {
	p, tr := newProgram(t), newTrace(t)
	must(t, os.CopyFS(filepath.Join(p.dir, "bert"), encodertest.Model{}.BERT()))
	must(t, os.WriteFile(filepath.Join(p.dir, "texts.txt"), []byte("a first text\nand a second, longer one\n"), 0o600))
	features := map[string][]float32{}
	for _, device := range []string{"cpu", "auto"} {
		out := p.run("embed texts.txt --encoder bert --out "+device+".npy --device "+device, tensorCores)
		if out.status != 0 || (tr.take(t)["launch"] > 0) != (device == "auto") {
			t.Fatalf("--device %s: %+v", device, out)
		}
		const header = 128
		values := p.read(device + ".npy")[header:]
		features[device] = make([]float32, len(values)/4)
		copy(sliceBytes(features[device]), values)
	}
	// Each row has unit length.
	if apart := distance(features["auto"], widen(features["cpu"])); !(apart < 0.02) {
		t.Errorf("the features are %.2g apart", apart)
	}
}
