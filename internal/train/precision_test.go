package train

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/recipe"
	"github.com/trish-gpu/trish-gpu/internal/run"
)

// tensorCores is the CPU engine, posing as a GPU that takes bf16 unless it is told otherwise.
type tensorCores struct {
	engine.Trainer
	precision engine.Precision
}

func (e tensorCores) Device() string              { return "cuda:0" }
func (e tensorCores) Precision() engine.Precision { return e.precision }

func onTensorCores(dir string) Options {
	return Options{Dir: dir, open: func(r device.Request, cfg engine.Config) (engine.Trainer, error) {
		if r.Precision == engine.AutoPrecision {
			r.Precision = engine.BF16
		}
		e, err := device.Request{Name: device.CPU, Threads: 1}.Open(cfg)
		return tensorCores{e, r.Precision}, err
	}}
}

func TestAResumedRunKeepsItsPrecision(t *testing.T) {
	for _, c := range []struct {
		began, asked, want engine.Precision
		onCPU              bool
		says               string
	}{
		{began: engine.AutoPrecision, asked: engine.AutoPrecision, want: engine.BF16},
		{began: engine.BF16, asked: engine.BF16, want: engine.BF16},
		{began: engine.Float32, asked: engine.AutoPrecision, want: engine.Float32},
		{began: engine.BF16, asked: engine.AutoPrecision, want: engine.Float32, onCPU: true, says: "goes on in float32"},
		{began: engine.BF16, asked: engine.Float32, want: engine.Float32, onCPU: true, says: "goes on in float32"},
		{began: engine.BF16, asked: engine.BF16, onCPU: true, says: "bf16 needs a GPU"},
		{began: engine.BF16, asked: engine.Float32, says: "cannot change precision"},
		{began: engine.Float32, asked: engine.BF16, says: "cannot change precision"},
	} {
		s, dir, said := quickSettings(), t.TempDir(), ""
		s.Device, s.Precision = device.Auto, c.began
		options := onTensorCores(dir)
		mustRun(t, blobs(50), s, options)
		if options.Note = func(line string) { said += line }; c.onCPU {
			options.open, s.Device = nil, device.CPU
		}
		s.Epochs, s.Precision = 4, c.asked
		result, err := Resume(t.Context(), dir, blobs(50), recipe.Request{Settings: s, Given: []string{"epochs", "device", "precision"}}, options)
		if c.want == "" {
			wantError(t, err, c.says)
			continue
		}
		record, readErr := run.ReadRun(dir)
		if err != nil || readErr != nil {
			t.Fatal(c, err, readErr)
		}
		if result.Precision != c.want || record.Settings.Precision != c.want || !strings.Contains(said, c.says) || c.says == "" && said != "" {
			t.Errorf("%+v: went on in %s, recorded %s, and said %q", c, result.Precision, record.Settings.Precision, said)
		}
	}
}

func TestARunOfTheReleaseStaysFloat32(t *testing.T) {
	record, err := run.ReadRun(filepath.Join(keptRuns, "v1") + "/run")
	if err != nil || record.Settings.Precision != engine.Float32 {
		t.Errorf("the record is %+v, error %v", record, err)
	}
}
