//go:build gpu

package gpu

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/gpu/internal/driver"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/model"
)

// openAuto opens as a new process would, and returns the precision and the notes.
func openAuto(t *testing.T, cfg engine.Config) (precision engine.Precision, notes []string) {
	dropContext(t)
	clear(tried.outcomes)
	t.Cleanup(func() { dropContext(t); clear(tried.outcomes) })
	cfg.Precision, cfg.Note = engine.AutoPrecision, func(note string) { notes = append(notes, note) }
	e := start(t, cfg, 0)
	must(t, e.Close())
	return e.Precision(), notes
}

func TestAutoTakesBF16ForConvolutionsAlone(t *testing.T) {
	needBF16(t)
	dense := randomConfig(t, model.Spec{Layers: "mlp", Input: model.Vector(9), Classes: 3}, 4, 4)
	for want, cfg := range map[engine.Precision]engine.Config{engine.BF16: smallCNN(t), engine.Float32: dense} {
		if got, notes := openAuto(t, cfg); got != want || len(notes) > 0 {
			t.Errorf("%s opened in %s, with the notes %q", cfg.Net.Spec.Layers, got, notes)
		}
	}
}

func TestAnOlderGPUKeepsToFloat32(t *testing.T) {
	needStandIn(t)
	t.Setenv("STANDIN_CAPABILITY", "75")
	cfg := smallCNN(t)
	if got, notes := openAuto(t, cfg); got != engine.Float32 || len(notes) > 0 {
		t.Errorf("auto opened in %s, with the notes %q", got, notes)
	}
	cfg.Precision = engine.BF16
	if e, err := Open(cfg, 0); e != nil || !errors.Is(err, engine.ErrNoBF16) || !strings.Contains(err.Error(), "has 7.5") {
		t.Errorf("bf16 gave %v", err)
	}
}

func TestAutoNoticesAWrongKernel(t *testing.T) {
	needStandIn(t)
	needBF16(t)
	if testing.Short() {
		t.Skip("the wrong kernels are left out by -short")
	}
	// These take no tensor cores, and differ from their float32 forms in their conversions at most.
	untried := regexp.MustCompile(`^(gather_floats|sparse_|update_adam|update_momentum|record_length|huber|pointwise_moments|pointwise_sums)`)
	want, err := knownAnswers(engine.Float32, 0)
	must(t, err)
	for _, kernel := range kernelsOf(engine.BF16) {
		if untried.MatchString(kernel) {
			continue
		}
		t.Setenv("STANDIN_BREAK", kernel)
		if got, err := knownAnswers(engine.BF16, 0); err == nil && compareAnswers(got, want) == nil {
			t.Errorf("the known answers hold with a wrong %s", kernel)
		}
		recoverFromFault(t)
	}
	t.Setenv("STANDIN_BREAK", "forward_64x128_bf16")
	if got, notes := openAuto(t, smallCNN(t)); got != engine.Float32 || len(notes) != 1 || !strings.Contains(notes[0], "Using float32") {
		t.Errorf("auto opened in %s, with the notes %q", got, notes)
	}
}

func TestAKernelsFaultIsNoLostGPU(t *testing.T) {
	for code, fault := range map[driver.Error]bool{700: true, 702: true, 716: true, 719: false} {
		text := lost(code).Error()
		if strings.Contains(text, "trish-gpu check") != fault || strings.Contains(text, "the GPU was lost") == fault {
			t.Errorf("error %d: %s", int(code), text)
		}
	}
}
